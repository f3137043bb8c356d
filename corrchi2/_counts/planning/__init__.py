"""Searches on the tail: critical values, power and sample size."""
