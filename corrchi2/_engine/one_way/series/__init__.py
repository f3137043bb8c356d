"""The Fourier series of a one-way table, band by band."""
