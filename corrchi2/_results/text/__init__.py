"""The summary of a result, as text and as HTML."""
