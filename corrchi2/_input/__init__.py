"""From what users hold to checked arrays: numbers, labels and tables."""
