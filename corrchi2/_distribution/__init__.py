"""The corrected distribution as SciPy's users meet it. Start at `corrected_chi2.py`.

This folder relies on some of SciPy's private names.
"""
