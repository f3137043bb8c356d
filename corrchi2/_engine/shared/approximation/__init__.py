"""Chi-square corrected to order 1/n**2, with an estimate of its error."""
