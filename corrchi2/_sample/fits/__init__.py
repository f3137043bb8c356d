"""The fit of one of SciPy's families to a sample."""
