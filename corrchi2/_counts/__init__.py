"""The tests on counts, the choice of method, and the exact law as users see it."""
