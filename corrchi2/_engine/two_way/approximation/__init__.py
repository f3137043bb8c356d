"""Tails that are too far out for the exact routes."""
