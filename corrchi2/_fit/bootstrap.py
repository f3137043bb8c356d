"""The p-value of a fitted test: tables are drawn from the fit, and fitted again."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.statistics import Statistic
from corrchi2._engine.ladder.climb import Advance
from corrchi2._engine.shared.simulation import Simulation, error_of
from corrchi2._fit import budget, scoring
from corrchi2._fit.bounds import Bounds
from corrchi2._fit.observed_fit import Estimate
from corrchi2._fit.scoring import LEAST_PROBABILITY, Local, Probabilities
from corrchi2._typing import Array, Mask, Values

_VALUES_PER_BATCH = 2**19
# A fit stops once it could lower its deviance by less than the first number, or after
# so many steps. The rough fit is on the grid, and the final one on the model itself.
_ROUGH = (1e-4, 25)
_FINAL = (1e-11, 80)
# Two statistics are a tie if they are this close, since fits are not exact.
_TIE = 1e-6
_NEARLY_ZERO = 1e-7
# The nodes are this many standard errors apart, and at most this on the log scale.
_SPACING = 0.3
_WIDEST_SPACING = 0.2
_RIDGE = 1e-10  # keeps a singular information invertible
MOST_GRIDDED = 3  # parameters; with more, few draws would share a node
# A statistic from the grid may be off by this share, plus the square of how far its
# log-probabilities were extrapolated from their node.
_TRUSTED = 0.01
# Nanoseconds: for a step of all the fits together, and for each slope in it.
_WORK_PER_STEP = 3e5
_WORK_PER_SLOPE = 60


class _Grid:
    """A model that is called only at the nodes of a grid, and log-linear around each.

    Most draws end far from the observed statistic, so this rough form settles them.
    """

    def __init__(self, local: Local, origin: Array, n: int, is_bounded: Mask) -> None:
        self._local = local
        self._origin = origin
        # The grid is square in standard errors, however the parameters are correlated.
        (matrix,) = scoring.information(*local(origin), n) / _SPACING**2
        floor = (
            is_bounded / _WIDEST_SPACING**2
            + _RIDGE * np.diag(matrix)
            + LEAST_PROBABILITY
        )
        self._to_nodes = np.linalg.cholesky(matrix + np.diag(floor))
        self._from_nodes = np.linalg.inv(self._to_nodes)
        self._nodes: dict[bytes, tuple[Array, Array]] = {}

    def __call__(self, free: Array) -> tuple[Array, Array]:
        p, slopes, logs = self._around(free)
        growth = np.exp(logs)
        p = p * growth
        slopes = slopes * growth[:, np.newaxis]
        total = p.sum(axis=1, keepdims=True)
        p = p / total
        slopes = slopes / total[..., np.newaxis]
        return p, slopes - p[:, np.newaxis] * slopes.sum(axis=2, keepdims=True)

    def extrapolation(self, free: Array) -> Array:
        """Return the most that a log-probability differs from that at its node."""
        return abs(self._around(free)[2]).max(axis=1)

    def _around(self, free: Array) -> tuple[Array, Array, Array]:
        """Return the model and its slopes at the nearest nodes, and log p's change."""
        nodes = np.round((free - self._origin) @ self._to_nodes) + 0.0
        distinct, places = distinct_rows(nodes)
        keys = [node.tobytes() for node in distinct]
        if new := [place for place, key in enumerate(keys) if key not in self._nodes]:
            found = self._local(self._origin + distinct[new] @ self._from_nodes)
            self._nodes |= {
                keys[i]: x for i, x in zip(new, zip(*found, strict=True), strict=True)
            }
        parts = zip(*(self._nodes[key] for key in keys), strict=True)
        p, slopes = (np.array(part)[places] for part in parts)
        offsets = free - self._origin - nodes @ self._from_nodes
        changes = (offsets[:, np.newaxis] @ slopes)[:, 0]
        return p, slopes, changes / np.maximum(p, LEAST_PROBABILITY)


def distinct_rows(rows: Array) -> tuple[Array, Values]:
    """Return the distinct rows, and the place of each row among them."""
    whole = np.ascontiguousarray(rows).view(f"V{8 * rows.shape[1]}").ravel()
    _, once, places = np.unique(whole, return_index=True, return_inverse=True)
    return rows[once], places


def statistics(statistic: Statistic, counts: Array, p: Array) -> Array:
    """Return the statistic of each row of counts against its own probabilities."""
    scores = statistic.scores(counts, counts.sum(axis=-1, keepdims=True) * p)
    return np.where(p > 0, scores, np.where(counts > 0, np.inf, 0)).sum(axis=-1)


class Refits:
    """Tells which drawn tables, each against its own fit, reach a statistic."""

    def __init__(
        self,
        statistic: Statistic,
        found: Estimate,
        probabilities: Probabilities,
        bounds: Bounds,
        n: int,
        cost: float,
    ) -> None:
        """`cost` is the work of `probabilities` for one set of parameters."""

        def metered(free: Array) -> Array:
            self.work += cost * len(free)
            return probabilities(free)

        self._statistic = statistic
        self._bounds = bounds
        self.work = 0.0
        self._start = start = found.start[np.newaxis]
        self._local = scoring.by_differences(metered, start, found.spans)
        is_gridded = start.size <= MOST_GRIDDED
        self._grid = (
            _Grid(self._local, start, n, bounds.is_bounded) if is_gridded else None
        )

    def reach(self, tables: Array, t: float) -> tuple[Values, Values]:
        """Return which tables have a statistic of `t` or more, and which failed."""
        local = self._local
        grid = self._grid
        rough = self._fit(tables, grid or local, self._start, *_ROUGH)
        values = statistics(self._statistic, tables, rough.p)
        doubt = _TRUSTED + (grid.extrapolation(rough.free) ** 2 if grid else 0)
        is_unsure = ~(rough.has_converged & (abs(np.log(values / t)) > doubt))
        has_failed = np.zeros(len(tables), dtype=bool)
        if is_unsure.any():
            starts = np.where(
                rough.has_converged[:, np.newaxis], rough.free, self._start
            )
            own = tables[is_unsure]
            final = self._fit(own, local, starts[is_unsure], *_FINAL)
            values[is_unsure] = statistics(self._statistic, own, final.p)
            has_failed[is_unsure] = ~final.has_converged
        if self._bounds.is_domain:  # where more steps would only bring the fit closer
            has_failed &= ~(values < t)
        return ~(values < t), has_failed

    def _fit(
        self, tables: Array, local: Local, start: Array, tolerance: float, steps: int
    ) -> scoring.Fits:
        def metered(free: Array) -> tuple[Array, Array]:
            slopes = free.size * tables.shape[1] + tables.shape[1] * len(free)
            self.work += _WORK_PER_STEP + _WORK_PER_SLOPE * slopes
            return local(free)

        is_bounded = self._bounds.is_bounded
        may_stall = self._bounds.is_domain
        return scoring.fit(
            tables, metered, start, is_bounded, tolerance, steps, may_stall
        )


class Drawn(NamedTuple):
    """The outcome of a bootstrap."""

    hits: int
    draws: int
    failed: float  # the share of the draws that a failed fit leaves in doubt

    @property
    def pvalue(self) -> float:
        return (self.hits + 1) / (self.draws + 1)

    @property
    def error(self) -> float:
        return float(error_of(self.hits, self.draws)) + self.failed


def pvalue(
    counts: Array,
    t: float,
    p: Array,
    refits: Refits,
    plan: Simulation,
    next_batch: Callable[[budget.Progress], int] | None,
    advance: Advance,
) -> Drawn:
    """Return the bootstrap of a plan, or of the batches that a budget asks for."""
    t = t * (1 - _TIE) - _NEARLY_ZERO
    n = int(counts.sum())
    order = p.argsort()  # NumPy gives the last category whatever rounding leaves
    draws = hits = plan.draws if t <= 0 else 0
    failures = 0
    largest = plan.batch or _VALUES_PER_BATCH // counts.size + 1
    while t > 0:
        size = plan.draws - draws
        if next_batch:
            size = next_batch(budget.Progress(draws, hits, refits.work))
        if not (size := min(size, largest)):
            break
        drawn = plan.tables(n, p[order], size)[:, order.argsort()]
        tables, places = distinct_rows(drawn)
        reaches, has_failed = refits.reach(tables, t)
        hits += int(np.sum((reaches | (tables == counts).all(axis=1))[places]))
        failures += int(np.sum(has_failed[places]))
        draws += size
        advance(size)
    return Drawn(hits, draws, failures / draws)
