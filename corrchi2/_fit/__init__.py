"""Tests with fitted parameters: a model of the counts, its fit, and a bootstrap."""
