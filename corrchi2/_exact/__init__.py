"""The exact law of Pearson's statistic T.

The counts are treated as independent Poisson variables, conditioned on their
sum. Each route returns P(T >= t) with an estimate of its absolute error, and
`band` chooses among them. Work is counted in units of about a nanosecond,
from array sizes alone, so that no result depends on the clock.
"""
