"""Array kernels of the corrected distribution. They know nothing of `scipy.stats`.

They work on the gamma scale, ``y = x / 2`` and ``a = (k - 1) / 2``. Every
argument is a NumPy scalar or a 1-d array, and the arrays in one call have one
length. Overflow and nan are part of their arithmetic: `broadcast` is the way
in, and silences NumPy's warnings.
"""
