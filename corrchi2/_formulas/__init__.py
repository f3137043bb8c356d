"""The mathematics of the corrected distribution. It knows nothing of `scipy.stats`.

Read `paper.py` first, for Duszak and Vrbik's formulas in their own symbols. Then read
`repaired.py`, for the cover and the floor that make a distribution of them.

All but `paper.py` work on the gamma scale, ``y = x / 2`` and ``a = (k - 1) / 2``. Every
argument is a NumPy scalar or a 1-d array, and the arrays in one call have one length.
Overflow and nan are part of their arithmetic: `broadcast` is the way in, and silences
NumPy's warnings.
"""
