"""Warnings about a sample, which change no result."""
