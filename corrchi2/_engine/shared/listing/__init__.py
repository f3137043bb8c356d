"""Sums over tables, which are exact but for rounding."""
