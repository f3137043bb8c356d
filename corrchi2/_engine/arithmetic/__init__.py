"""Weights, scores and tails, from which every route is built."""
