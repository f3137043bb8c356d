"""The expected counts and the statistic of contingency tables."""

from math import prod
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import log_poisson
from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._formulas.careful.gamma import log_term
from corrchi2._typing import Array, Integers


class Measured(NamedTuple):
    """The expected counts and statistics of a stack, with empty lines dropped."""

    expected: Array
    n: Array
    df: Integers
    t: Array


def margins_of(tables: Array, axes: tuple[int, ...]) -> list[Array]:
    """Return the totals along each of the axes that a table spans."""
    return [
        tables.sum(tuple(x for x in axes if x != axis), float, keepdims=True)
        for axis in axes
    ]


def measure(tables: Array, statistic: Statistic) -> Measured:
    axes = tuple(range(1, tables.ndim))
    n = tables.sum(axis=axes, keepdims=True)
    margins = margins_of(tables, axes)
    expected = margins[0]
    for totals in margins[1:]:
        expected = expected * totals / n
    if expected.size and expected.min() > 0:  # as nearly always, no line is empty
        shape = tables.shape[1:]
        df = np.full(len(tables), prod(shape) - sum(shape) + len(shape) - 1, np.int64)
        t = statistic.scores(tables, expected).sum(axis=axes)
        return Measured(expected, n.ravel(), df, t if df[0] > 0 else np.zeros_like(t))
    sizes = np.maximum([(totals > 0).sum(axes, np.int64) for totals in margins], 1)
    df = sizes.prod(axis=0) - sizes.sum(axis=0) + len(axes) - 1
    t = total_score(statistic, tables, expected)
    return Measured(expected, n.ravel(), df, np.where(df > 0, t, 0))


def total_score(statistic: Statistic, tables: Array, expected: Array) -> Array:
    scores = statistic.scores(tables, expected)
    return scores.sum(axis=tuple(range(1, tables.ndim)), where=expected > 0)


def from_the_likeliest(tables: Array, t: Array) -> Array:
    """Return minus twice the log of each table's probability, over the highest.

    `t` is the tables' `Improbability`, which is measured from a constant instead.
    """
    least = [
        _least_improbability(rows[rows > 0], columns[columns > 0])
        for rows, columns in zip(tables.sum(axis=2), tables.sum(axis=1), strict=True)
    ]
    return np.maximum(t - least, 0)


def _least_improbability(rows: Array, columns: Array) -> float:
    """Return the score of the likeliest table, if counts need not be whole.

    The log of x! is nearly y log y - y at y = x + 1/2, which is least where the y are
    in proportion to their own margins.
    """
    if min(rows.size, columns.size) < 2:
        return 0.0
    means = np.outer(rows, columns).ravel() / rows.sum()
    rows, columns = rows + columns.size / 2, columns + rows.size / 2
    counts = np.outer(rows, columns).ravel() / rows.sum() - 0.5
    likeliest = log_poisson(np.floor(means), means)
    return 2 * float(np.sum(likeliest - log_term(np.maximum(counts, 0), means)))
