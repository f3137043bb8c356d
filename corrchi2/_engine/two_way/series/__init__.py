"""The Fourier series of a two-way table."""
