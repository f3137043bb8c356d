"""Bin edges: those that users give, and those that we choose."""

from typing import Any

import numpy as np

from corrchi2._input.plain import as_floats, brief
from corrchi2._sample.adapters.discrete import Discrete
from corrchi2._sample.adapters.distribution import Distribution
from corrchi2._sample.bins import partition
from corrchi2._typing import Array

_MAX_K = 10**6
_MAX_DISCRETE_K = 100  # the search is cubic in k
_QUANTILES = 128  # of a wide discrete distribution, among which the search cuts
_NO_MASS = 1e-200  # the search divides by masses


def rising_edges(given: Any) -> Array:
    """Return a copy of edges that rise."""
    edges = as_floats(given, "edges").copy()
    if edges.ndim != 1 or edges.size < 3 or not (edges[1:] > edges[:-1]).all():
        raise ValueError(
            "`edges` must be three or more strictly rising values. Sort them and "
            "remove repeats, or pass a number of categories as `k`."
        )
    return edges


def check_edges(distribution: Distribution, edges: Array) -> Array:
    """Return the edges, if they cover the support."""
    if not distribution.is_covered(edges[0], edges[-1]):
        raise ValueError(
            f"`edges` run from {edges[0]} to {edges[-1]}, but the support of `dist` "
            f"runs from {distribution.low:.15g} to {distribution.high:.15g}. Add its "
            "ends to `edges`."
        )
    return edges


def choose_edges(distribution: Distribution, n: int, k: int | None) -> Array:
    """Return the edges of `k` categories, or of as many as suit `n` observations."""
    if k is not None:
        most = _MAX_DISCRETE_K if isinstance(distribution, Discrete) else _MAX_K
        count = as_floats(k, "k")
        if count.ndim or not 2 <= count <= most or count % 1:
            raise ValueError(
                f"`k` must be a whole number from 2 to {most}, not {brief(k)}. "
                "For more categories, pass `edges` to binned_test."
            )
        k = int(count)
    if isinstance(distribution, Discrete):
        edges = distribution.edges(_discrete_cuts(distribution, n, k))
    else:
        cuts = distribution.ppf(partition.free_probabilities(n, k).cumsum()[:-1])
        # Quantiles can coincide in floating point, as for a very narrow distribution.
        cuts = np.unique(cuts[(distribution.low < cuts) & (cuts < distribution.high)])
        edges = np.r_[distribution.low, cuts, distribution.high]
    if edges.size - 1 < (k or 2):
        raise ValueError(
            f"The support of `dist` cannot be cut into {k or 2} categories. "
            "Pass a smaller `k`, or a distribution with more possible values."
        )
    return edges


def _discrete_cuts(distribution: Discrete, n: int, k: int | None) -> Array:
    """Return the last atom of each category but the last."""
    target = partition.free_probabilities(n, k)
    most = k or max(partition.MOST, target.size)
    margin = partition.SMALLEST_SHARE / (k or partition.MOST)
    levels = np.linspace(margin, 1 - margin, max(_QUANTILES, 2 * most))
    (median,) = distribution.number(distribution.ppf(np.array([0.5])))
    around = np.arange(-most, most + 1.0)
    numbers = np.union1d(distribution.number(distribution.ppf(levels)), median + around)
    if n >= partition.LARGE_SAMPLE and not k:
        ends = distribution.number(
            distribution.ppf(distribution.within_reach(target.cumsum()[:-1]))
        )
        numbers = np.union1d(numbers, [ends - 1, ends])
    numbers = numbers[np.isfinite(numbers)]
    heavy = np.empty(0)
    if k is None:
        tried = np.union1d(
            numbers, np.add.outer(distribution.landmarks()[: most + 1], around)
        )
        heavy = tried[n * distribution.masses(tried) >= partition.ENOUGH * (1 - 1e-9)]
        heavy = heavy if heavy.size <= 2 * most else heavy[:0]
    numbers = np.union1d(numbers, [*heavy, *(heavy - 1)])
    masses = distribution.probabilities(
        np.r_[-np.inf, distribution.atom(numbers), np.inf]
    )
    # Mass i ends at atom i. The last mass that is not 0 takes in all the rest.
    (kept,) = np.nonzero(masses > _NO_MASS)
    (alone,) = np.isin(np.append(numbers, np.nan)[kept], heavy).nonzero()
    starts = partition.best_cuts(
        tuple(masses[kept].tolist()), tuple(alone.tolist()), n, k
    )
    return distribution.atom(numbers[kept[np.array(starts, dtype=np.intp) - 1]])
