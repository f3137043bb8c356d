"""A sample against a family: bins are placed from a first fit, and then tested."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from corrchi2._counts.found import Found
from corrchi2._counts.options import Settings
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._fit.fitted_path import FAMILY, Fitted, Hypothesis, run_fitted
from corrchi2._fit.observed_fit import estimate
from corrchi2._results.count_results import BinnedResult
from corrchi2._sample.adapters.continuous import Continuous
from corrchi2._sample.adapters.distribution import Distribution, family_name
from corrchi2._sample.adapters.recognize import as_distribution
from corrchi2._sample.bins.edges import check_edges, choose_edges, rising_edges
from corrchi2._sample.bins.frequencies import step_of
from corrchi2._sample.bins.observations import Sample
from corrchi2._sample.doubts.density_check import warn_if_the_cdf_is_wrong
from corrchi2._sample.doubts.ends import warn_if_an_end_was_held, warn_if_outliers_hide
from corrchi2._sample.doubts.rounding import warn_if_coarse
from corrchi2._sample.fits import starts
from corrchi2._sample.fits.scipy_family import Family
from corrchi2._typing import Array, Integers, Mask, Method

# The first fit is to this many of the sample's own quantiles, which lose very little.
_FIRST_CUTS = 40
_REJECTED = 0.01  # below this p-value, outliers would not change the verdict
# The default refuses a family past this many nanoseconds for one bin, times the square
# of the number of parameters. Its test would take half a minute or far more.
_SLOWEST = 1e6


class Binning(NamedTuple):
    """What the user said of the bins."""

    k: int | None
    edges: ArrayLike | None
    resolution: float | None
    is_raw: bool  # and not grouped, which is as coarse as its own classes by design


class _Bins(NamedTuple):
    edges: Array
    cuts: Array  # the arguments of the cdf at the inner edges
    p: Array  # at the first fit
    counts: Integers
    impossible: int  # how many values lie outside the support


def fit_and_test(
    sample: Sample,
    family: Family,
    binning: Binning,
    statistic: PowerDivergence,
    settings: Settings,
) -> BinnedResult:
    """Return the result of a fitted `binned_test`."""
    _refuse_if_too_slow(family, settings.method)
    resolution = binning.resolution
    edges = None
    if binning.edges is not None:
        edges = rising_edges(binning.edges)
        sample.check_classes(edges, step_of(family.is_discrete, resolution))
    family, guess = _first_fit(sample, family, edges)
    moves = family.moving_ends(guess)
    distribution = as_distribution(family.frozen(guess), resolution)
    if edges is None:
        edges = _enough_edges(distribution, sample.n, binning.k, guess.size)
    elif not moves.any():
        check_edges(distribution, edges)
    bins = _counted(sample, family, distribution, edges, moves, binning.is_raw)

    if bins.impossible or sample.has_nan:  # so the p-value is decided
        settings = settings._replace(method="asymptotic")
    cuts = bins.cuts
    hypothesis = Hypothesis(
        family.model(cuts), family.cost(cuts), family.bounds(guess), FAMILY
    )
    fitted = run_fitted(bins.counts.astype(float), hypothesis, statistic, settings)
    dist = family.frozen(fitted.params)
    if not (sample.has_nan or bins.impossible):
        warn_if_the_cdf_is_wrong(
            as_distribution(dist, resolution), dist, edges, sample.n
        )
    if not sample.has_nan and (binning.is_raw or bins.impossible):
        is_off = warn_if_an_end_was_held(sample, family, fitted.params, resolution)
        if not (is_off or bins.impossible or fitted.answer.pvalue[0] < _REJECTED):
            warn_if_outliers_hide(sample, family, fitted.params, cuts, resolution)
        if isinstance(distribution, Continuous) and not bins.impossible:
            warn_if_coarse(distribution, sample, bins.edges, bins.p)

    observed = bins.counts
    if bins.impossible:
        observed = np.append(observed, bins.impossible)
        fitted = _with_an_impossible_cell(fitted, sample.n)
    if sample.has_nan:
        fitted = _without_a_value(fitted)
    return fitted._replace(params=family.shown(fitted.params)).as_result(
        BinnedResult,
        observed,
        edges=bins.edges,
        dist=dist,
        _null=f"a fitted {family_name(family.family)} distribution",
        _param_names=family.names,
        _fixed=family.held_fixed,
        _first=distribution.first_whole,
        _names=sample.names,
    )


def _enough_edges(
    distribution: Distribution, n: int, k: int | None, parameters: int
) -> Array:
    edges = choose_edges(distribution, n, k)
    if k is None and edges.size < parameters + 3:  # or nothing is left to test
        with suppress(ValueError):  # the support is too small, as the fit will say
            edges = choose_edges(distribution, n, parameters + 2)
    return edges


def _counted(
    sample: Sample,
    family: Family,
    distribution: Distribution,
    edges: Array,
    moves: Mask,
    is_raw: bool,
) -> _Bins:
    """Count the sample in bins. `moves` says which ends move with the fit."""
    p = distribution.probabilities(edges)
    counts, impossible = sample.count_in_bins(distribution, edges, p, is_raw)
    cuts = distribution.thresholds(edges[1:-1])
    if not family.is_discrete:
        # The fit decides what can occur, so the outer bins stay open but for held ends.
        open_ends = [-np.inf, np.inf]
        edges[[0, -1]] = np.where(moves, open_ends, edges[[0, -1]])
        if impossible:
            ends = np.where(moves, open_ends, [distribution.low, distribution.high])
            counts, impossible = sample.between(cuts, ends)
    if not counts.any():
        raise ValueError(
            "`sample` has no value that `dist` can take, with the ends of its support "
            f"held where they are. {family.how_to_free_the_ends}"
        )
    return _Bins(edges, cuts, p, counts, impossible)


def _with_an_impossible_cell(fitted: Fitted, n: int) -> Fitted:
    return fitted._replace(
        statistic=np.inf,
        answer=Found.of(np.zeros(1), 0, fitted.answer.method[0]),
        n=n,
        expected=np.append(fitted.expected, 0) * (n / fitted.n),
        leverages=np.append(fitted.leverages, 0),
    )


def _without_a_value(fitted: Fitted) -> Fitted:
    return fitted._replace(
        statistic=np.nan,
        answer=Found.of(np.full(1, np.nan), np.nan, "none"),
        expected=np.full(fitted.expected.shape, np.nan),
    )


def _refuse_if_too_slow(family: Family, method: Method) -> None:
    work = family.cost(np.zeros(1)) * len(family.names) ** 2
    if method == "auto" and work > _SLOWEST:
        raise ValueError(
            f"SciPy is too slow at the cdf of `dist`, {family.family.name}, to fit its "
            f"{len(family.names)} parameters to many draws. Fit fewer, or pass"
            " method='asymptotic', which fits them once but can still take minutes."
        )


def _first_fit(
    sample: Sample, family: Family, edges: Array | None
) -> tuple[Family, Array]:
    """Return the family, placed near the sample, and a start for its fit.

    Without `edges`, the start is good enough to place them.
    """
    is_finite = np.isfinite(sample.values)
    values = sample.values[is_finite]
    repeats = sample.repeats[is_finite]
    needed = 2 if len(family.names) > 1 and not family.is_discrete else 1
    if values.size < needed:
        raise ValueError(
            f"`sample` has {values.size} distinct finite values, too few to fit `dist` "
            "to. Check the sample, or fit fewer parameters."
        )
    levels = np.linspace(0, repeats.sum(), _FIRST_CUTS, endpoint=False)
    places = np.unique(repeats.cumsum().searchsorted(levels, "right"))
    if edges is not None:
        cuts = np.floor(edges[1:-1]) if family.is_discrete else edges[1:-1]
    elif family.is_discrete:
        cuts = np.unique([values[0] - 1, *values[places], values[-1]])
    else:
        places = places[places < values.size - 1]
        cuts = (values[places] + values[places + 1]) / 2
    family = starts.centred(family, values, repeats)
    guess = starts.best_start(family, values, repeats, cuts)
    family = starts.capped(family, guess)
    if edges is not None:
        return family, guess
    bounds = family.bounds(guess)
    counts = starts.counts_between(cuts, values, repeats)
    return family, bounds.parameters(estimate(counts, family.model(cuts), bounds).start)
