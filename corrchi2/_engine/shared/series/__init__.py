"""The Fourier series of a total score, given one total or several."""
