"""The plot of a result."""
