"""The forms in which the formulas run: quick, and with all their digits.

- A tail is an incomplete gamma function plus a quadratic times a Poisson term, on the
  side of the smaller tail. For large k, polynomials are taken about the mean.
- A far tail or a log is the tail over that Poisson term, by Gauss-Laguerre quadrature,
  which does not underflow.
- The cubic's roots have closed forms. The edges of the cover, and the crossings of the
  floor, are solved for by Newton's method when they are needed. The 128 most recent
  sets of scalar shapes keep theirs.
- A quantile takes third-order steps inside a bracket, from the chi-square quantile.
  With 8192 or more of one distribution, an interpolated start makes one step enough.
- Moments and entropy have closed forms where the cover changes nothing, and otherwise
  take a fixed tanh-sinh rule.
- For one whole k up to 201, the tails are polynomials times an exponential, plus erfc
  for an even k.
"""
