"""Each method's p-values, for tables that come from a known multinomial null."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from numbers import Real
from typing import Any, cast

import numpy as np
from scipy import special, stats

from corrchi2._counts.doubts import refuse_past_limit, warn_if_rough
from corrchi2._exact.approximate import simulation
from corrchi2._exact.approximate.simulation import Simulation
from corrchi2._exact.choice import batch as engine
from corrchi2._exact.choice import policy
from corrchi2._exact.choice.batch import Advance, Batch, unwatched
from corrchi2._exact.choice.policy import Effort
from corrchi2._exact.model.statistics import PowerDivergence
from corrchi2._input.layout import Where, nowhere
from corrchi2._law.coefficients import divergence_shapes, judge
from corrchi2._law.evaluate import evaluate
from corrchi2._typing import Array, Values
from corrchi2._warnings import warn_accuracy

# The p-values, their errors and the name of what ran.
Found = tuple[Array, Values, Values]
Compute = Callable[[Batch, Advance, Where], Found]

# A probability near 1e-308 overflows B and C, far past any meaning that they have.
_LARGEST_SHAPE = 1e100


def resolve(method: Any) -> Compute | None:
    """Return what computes the p-values of a method, or None for the asymptotic one."""
    if isinstance(method, stats.MonteCarloMethod):
        return partial(_simulated, read_simulation(method))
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
        yield unwatched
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


def _solved(effort: Effort, batch: Batch, advance: Advance, where: Where) -> Found:
    pvalue, error, route = engine.solve(batch, effort, advance)
    if error.max() == np.inf:
        _refuse_past_limit(batch, error == np.inf, where)
    return checked(pvalue, error, route, where)


def checked(pvalue: Array, error: Array, routes: Values, where: Where) -> Found:
    """Return the engine's answers with their public names, and warn of rough ones."""
    names = np.full(routes.size, "exact", dtype="U12")
    names[((error >= pvalue) & (pvalue > 0)) | (routes == "bound")] = "bound"
    is_approximate = np.zeros(routes.size, bool)
    for route, public in policy.INEXACT.items():
        names[at := routes == route] = public
        is_approximate |= at
    warn_if_rough(pvalue, error, is_approximate, where)
    return pvalue, error, names


def _exact(batch: Batch, advance: Advance, where: Where) -> Found:
    _refuse_past_limit(batch, True, where)
    return _solved(Effort.EXACT, batch, advance, where)


def _refuse_past_limit(batch: Batch, among: Values, where: Where) -> None:
    for row, null in engine.nulls_past_limit(batch, among):
        refuse_past_limit(null, where(np.arange(batch.t.size) == row))


def _simulated(plan: Simulation, batch: Batch, advance: Advance, where: Where) -> Found:
    if batch.n.max() > simulation.MAX_N:
        most = batch.n.max()
        raise ValueError(
            f"`f_obs` sums to {most:.3g}{where(batch.n == most)}, too many to draw. "
            "Use method='auto'."
        )
    return *engine.simulate(batch, plan, advance), "monte_carlo"


def _corrected(batch: Batch, advance: Advance, where: Where) -> Found:
    """Take the corrected law, but never 0 for a possible table."""
    lambda_ = cast(PowerDivergence, batch.statistic).lambda_
    shapes = divergence_shapes(batch.p, batch.n, lambda_)
    fault = judge(batch.p, batch.n, lambda_, *shapes[:3])[1]
    pvalue, errors, names = by_corrected_law(batch.t, shapes, fault)
    (past,) = np.nonzero(((names == "asymptotic") | (pvalue == 0)) & (batch.t < np.inf))
    if past.size:
        pvalue[past] = np.maximum(pvalue[past], engine.lower_bound(batch.take(past)))
    (infinite,) = np.nonzero(batch.t == np.inf)
    if infinite.size:  # which no smooth law has, but is quick to solve
        found = engine.solve(batch.take(infinite), Effort.EXACT, unwatched)
        pvalue[infinite], errors[infinite], names[infinite] = *found[:2], "exact"
    advance(pvalue.size)
    return pvalue, errors, names


def by_corrected_law(t: Array, shapes: tuple[Values, ...], fault: str) -> Found:
    """Return the corrected tails, or past that law's end chi-square's, and warn."""
    k, B, C, scale = shapes
    B, C = (np.clip(x, -_LARGEST_SHAPE, _LARGEST_SHAPE) for x in (B, C))
    pvalue, faults = evaluate("sf", t, k, B, C, 0, scale), [fault] * bool(fault)
    names = np.full(pvalue.size, "corrected", dtype="U12")
    (zero,) = np.nonzero(~(pvalue > 0))
    if zero.size:
        # A law that ends early has a thinner tail than chi-square, which is thus safe.
        pvalue[zero] = special.chdtrc(np.broadcast_to(k, t.shape)[zero] - 1, t[zero])
        names[zero[pvalue[zero] > 0]] = "asymptotic"
        if pvalue[zero].any():
            faults.append("a statistic lies past its support, so chi-square stands in")
    if faults:
        warn_accuracy(
            f"The correction is unreliable: {'; and '.join(faults)}. Use method='auto'."
        )
    return pvalue, np.full(pvalue.size, np.nan), names


def _second_order(batch: Batch, advance: Advance, where: Where) -> Found:
    with np.errstate(all="ignore"):
        found = engine.second_order(batch)
    advance(batch.t.size)
    return with_fallback(
        *found,
        lambda at: _solved(Effort.AUTO, batch.take(at), unwatched, nowhere),
        where,
    )


def with_fallback(
    pvalue: Array, error: Array, by_default: Callable[[Values], Found], where: Where
) -> Found:
    """Return second-order p-values, but the default's where the expansion fails."""
    names = np.full(pvalue.size, "second_order")
    has_failed = error == np.inf
    warn_if_rough(pvalue, np.where(has_failed, 0, error), True, where)
    if has_failed.any():
        warn_accuracy(
            f"The second order gives no correct digit{where(has_failed)}, since the "
            "expected counts are too small for so large a statistic. The default "
            "method was used instead. Pass method='auto' to ask for that."
        )
        (at,) = has_failed.nonzero()
        pvalue[at], error[at], names[at] = by_default(at)
    return pvalue, error, names


_METHODS: dict[str, Compute | None] = {
    "auto": partial(_solved, Effort.AUTO),
    "exact": _exact,
    "second_order": _second_order,
    "corrected": _corrected,
    "asymptotic": None,
}


def read_simulation(method: Any) -> Simulation:
    if getattr(method, "rvs", None) is not None:
        raise ValueError(
            "`method.rvs` must be None, since the tables are drawn from the null. "
            "To seed the draws, pass `rng` (SciPy 1.15 or later)."
        )
    rng = getattr(method, "rng", None)
    if rng is None:  # a PermutationMethod has an older name for it too
        rng = getattr(method, "random_state", None)
    if rng is None:  # so that np.random.seed makes the draws repeat
        rng = np.random.randint(2**31, size=4)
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
