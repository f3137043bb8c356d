"""The distribution of a test statistic under a null hypothesis.

Counts are treated as independent Poisson variables, given that they sum to n.
Each category then has a weight and a score for each count, and every question is
one `problem`: the weight of the tables whose scores sum to t or more.

Each route answers with the logs of a tail and of its error, and one list for each kind
of table says which routes run. Work is counted in units of about a nanosecond, from
array sizes alone, so that no result depends on the clock. Overflow and nan are part of
the arithmetic, so callers silence NumPy's warnings. docs/internals/engine.md is the
overview.
"""
