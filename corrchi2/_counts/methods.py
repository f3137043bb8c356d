"""Each method's p-values, for tables that come from a known multinomial null."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from scipy import special, stats

from corrchi2._counts.doubts import refuse_past_limit, warn_if_rough
from corrchi2._exact import batch as engine
from corrchi2._exact import policy, simulation
from corrchi2._exact.batch import Batch
from corrchi2._exact.policy import Effort
from corrchi2._exact.simulation import Simulation
from corrchi2._law.coefficients import coefficients, describe_breach, within_rule
from corrchi2._law.evaluate import evaluate
from corrchi2._typing import Array, Values
from corrchi2._warnings import warn_accuracy

# The p-values, their errors and the name of what ran.
Found = tuple[Array, Values, Values]
Advance = Callable[[int], object]
Compute = Callable[[Batch, Advance], Found]

# A probability near 1e-308 overflows B and C, far past any meaning that they have.
_LARGEST_SHAPE = 1e100


def resolve(method: Any) -> Compute | None:
    """Return what computes the p-values of a method, or None for the asymptotic one."""
    if isinstance(method, stats.MonteCarloMethod):
        return partial(_simulated, _read_simulation(method))
    if isinstance(method, str) and method in _METHODS:
        return _METHODS[method]
    raise ValueError(
        f"`method` must be {', '.join(map(repr, _METHODS))} or a "
        f"scipy.stats.MonteCarloMethod, not {method!r}."
    )


@contextmanager
def progress_bar(total: int, wanted: bool) -> Iterator[Advance]:
    """Yield what to tell of finished tables."""
    if not wanted:
        yield lambda done: None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError(
            '`progress=True` needs tqdm. Install it with: pip install "corrchi2'
            '[progress]" (in a clone: pip install ".[progress]").'
        ) from error
    with tqdm(total=total, unit="table") as bar:
        yield bar.update


def _solved(effort: Effort, batch: Batch, advance: Advance) -> Found:
    pvalue, error, route = engine.solve(batch, effort, advance)
    names = np.full(pvalue.size, "exact", dtype="U11")
    for inexact, name in policy.INEXACT.items():
        names[route == inexact] = name
    if (error == np.inf).any():
        refuse_past_limit(batch.take(error == np.inf))
    warn_if_rough(pvalue, error, names == "monte_carlo")
    return pvalue, error, names


def _exact(batch: Batch, advance: Advance) -> Found:
    refuse_past_limit(batch)
    return _solved(Effort.EXACT, batch, advance)


def _simulated(plan: Simulation, batch: Batch, advance: Advance) -> Found:
    if batch.n.max() > simulation.MAX_N:
        raise ValueError(
            f"`f_obs` sums to {batch.n.max():.3g}, too many to draw. Use method='auto'."
        )
    return *engine.simulate(batch, plan, advance), "monte_carlo"


def _corrected(batch: Batch, advance: Advance) -> Found:
    """Take the corrected law, but never 0 for a possible table."""
    k, B, C = coefficients(batch.p, batch.n)
    B, C = np.minimum(B, _LARGEST_SHAPE), np.minimum(C, _LARGEST_SHAPE)
    pvalue = evaluate("sf", batch.t, k, B, C)
    names = np.full(pvalue.size, "corrected", dtype="U10")
    problems = [] if within_rule(k, B, C).all() else [describe_breach(k, B, C)]
    (zero,) = np.nonzero(pvalue == 0)
    if zero.size:
        # A law that ends early has a thinner tail than chi-square, which is thus safe.
        asymptotic = special.chdtrc(batch.k[zero] - 1, batch.t[zero])
        pvalue[zero] = np.maximum(asymptotic, engine.lower_bound(batch.take(zero)))
        names[zero[asymptotic > 0]] = "asymptotic"
        if asymptotic.any():
            problems.append(
                "a statistic lies past its support, so chi-square stands in"
            )
    if problems:
        warn_accuracy(
            f"The correction is unreliable: {'; and '.join(problems)}. "
            "Use method='auto'."
        )
    advance(pvalue.size)
    return pvalue, np.nan, names


_METHODS: dict[str, Compute | None] = {
    "auto": partial(_solved, Effort.AUTO),
    "exact": _exact,
    "corrected": _corrected,
    "asymptotic": None,
}


def _read_simulation(method: Any) -> Simulation:
    if method.rvs is not None:
        raise ValueError(
            "`method.rvs` must be None, since the tables are drawn from the null. "
            "To seed the draws, pass `rng` (SciPy 1.15 or later)."
        )
    rng = getattr(method, "rng", None)
    if not isinstance(rng, np.random.RandomState):
        rng = np.random.default_rng(rng)
    batch = None if method.batch is None else _as_count(method.batch, "batch")
    return Simulation(_as_count(method.n_resamples, "n_resamples"), rng, batch)


def _as_count(value: Any, name: str) -> int:
    if not (
        isinstance(value, Real) and float(value) >= 1 and float(value).is_integer()
    ):
        raise ValueError(
            f"`method.{name}` must be a positive whole number, not {value!r}."
        )
    return int(float(value))
