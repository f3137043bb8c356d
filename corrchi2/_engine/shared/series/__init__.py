"""The Fourier series of a total score, given one total or several.

The transform E exp(sT) is one coefficient of a product of generating functions, and so
a sum over angles on a circle. The smooth part of the distribution lies at a few angles
near 0, where a wide category needs only a few counts to a standard deviation. So the
cost is linear in k and does not grow with n. The full circle, by FFT, also shows the
single values that T takes. The tail is a series over frequencies w along a line in s,
which is filtered, and doubled in length until it converges.

For a far tail, scores past t are cut down and the weights are exponentially tilted to
the saddle point. Where one category with a count far above its mean dominates, tables
with and without one get separate tilts.
"""
