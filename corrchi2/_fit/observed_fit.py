"""The fit of the observed table, and what can be wrong with it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special
from scipy.stats import qmc

from corrchi2._fit import scoring
from corrchi2._fit.bounds import Bounds
from corrchi2._fit.scoring import Local, Probabilities, deviance
from corrchi2._typing import Array

# A difference spans this many standard errors, and at most this much of a log or logit.
_SPAN = 1e-3
_WIDEST_SPAN = 1e-2
_CALIBRATIONS = 12
# A fit stops once a further step would lower its deviance by less than this. The first
# value is for a rough fit, and the second for the final one.
_ROUGH = 0.1
_FINAL = 1e-13
_ROUNDS = 6
_STEPS_PER_ROUND = 60
# A parameter is on a bound if moving it there costs less deviance than this,
_NO_LOSS = 1e-7
# and has run off to infinity if its log or logit has a larger standard error.
_UNDETERMINED = 300
# Parameters cannot be told apart if a correlation is this close to 1.
_SINGULAR = 1e-9
# A fit whose deviance has a smaller p-value than this may be at the wrong peak. So many
# other starts are then compared, and the fit is done again from the best few.
_SUSPECT = 0.1
_OTHER_STARTS = 128
_BEST_STARTS = 3


class Estimate(NamedTuple):
    params: Array
    p: Array
    free: Array
    slopes: Array
    start: Array  # where each refit starts: near the estimate, but off any bound
    spans: Array  # the step sizes for the slopes at that start
    has_converged: bool
    is_on_a_bound: bool
    is_identified: bool


def on_the_free_scale(model: Callable[[Array], Array], bounds: Bounds) -> Probabilities:
    return lambda free: model(bounds.parameters(free))


def estimate(
    counts: Array, model: Callable[[Array], Array], bounds: Bounds
) -> Estimate:
    """Return the fit of one table. `model` takes parameters in rows."""
    probabilities = on_the_free_scale(model, bounds)
    n = counts.sum()
    table = counts[np.newaxis]
    origin = np.zeros((1, bounds.guess.size))
    start = _highest_peak(table, probabilities, bounds)
    free, has_converged = _descended(table, probabilities, bounds, start, _FINAL)
    if not (has_converged or bounds.is_domain):
        # This happens where the model has a kink, or ends at an unstated bound.
        found = optimize.minimize(
            lambda x: deviance(table, probabilities(x[np.newaxis]))[0],
            free[0],
            method="Nelder-Mead",
            options={"xatol": np.inf, "fatol": _NO_LOSS},
        )
        start = found.x[np.newaxis]
        free, has_converged = _descended(table, probabilities, bounds, start, _FINAL)
    local, spans = _calibrated(probabilities, bounds, start, n)
    (p,), (slopes,) = local(free)

    params = bounds.parameters(free[0])
    least = deviance(counts, p)
    is_on_a_bound = False
    for place, ends in enumerate(zip(bounds.low, bounds.high, strict=True)):
        nearer = min(ends, key=lambda end: abs(end - params[place]))
        moved = np.where(np.arange(params.size) == place, nearer, params)
        if (
            np.isfinite(nearer)
            and deviance(counts, (at := model(moved[None])[0])) <= least + _NO_LOSS
        ):
            params = moved
            p = at
            is_on_a_bound = True
    is_identified = any(
        _spreads(*_calibrated(probabilities, bounds, x, n)[0](x), n).max() < np.inf
        for x in (start, origin)
    )
    spreads = _spreads(p[np.newaxis], slopes[np.newaxis], n)
    is_on_a_bound |= bool(
        (spreads > np.where(bounds.is_bounded, _UNDETERMINED, 1e300)).any()
    )
    if bounds.is_domain and np.isfinite(least):
        # A family's fit that goes on, or goes flat, is heading for a simpler family.
        is_on_a_bound |= not (has_converged and is_identified)
        has_converged = is_identified = True
    flags = has_converged, is_on_a_bound, is_identified
    return Estimate(params, p, free[0], slopes, start[0], spans, *flags)


def _highest_peak(table: Array, probabilities: Probabilities, bounds: Bounds) -> Array:
    """Return a rough fit from the guess, or if that is poor, from a better start."""
    size = bounds.guess.size
    best, _ = _descended(table, probabilities, bounds, np.zeros((1, size)), _ROUGH)
    (least,) = deviance(table, probabilities(best))
    df = max(table.size - 1 - size, 1)
    if special.chdtrc(df, least) >= _SUSPECT:
        return best
    starts = bounds.scattered(
        qmc.Halton(size, scramble=False).random(_OTHER_STARTS + 1)[1:]
    )
    deviances = deviance(table, probabilities(starts))
    for place in deviances.argsort()[: min(_BEST_STARTS, np.isfinite(deviances).sum())]:
        free, _ = _descended(
            table, probabilities, bounds, starts[place : place + 1], _ROUGH
        )
        if (found := deviance(table, probabilities(free))[0]) < least - _ROUGH:
            best = free
            least = found
    return best


def _descended(
    table: Array,
    probabilities: Probabilities,
    bounds: Bounds,
    free: Array,
    tolerance: float,
) -> tuple[Array, bool]:
    """Return the fit, and whether it converged."""
    for _ in range(_ROUNDS):
        local = _calibrated(probabilities, bounds, free, table.sum())[0]
        before = free
        asked = bounds.is_bounded, tolerance, _STEPS_PER_ROUND, bounds.is_domain
        free, _, (has_converged,) = scoring.fit(table, local, free, *asked)
        if (free == before).all() or (has_converged and tolerance == _FINAL):
            break
    return free, bool(has_converged)


def _calibrated(
    probabilities: Probabilities, bounds: Bounds, free: Array, n: float
) -> tuple[Local, Array]:
    """Return the model with its slopes, and the steps of the differences for those."""
    sizes = np.where(bounds.is_bounded, 1, abs(bounds.parameters(free[0])))
    spans = _SPAN**2 * np.where(sizes > 0, sizes, 1)
    widest = np.where(bounds.is_bounded, _WIDEST_SPAN, np.inf)
    for _ in range(_CALIBRATIONS):
        local = scoring.by_differences(probabilities, free, spans)
        errors = np.diag(scoring.information(*local(free), n)[0]) ** -0.5
        wanted = np.clip(_SPAN * errors, spans * _SPAN, spans / _SPAN)
        wanted = np.clip(wanted, 64 * np.spacing(sizes), widest)
        if ((wanted < 2 * spans) & (spans < 2 * wanted)).all():
            break
        spans = wanted
    return local, spans


def _spreads(p: Array, slopes: Array, n: float) -> Array:
    """Return the standard errors of one fit, which are inf if they do not exist."""
    (matrix,) = scoring.information(p, slopes, n)
    scales = np.sqrt(np.diag(matrix))
    correlations = matrix / scales / scales[:, np.newaxis]
    if not (
        np.isfinite(correlations).all()
        and np.linalg.eigvalsh(correlations)[0] > _SINGULAR
    ):
        return np.full(scales.size, np.inf)
    return np.sqrt(np.diag(np.linalg.inv(correlations))) / scales


def leverages(found: Estimate) -> Array:
    """Return the share of each count's Poisson variance that the fit takes up."""
    design = np.where(found.p > 0, found.slopes / np.sqrt(found.p), 0).T
    design = design / np.maximum(abs(design).max(axis=0), scoring.LEAST_PROBABILITY)
    return np.sum(design * np.linalg.pinv(design).T, axis=1)
