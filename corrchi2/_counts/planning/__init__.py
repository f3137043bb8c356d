"""Searches on the tail: critical values, power and sample size.

A critical value is bracketed on the tail. Where the tail is an estimate, its error is
added first, and the search stops once the two ends are within that error.

For a sample size, no test reaches the power below a size that the Kullback-Leibler
divergence gives. From there to 199 every size is tried: a quick upper bound on its
power rules out most, and the rest are computed. Past 199, a search brackets one
crossing.
"""
