"""A sample against a family: bins are placed from a first fit, and then tested."""

from contextlib import suppress
from typing import Any

import numpy as np

from corrchi2._exact.model.statistics import PowerDivergence
from corrchi2._fit.estimate import estimate
from corrchi2._fit.pipeline import FAMILY, run_fitted
from corrchi2._sample.continuous import Continuous
from corrchi2._sample.edges import check_edges, choose_edges, rising_edges
from corrchi2._sample.ends import warn_if_an_end_was_held, warn_if_outliers_hide
from corrchi2._sample.family import Family
from corrchi2._sample.observations import Sample
from corrchi2._sample.recognize import as_distribution
from corrchi2._sample.rounding import warn_if_coarse
from corrchi2._typing import Array, Values

# The first fit is to this many of the sample's own quantiles, which lose very little.
_FIRST_CUTS = 40
_REJECTED = 0.01  # below this p-value, outliers would not change the verdict
# The default refuses a family past this many nanoseconds for one bin, times the square
# of the number of parameters. Its test would take half a minute or far more.
_SLOWEST = 1e6


def fitted_fields(
    sample: Sample,
    family: Family,
    k: Any,
    given_edges: Any,
    resolution: Any,
    statistic: PowerDivergence,
    method: Any,
    is_raw: bool,
    progress: bool,
) -> dict[str, Any]:
    """Return the fields of the result of a fitted `binned_test`."""
    _refuse_if_too_slow(family, method)
    edges = None if given_edges is None else rising_edges(given_edges)
    if edges is not None:
        sample.check_classes(edges, family.is_discrete or resolution is not None)
    guess = _first_fit(sample, family, edges)
    moves = family.moving_ends(guess)
    distribution = as_distribution(family.frozen(guess), resolution)
    if edges is None:
        edges = choose_edges(distribution, sample.n, k)
        if k is None and edges.size < guess.size + 3:  # or nothing is left to test
            with suppress(ValueError):  # the support is too small, as the fit will say
                edges = choose_edges(distribution, sample.n, guess.size + 2)
    elif not moves.any():
        check_edges(distribution, edges)
    p = distribution.probabilities(edges)
    counts, impossible = sample.count_in_bins(distribution, edges, p)
    cuts = distribution.thresholds(edges[1:-1])
    if not family.is_discrete:
        # The fit decides what can occur, so the outer bins stay open but for held ends.
        edges[[0, -1]] = np.where(moves, [-np.inf, np.inf], edges[[0, -1]])
        if impossible:
            counts, impossible = sample.between(
                cuts,
                np.where(
                    moves, [-np.inf, np.inf], [distribution.low, distribution.high]
                ),
            )
    if not counts.any():
        raise ValueError(
            "`sample` has no value that `dist` can take, with the ends of its support "
            f"held where they are. {family.how_to_free_the_ends}"
        )

    is_decided = impossible or sample.has_nan
    model = family.model(cuts), family.cost(cuts), family.bounds(guess)
    asked = statistic, "asymptotic" if is_decided else method, progress
    fields = run_fitted(counts.astype(float), *model, *asked, FAMILY)
    # The values of grouped data only stand for their classes.
    if (is_raw or impossible) and not sample.has_nan:
        is_off = warn_if_an_end_was_held(sample, family, fields["params"], resolution)
        if not (is_off or is_decided or fields["pvalue"] < _REJECTED):
            warn_if_outliers_hide(sample, family, fields["params"], cuts, resolution)
    if is_raw and isinstance(distribution, Continuous) and not is_decided:
        warn_if_coarse(distribution, sample, edges, p)
    fields["dist"] = family.frozen(fields["params"])
    fields["params"] = family.shown(fields["params"])
    if impossible:
        counts = np.append(counts, impossible)
        fields |= {
            name: np.append(fields[name], 0) for name in ("expected", "_leverages")
        }
        fields["expected"] *= sample.n / fields["n"]
        fields |= {"statistic": np.float64(np.inf), "pvalue": np.float64(0)}
        fields |= {"pvalue_error": np.float64(0), "n": np.int64(sample.n)}
    if sample.has_nan:
        unknown = "statistic", "pvalue", "pvalue_error", "expected"
        fields |= {name: fields[name] * np.nan for name in unknown} | {"method": "none"}
    notes = family.notes | {"_first": distribution.first_whole, "_names": sample.names}
    return fields | notes | {"observed": counts, "edges": edges}


def _refuse_if_too_slow(family: Family, method: Any) -> None:
    work = family.cost(np.zeros(1)) * len(family.names) ** 2
    if method == "auto" and work > _SLOWEST:
        raise ValueError(
            f"SciPy is too slow at the cdf of `dist`, {family.family.name}, to fit its "
            f"{len(family.names)} parameters to many draws. Fit fewer, or pass"
            " method='asymptotic', which fits them once but can still take minutes."
        )


def _first_fit(sample: Sample, family: Family, edges: Array | None) -> Array:
    """Return a start for the fit. Without `edges`, it is good enough to place them."""
    is_finite = np.isfinite(sample.values)
    values, repeats = sample.values[is_finite], sample.repeats[is_finite]
    if values.size < 1 + (len(family.names) > 1 and not family.is_discrete):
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
    counts: Values = np.bincount(cuts.searchsorted(values), repeats, cuts.size + 1)
    guess = family.guess(values, repeats, cuts, counts)
    if edges is not None:
        return guess
    bounds = family.bounds(guess)
    return bounds.parameters(estimate(counts, family.model(cuts), bounds).start)
