"""The corrected law as a SciPy distribution. Every private SciPy name is used here."""
