"""Tests over strata: in whole numbers, from every set of tables, or from draws."""

from math import comb, log

import numpy as np
from scipy import stats

from tests.oracles.corrected import mp
from tests.oracles.two_way import all_tables, values_of


def ways_to_each_sum(tables):
    """The ways to each sum of the first cells from 0 on, and the observed sum."""
    ways, observed = np.ones(1, object), 0
    for (a, b), (c, d) in np.asarray(tables).tolist():
        counts = range(min(a + b, a + c) + 1)
        own = [comb(a + b, x) * comb(c + d, a + c - x) for x in counts]
        ways = np.convolve(ways, np.array(own, object))
        observed += a
    return ways.tolist(), observed


def log_mantel_haenszel(tables, alternative):
    ways, observed = ways_to_each_sum(tables)
    counted = {
        "less": ways[: observed + 1],
        "greater": ways[observed:],
        "two-sided": [x for x in ways if x <= ways[observed]],
    }
    return log(sum(counted[alternative])) - log(sum(ways))


def tails_at(tables, odds_ratio):
    """P(sum <= observed) and P(sum >= observed) under a common odds ratio."""
    ways, observed = ways_to_each_sum(tables)
    weights = [x * mp.mpf(odds_ratio) ** power for power, x in enumerate(ways)]
    tails = weights[: observed + 1], weights[observed:]
    return [float(sum(tail) / sum(weights)) for tail in tails]


def _that_vary(tables):
    for table in map(np.asarray, tables):
        table = table[table.any(axis=1)][:, table.any(axis=0)]
        if min(table.shape) > 1:
            yield table


def _least_tie(t):
    return t if t == np.inf else t - 1e-11 * (1 + t)


def brute_force(tables, lambda_):
    """The p-value of the summed statistic. The last stratum is looked up."""
    sums, chances, t = np.zeros(1), np.ones(1), 0.0
    values, own = np.zeros(1), np.ones(1)
    for table in _that_vary(tables):
        sums = np.add.outer(sums, values).ravel()
        chances = np.outer(chances, own).ravel()
        listed, own = all_tables(tuple(table.sum(axis=1)), tuple(table.sum(axis=0)))
        values = values_of(listed, lambda_).astype(float)
        t += float(values_of(table[None], lambda_)[0])
    order = values.argsort()
    tails = np.append(own[order][::-1].cumsum()[::-1], 0)
    with np.errstate(invalid="ignore"):
        lacking = np.where(sums < np.inf, _least_tie(t) - sums, -np.inf)
    return chances @ tails[values[order].searchsorted(lacking)]


def simulated(tables, lambda_, draws, rng):
    """The same from SciPy's random tables, and its standard error."""
    sums, t = np.zeros(draws), 0.0
    for table in _that_vary(tables):
        margins = table.sum(axis=1), table.sum(axis=0)
        drawn = stats.random_table.rvs(*margins, size=draws, random_state=rng)
        sums += values_of(drawn, lambda_).astype(float)
        t += float(values_of(table[None], lambda_)[0])
    pvalue = np.mean(sums >= _least_tie(t))
    return pvalue, np.sqrt(pvalue * (1 - pvalue) / draws)
