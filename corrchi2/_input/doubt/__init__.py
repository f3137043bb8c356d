"""Step 3: warnings that another table may have been meant. None changes a value."""
