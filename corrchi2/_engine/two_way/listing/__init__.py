"""Routes that add up the weights of tables, and so are exact but for rounding."""
