"""P-values by drawing tables from the null."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from corrchi2._exact.null import pearson, tie_tolerance
from corrchi2._typing import Array

_CELLS_PER_BATCH = 2**18


class Simulation(NamedTuple):
    """How many tables to draw, from which generator, and how many at a time."""

    draws: int
    rng: np.random.Generator | np.random.RandomState
    batch: int | None = None

    @classmethod
    def from_method(cls, method: Any) -> "Simulation":
        """Check and read a `scipy.stats.MonteCarloMethod`."""
        if method.rvs is not None:
            raise ValueError(
                "`method.rvs` must be None, since the tables are drawn from the null. "
                "To seed the draws, pass `rng` (SciPy 1.15 or later)."
            )
        rng = getattr(method, "rng", None)
        if not isinstance(rng, np.random.RandomState):
            rng = np.random.default_rng(rng)
        batch = None if method.batch is None else _as_count(method.batch, "batch")
        return cls(_as_count(method.n_resamples, "n_resamples"), rng, batch)

    def pvalue(self, p: Array, n: int, t: Array) -> tuple[Array, Array]:
        """Return (hits + 1) / (draws + 1), and three standard errors."""
        hits = self.hits(p, n, t)
        # Two more hits and misses keep the error honest when either is scarce.
        padded = (hits + 2) / (self.draws + 4)
        error = 3 * np.sqrt(padded * (1 - padded) / self.draws)
        return (hits + 1) / (self.draws + 1), error

    def hits(self, p: Array, n: int, t: Array) -> Array:
        """Return how many simulated statistics reach each t, ties included."""
        if n >= 2**63:
            raise ValueError(
                f"`f_obs` sums to {n:.3g}, too many to draw. Use method='corrected'."
            )
        threshold = t - tie_tolerance(abs(t), n)
        batch = self.batch or _CELLS_PER_BATCH // p.size + 1
        hits = np.zeros(t.size)
        for done in range(0, self.draws, batch):
            tables = self.rng.multinomial(n, p, min(batch, self.draws - done))
            simulated = np.sort(pearson(tables, n * p).sum(axis=1))
            hits += simulated.size - simulated.searchsorted(threshold)
        return hits


def _as_count(value: Any, name: str) -> int:
    if not (
        isinstance(value, Real) and float(value) >= 1 and float(value).is_integer()
    ):
        raise ValueError(
            f"`method.{name}` must be a positive whole number, not {value!r}."
        )
    return int(float(value))
