"""The distribution of a two-way table's statistic, given both margins.

The cells are independent Poisson variables, given every row and column total. So it is
the general problem with more totals fixed, and with the same scores.
"""
