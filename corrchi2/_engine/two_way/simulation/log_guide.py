"""The guide for G and the probability, whose terms are about chi-square on any path.

That holds until the statistic nears the most that a path can still reach. What it can
spare is its **slack**, and with less slack fewer tables are left.
"""

import numpy as np

from corrchi2._engine.arithmetic.poisson import ROUNDING
from corrchi2._engine.arithmetic.statistics import Improbability
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.simulation.orders import DrawingOrders
from corrchi2._engine.two_way.simulation.paths import (
    Candidates,
    Paths,
    log_factorial,
    log_of_a_miss,
    log_sum,
    over_lumps,
    twice_x_log_x,
)
from corrchi2._formulas.careful.gamma import log_chi_square_tail
from corrchi2._typing import Array, Integers

_ENTRIES = 2048  # of the table of chi-square's tail, which is read at the nearest one
_NODES = 96  # at which that tail is computed
# The guide is multiplied by (slack + _CUSHION) / (slack + missing + _CUSHION), to this
# power for each draw to come. Both were tuned on benchmarks/far_tails.py.
_CUSHION = 4.0
_POWER = 0.125
# The mean of a term is taken over 32 counts, down to a probability of exp(-10).
_DEPTH = np.array([10.0])
_CANDIDATES = 32
_LEAST_DF = 0.5


class LogGuide:
    """About the log-probability that the later draws add what a path lacks."""

    def __init__(self, margins: Margins, t: float, rng: np.random.Generator) -> None:
        self.orders = DrawingOrders(0, margins.statistic)
        self._margins = margins
        self._amounts = np.linspace(0, t + margins.df, _ENTRIES)
        # In a sparse table the terms have other means, which stand for their df.
        means, self._offsets = self._along_the_expected_counts(t, rng)
        df_left = np.maximum(means[::-1].cumsum()[::-1], _LEAST_DF)
        nodes = self._amounts[-1] * np.linspace(0, 1, _NODES) ** 2
        at_nodes = log_chi_square_tail(nodes, df_left[:, np.newaxis])
        self._tables = [np.interp(self._amounts, nodes, logs) for logs in at_nodes]

    def log_tail(self, draw: int, paths: Paths) -> Array:
        return self._read(draw, paths.missing)

    def log_tail_after(self, draw: int, paths: Paths, found: Candidates) -> Array:
        logs = self._read(draw + 1, found.missing)
        missing = np.maximum(found.missing, 0)
        power = _POWER * (self._margins.df - draw - 1)
        rounding = ROUNDING * self._concentration(np.array([self._margins.n]))
        by_columns, by_rows = self._most_to_add(paths, found.counts)
        short = found.missing - self._offsets[draw]
        shares = 1.0
        for most in by_columns, by_rows:
            spare = np.maximum(most - short, 0) + _CUSHION
            shares = shares * spare / (spare + missing)
        logs += power * np.log(shares)
        cannot_reach = np.minimum(by_columns, by_rows) < short - rounding
        logs[cannot_reach] = log_of_a_miss(self._margins)
        return logs

    def _read(self, draw: int, missing: Array) -> Array:
        places = np.clip(missing / self._amounts[1] + 0.5, 0, _ENTRIES - 1)
        return self._tables[draw].take(places.astype(np.intp))

    def _concentration(self, counts: Integers) -> Array:
        """Return 2 x log x or 2 log x!, which is a score but for what the totals fix.

        No counts have a larger sum of it than their total has alone.
        """
        if isinstance(self._margins.statistic, Improbability):
            return 2 * log_factorial(counts)
        return twice_x_log_x(counts)

    def _most_to_add(self, paths: Paths, counts: Integers) -> tuple[Array, Array]:
        """Return two bounds on the terms after these counts, but for their constants.

        In one, what is left of each row falls in a single cell. In the other, what is
        left of each column does.
        """
        f = self._concentration
        left = paths.left_in_rows
        later = paths.columns[paths.column + 1 :, 0].astype(np.int64)
        below = left[paths.row + 1 :].sum(axis=0)
        rest = paths.left_in_column - counts
        lumps = f(below) - f(below - rest) + f(later.sum(keepdims=True))
        by_rows = f(left).sum(axis=0) - f(left[paths.row]) + f(left[paths.row] - counts)
        by_columns = f(rest) + f(later).sum()
        if paths.row == len(left) - 2:  # whose column is then complete
            return f(later.sum(keepdims=True)) - f(later).sum(), lumps - by_rows
        return lumps - by_columns, lumps - by_rows

    def _along_the_expected_counts(
        self, t: float, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return the mean of each term, and the constants in all the terms after it."""
        paths = Paths.empty(self._margins, t, 1)
        means = []
        constants = []
        for _ in range(self._margins.df):
            found = paths.candidates(_DEPTH, _CANDIDATES, rng)
            terms = (paths.missing - found.missing).ravel()
            logs = found.log_probabilities.ravel()
            means.append(np.exp(logs - log_sum(logs)) @ terms)
            central = terms.argmin()
            plain = over_lumps(self._concentration, *paths.lumps(found.counts[central]))
            constants.append(terms[central] - plain.item())
            paths = paths.after(found.counts[central], found.missing[central])
        return np.array(means), np.sum(constants) - np.cumsum(constants)
