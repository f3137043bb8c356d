"""Many one-way tables, which may or may not share their nulls."""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.statistics import (
    PEARSON,
    Improbability,
    PowerDivergence,
    Statistic,
)
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.goals import GOAL, Tolerance
from corrchi2._engine.ladder.request import Request
from corrchi2._engine.one_way import limits
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.shared import simulation
from corrchi2._engine.shared.approximation.second_order import of_many
from corrchi2._engine.shared.listing import triples
from corrchi2._engine.shared.listing.pairs import Category, Pair
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._formulas.coefficients import divergence_shapes, judge
from corrchi2._typing import Array, Integers, Mask, Values

# The second order is tried first from a mean expected count of 20, below which it
# seldom meets GOAL. Up to 100, a series gives a few tables more digits in milliseconds.
_LARGE_AMONG_MANY = 20
_LARGE_ALONE = 100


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
                p = np.ascontiguousarray(self.p[rows])
                whole = p.view(f"V{8 * p.shape[1]}")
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

    def pair(self, request: Request) -> LogTail | None:
        """Return the p-values of the tables that have two categories."""
        return self._summed(2, request.budget)

    def triple(self, request: Request) -> LogTail | None:
        """Return the p-values of the tables of three categories, if affordable."""
        return self._summed(3, request.budget)

    def _summed(self, k: int, budget: float) -> LogTail | None:
        if k not in self.k:
            return None
        suits = (self.k == k) & (self.n <= limits.MAX_DISCRETE_N)
        own = self if suits.all() else self.take(suits)
        categories = [Category(e, e) for e in np.sort(own.p).T[-k:] * own.n]
        asked = categories, own.n, own.thresholds, budget
        return triples.log_pvalue(self.statistic, *asked).placed(suits)

    def second_order_if_close(self, request: Request) -> LogTail | None:
        """Return the p-values for which the second order meets the first goal."""
        goal = request.goal
        suits = self._suits_second_order(goal.rtol, request.demand.wants_all_digits)
        if not suits.any():
            return None
        found = self.take(suits).second_order(goal)
        return found.only(goal.is_met(found)).placed(suits)

    def _suits_second_order(self, rtol: float, is_alone: bool) -> Mask:
        """Tell where the second order is likely to be close, and to be the quickest."""
        # Its error falls as the square of the expected counts, or more slowly.
        easier = math.sqrt(max(rtol / GOAL, 1))
        if is_alone:
            is_large = self.n * easier >= _LARGE_ALONE * self.k
            if not is_large.any() or rtol > GOAL or self.statistic != PEARSON:
                return is_large
            # A few tables on a lattice are promised every digit.
            is_uneven = np.ptp(self.p, axis=1) > 0
            return is_large & (is_uneven | (self.n > limits.MAX_DISCRETE_N))
        # With few possible tables, the steps of the distribution are too wide.
        log_tables = (self.k - 1) * np.log(self.n) - special.gammaln(self.k)
        is_smooth = log_tables > math.log(limits.FEW_TABLES / easier**6)
        return is_smooth & (self.n * easier >= _LARGE_AMONG_MANY * self.k)

    def second_order(self, goal: Tolerance) -> LogTail:
        """Return every p-value to second order, with its error."""
        found = LogTail.none(self.t.size)
        for k in np.unique(self.k).tolist():
            (at,) = (self.k == k).nonzero()
            p = self.p_of(at)
            p = p if k == p.shape[1] else np.sort(p)[:, -k:]
            n = self.n[at, np.newaxis]
            found.put(at, of_many(self.statistic, n, [p], self.t[at], goal))
        return found

    def lower_bound(self) -> Array:
        """Return lower bounds on the p-values, from one category against the rest.

        Pooling categories never raises a power divergence.
        """
        p = np.broadcast_to(self.p, (self.t.size, self.p.shape[1]))
        rows, places = np.nonzero((p > 0) & (p <= 0.5))
        n = self.n[rows]
        one, other = n * p[rows, places], n * (1 - p[rows, places])
        pair = Pair(self.statistic, Category(one, one), Category(other, other), n)
        bound = np.zeros(self.t.size)
        np.fmax.at(bound, rows, pair.log_pvalue(self.thresholds[rows]).pvalue)
        return bound


def binomial_log_pvalues(counts: Array, n: Array, p: Array) -> Array:
    """Return the log-probability of a binomial count no likelier than each of these."""
    one, other = n * p, n * (1 - p)
    pair = Pair(Improbability(), Category(one, one), Category(other, other), n)
    return pair.log_pvalue(pair.statistic.threshold(pair.score(counts), n)).log_pvalue
