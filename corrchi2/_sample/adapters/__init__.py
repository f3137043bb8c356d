"""SciPy's kinds of distribution, behind one interface."""
