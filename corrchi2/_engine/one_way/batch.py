"""Many one-way tables, which may or may not share their nulls."""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from corrchi2._corrected.coefficients import divergence_shapes, judge
from corrchi2._engine.one_way import limits
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.shared import binomial, simulation
from corrchi2._engine.shared.problem import Tail, declined
from corrchi2._engine.shared.second_order import of_many
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._engine.shared.statistics import Improbability, PowerDivergence, Statistic
from corrchi2._typing import (
    Array,
    Integers,
    Mask,
    Values,
)


class Batch(NamedTuple):
    """One-way tables, each possible under its null and with two or more categories."""

    statistic: Statistic
    p: Array  # one row if all share it
    k: Integers
    n: Array
    t: Array

    def p_of(self, rows: Integers | Mask) -> Array:
        return self.p if len(self.p) == 1 else self.p[rows]

    def take(self, rows: Integers | Mask) -> "Batch":
        return Batch(
            self.statistic, self.p_of(rows), self.k[rows], self.n[rows], self.t[rows]
        )

    @property
    def thresholds(self) -> Array:
        """The least values that tie with `t`."""
        return self.statistic.threshold(self.t, self.n)

    def by_null(self, rows: Integers) -> Iterator[tuple[Integers, Array, int]]:
        """Yield the rows of each null by falling t, its positive p and its n."""
        if not rows.size:
            return
        groups = [rows]
        if rows.size > 1:
            keys = self.n[rows, np.newaxis]
            if len(self.p) > 1:
                whole = np.ascontiguousarray(self.p[rows]).view(
                    f"V{8 * self.p.shape[1]}"
                )
                keys = np.c_[keys, np.unique(whole, return_inverse=True)[1].ravel()]
            order = np.lexsort([-self.t[rows], *keys.T])
            (changes,) = (keys[order[1:]] != keys[order[:-1]]).any(axis=1).nonzero()
            groups = np.split(rows[order], changes + 1)
        for group in groups:
            p = self.p[group[0] % len(self.p)]
            yield group, p[p > 0], int(self.n[group[0]])

    @property
    def most_drawn(self) -> float:
        return simulation.MAX_N

    def drawn_statistics(self, plan: Simulation) -> Iterator[tuple[Integers, Array]]:
        """Yield the tables of each null, and the sorted statistics drawn for them."""
        for rows, p, n in self.by_null(np.arange(self.t.size)):
            yield rows, plan.statistics(self.statistic, p, n)

    def corrected_shapes(self) -> tuple[tuple[Values, ...], str]:
        """Return k, B, C and the scale of each table, and any reason to doubt them."""
        null = self.p, self.n, cast(PowerDivergence, self.statistic).lambda_
        shapes = divergence_shapes(*null)
        return shapes, judge(*null, *shapes[:3])[1]

    def nulls_past_limit(self, among: Values) -> Iterator[tuple[int, Null]]:
        """Yield each null that is past the work limit, with one of its tables."""
        suspect = (self.k > limits.MAX_GROUPS) | (self.n > limits.MAX_DISCRETE_N)
        for rows, p, n in self.by_null((suspect & among).nonzero()[0]):
            if not limits.is_in_reach(null := Null(float(n) * p, n)):
                yield int(rows[0]), null

    def pair(self) -> Tail:
        """Return every p-value, for tables of two categories."""
        p = np.sort(self.p)
        n = self.n[:, np.newaxis]
        t = self.thresholds[:, np.newaxis]
        return _pair_tail(self.statistic, p[:, -2:-1], p[:, -1:], n, t)

    def second_order(self, goal: float) -> Tail:
        """Return every p-value to second order, with its error."""
        pvalue, error = declined(self.t.size)
        for k in np.unique(self.k).tolist():
            (at,) = (self.k == k).nonzero()
            p = self.p_of(at)
            p = p if k == p.shape[1] else np.sort(p)[:, -k:]
            n = self.n[at, np.newaxis]
            pvalue[at], error[at] = of_many(self.statistic, n, [p], self.t[at], goal)
        return pvalue, error

    def lower_bound(self) -> Array:
        """Return lower bounds on the p-values, from one category against the rest.

        Pooling categories never raises a power divergence.
        """
        p = np.broadcast_to(self.p, (self.t.size, self.p.shape[1]))
        rows, places = np.nonzero((p > 0) & (p <= 0.5))
        small, n, t = (
            x[:, np.newaxis]
            for x in (p[rows, places], self.n[rows], self.thresholds[rows])
        )
        bound = np.zeros(self.t.size)
        np.fmax.at(bound, rows, _pair_tail(self.statistic, small, 1 - small, n, t)[0])
        return bound


def binomial_pvalues(counts: Array, n: Array, p: Array) -> Array:
    """Return the probability of a binomial count no likelier than each of these."""
    statistic = Improbability()
    both = np.stack([p, 1 - p], axis=1)
    t = statistic.scores(
        np.stack([counts, n - counts], axis=1), n[:, np.newaxis] * both
    )
    batch = Batch(statistic, both, np.full(n.size, 2), n, t.sum(axis=1))
    return np.minimum(batch.pair()[0], 1) if n.size else n


def _pair_tail(
    statistic: Statistic, small: Array, large: Array, n: Array, t: Array
) -> Tail:
    """Return P(T >= t) for two categories with these probabilities, all as columns."""
    one, other = n * small, n * large
    return binomial.pair_tail(
        lambda x: statistic.scores(x, one) + statistic.scores(n - x, other),
        n,
        small,
        one,
        t,
    )
