"""The law of a two-way table by going through every table with its margins."""

from functools import cache
from itertools import product

import numpy as np
from scipy import special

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
