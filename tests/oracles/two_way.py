"""The law of a two-way table: from every table with its margins, or from draws."""

from functools import cache
from itertools import product

import numpy as np
from scipy import special, stats

from tests.oracles.one_way import divergence


@cache
def all_tables(rows, columns):
    """Every table with these margins, and its chance."""
    tables = np.zeros((1, 0, len(columns)), int)
    for total in rows[:-1]:
        lines = product(*(range(min(total, c) + 1) for c in columns[:-1]))
        lines = np.array([[*x, total - sum(x)] for x in lines if sum(x) <= total])
        fits = (tables.sum(axis=1)[:, None] + lines <= columns).all(axis=2)
        old, new = fits.nonzero()
        tables = np.concatenate([tables[old], lines[new, None]], axis=1)
    tables = np.concatenate([tables, columns - tables.sum(1, keepdims=True)], axis=1)
    logs = -special.gammaln(tables + 1).sum(axis=(1, 2))
    weights = np.exp(logs - logs.max())
    return tables, weights / weights.sum()


def values_of(tables, order):
    """Each table's statistic, by a lambda or by "probability"."""
    if order == "probability":
        return special.gammaln(tables + 1).sum(axis=(1, 2))
    expected = np.outer(tables[0].sum(1), tables[0].sum(0)) / np.longdouble(
        tables[0].sum()
    )
    return divergence(tables.reshape(len(tables), -1), expected.ravel(), order)


def brute_force(table, order):
    table = np.asarray(table)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return 1.0
    tables, chances = all_tables(tuple(table.sum(axis=1)), tuple(table.sum(axis=0)))
    (t,) = values_of(table[None], order)
    least = t if t == np.inf else t - 1e-12 * (1 + t)
    return chances[values_of(tables, order) >= least].sum()


def log_brute_force(table, order):
    """The log of the p-value, however small it is. No line may be empty."""
    table = np.asarray(table)
    tables, _ = all_tables(tuple(table.sum(axis=1)), tuple(table.sum(axis=0)))
    logs = -special.gammaln(tables + 1).sum(axis=(1, 2))
    (t,) = values_of(table[None], order)
    is_counted = values_of(tables, order) >= t - 1e-13 * (1 + t)
    return special.logsumexp(logs[is_counted]) - special.logsumexp(logs)


def log_of_a_diagonal(sizes):
    """The same for G and the probability. Only equal sizes can change places."""
    swaps = np.unique(sizes, return_counts=True)[1]
    logs = special.gammaln(np.append(sizes, swaps) + 1).sum()
    return logs - special.gammaln(np.sum(sizes) + 1)


def log_tail_by_mixture(table, order, rng, size=4000):
    """The log of a tail that one cell carries, and its relative standard error.

    Each cell in turn gets a uniform count, and the others are drawn given that count.
    """
    table = np.asarray(table, np.int64)
    rows, columns, n = table.sum(axis=1), table.sum(axis=0), table.sum()
    spans = np.minimum.outer(rows, columns) + 1
    drawn = []
    for first in np.ndindex(table.shape):
        tables = np.zeros((size, *table.shape), np.int64)
        tables[:, first[0], first[1]] = rng.integers(spans[first], size=size)
        for i in sorted(range(rows.size), key=lambda i: i != first[0]):
            open_ = [j for j in range(columns.size) if (i, j) != first]
            left = columns - tables.sum(axis=1)
            for place, j in enumerate(open_, 1):
                wanted = rows[i] - tables[:, i].sum(axis=1)
                others = left[:, open_[place:]].sum(axis=1)
                tables[:, i, j] = rng.hypergeometric(left[:, j], others, wanted)
        drawn.append(tables)
    drawn = np.concatenate(drawn)
    logs = stats.hypergeom.logpmf(
        np.arange(spans.max())[:, None, None], n, rows[:, None], columns
    )
    logs = np.take_along_axis(logs, drawn, axis=0) + np.log(spans)
    log_weights = np.log(table.size) - special.logsumexp(-logs, axis=(1, 2))
    log_weights[values_of(drawn, order) < values_of(table[None], order)] = -np.inf
    weights = np.exp(log_weights - log_weights.max())
    doubt = weights.std() / weights.mean() / np.sqrt(weights.size)
    return np.log(weights.mean()) + log_weights.max(), doubt
