"""The problem that every route solves, and the statistics and nulls that pose it."""
