"""The guide for statistics with outlying cells, tabulated from the likeliest paths.

An outlier changes what the later ones can add. But the cheapest ways to reach one
amount are much alike, so one path stands for all that lack as much. A forward pass
finds these paths, and a backward pass sums over their draws.
"""

from typing import NamedTuple

import numpy as np

from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.simulation.orders import DrawingOrders, moved_to
from corrchi2._engine.two_way.simulation.paths import (
    Candidates,
    Paths,
    log_of_a_miss,
    log_sum,
)
from corrchi2._typing import Array, Integers

# These sizes and slopes were tuned on benchmarks/far_tails.py.
_AMOUNTS = 96  # paths that are kept
_CANDIDATES = 32  # the counts that each tries
_FIRST_CANDIDATES = 256  # the first draw has only one path
_ENTRIES = 2048  # of each draw's table, which is read at the nearest one
_ROOM = 10  # a term can be negative, so the tables reach this far past 0 and t
# To choose between two paths, one unit of the statistic counts as this log-probability.
_WORTH = 0.3
_STARTING_LINES = 10  # the guide tries starts in only the smallest rows and columns


class _Step(NamedTuple):
    """One draw of the kept paths, with a column for each path."""

    missing: Array
    log_probabilities: Array
    terms: Array


class OutlierGuide:
    """For each draw, the log-probability that it and the later ones add an amount."""

    def __init__(
        self,
        margins: Margins,
        t: float,
        orders: DrawingOrders,
        rng: np.random.Generator,
    ) -> None:
        self.orders = orders
        self._amounts = np.linspace(-_ROOM, t + _ROOM, _ENTRIES)
        # A path that the kept ones cannot follow may still succeed, so at the end a
        # shortfall is only unlikely.
        self._tables = [-np.maximum(self._amounts, 0)]
        # Small amounts need the finest spacing.
        nodes = np.linspace(0, 1, _AMOUNTS // 2) ** 2 * (t + 2 * _ROOM) - _ROOM
        for step in reversed(_likeliest_steps(margins, t, orders, rng)):
            own = np.union1d(nodes, np.clip(step.missing, -_ROOM, t + _ROOM))
            nearest = abs(own[:, np.newaxis] - step.missing).argmin(axis=1)
            later = self._read(0, own - step.terms[:, nearest])
            logs = log_sum(step.log_probabilities[:, nearest] + later)
            self._tables.insert(0, np.interp(self._amounts, own, logs))

    def log_tail(self, draw: int, paths: Paths) -> Array:
        return self._read(draw, paths.missing)

    def log_tail_after(self, draw: int, paths: Paths, found: Candidates) -> Array:
        return self._read(draw + 1, found.missing)

    def _read(self, draw: int, missing: Array) -> Array:
        spacing = self._amounts[1] - self._amounts[0]
        places = np.clip(missing / spacing + (_ROOM / spacing + 0.5), 0, _ENTRIES - 1)
        return self._tables[draw].take(places.astype(np.intp))


def _likeliest_steps(
    margins: Margins, t: float, orders: DrawingOrders, rng: np.random.Generator
) -> list[_Step]:
    """Return each draw, for the likeliest path to each amount that may be missing."""
    paths = Paths.empty(margins, t, 1)
    log_weights = np.zeros(1)
    steps: list[_Step] = []
    for _ in range(margins.df):
        missing = paths.missing
        is_start = orders.starts_at_random(paths)
        if is_start:
            paths = _at_each_start(paths)
        # Adding an amount costs at most about as much in log-probability.
        depth = np.clip(paths.missing, 0, -log_of_a_miss(margins) / 4) + _ROOM
        most = _CANDIDATES if steps else _FIRST_CANDIDATES
        found = paths.candidates(depth, most, rng)
        logs = found.log_probabilities - log_sum(found.log_probabilities)
        if is_start:
            logs += np.log(orders.share_if_alone(paths, found.counts))
        logs = logs.reshape(-1, missing.size)
        later = found.missing.reshape(logs.shape)
        steps.append(_Step(missing, logs, missing - later))

        reached = (log_weights + logs).ravel()
        kept = _best_for_each_amount(reached, later.ravel(), t)
        log_weights = reached[kept]
        paths = paths.take(kept % paths.size)
        paths = paths.after(found.counts.flat[kept], later.flat[kept])
    return steps


def _at_each_start(paths: Paths) -> Paths:
    """Return a copy of all the paths for each starting cell."""
    every = np.arange(paths.cells_left).reshape(-1, len(paths.rows))
    tried = every[:_STARTING_LINES, :_STARTING_LINES].ravel()
    copies = paths.take(np.tile(np.arange(paths.size), tried.size))
    return moved_to(copies, tried.repeat(paths.size))


def _best_for_each_amount(log_weights: Array, missing: Array, t: float) -> Integers:
    """Return the place of the likeliest path in each band of what is missing."""
    shares = np.clip((missing + _ROOM) / (t + 2 * _ROOM), 0, 1)
    bands = np.round(_AMOUNTS * shares).astype(np.intp)
    merits = log_weights - _WORTH * np.maximum(missing, 0)
    best = np.full(_AMOUNTS + 1, np.finfo(float).min)
    np.maximum.at(best, bands, merits)
    (winners,) = (merits == best[bands]).nonzero()
    return winners[np.unique(bands[winners], return_index=True)[1]]
