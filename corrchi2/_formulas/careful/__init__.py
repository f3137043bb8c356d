"""The forms in which the formulas run: quick, and with all their digits."""
