"""Routes that approximate the exact distribution: the second order, and simulation."""
