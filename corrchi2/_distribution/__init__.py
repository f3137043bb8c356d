"""`corrected_chi2` as a SciPy distribution. It relies on some private SciPy names."""
