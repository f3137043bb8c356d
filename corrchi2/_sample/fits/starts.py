"""Where the fit of a family starts."""

from dataclasses import replace
from itertools import product

import numpy as np

from corrchi2._fit.scoring import deviance
from corrchi2._sample.adapters import quick_bins
from corrchi2._sample.fits.scipy_family import Family
from corrchi2._typing import Array, Integers, Values

# A fit starts from the best of these shapes, and of those that the moments suggest.
_USUAL_SHAPES = 0.5, 2, 0.1, -0.1, 1, 5, 30, 0.9, -1, 1e3
_MOST_STARTS = 500
_MOST_SLOW_STARTS = 16
# A shape that runs off stops at this multiple of its start, or at this value. By then
# it hardly matters, and SciPy's special functions grow slow.
_RUN_OFF = 30
_CEILING = 1e3
_QUARTILES = np.array([0.25, 0.5, 0.75])


def centred(family: Family, values: Array, repeats: Integers) -> Family:
    """Return the family with a fitted `loc` measured from the median of the sample."""
    if "loc" not in family.names:
        return family
    return replace(family, origin=_quartiles(values, repeats)[1])


def capped(family: Family, start: Array) -> Family:
    """Return the family with a limit on how far its shapes can run off."""
    if family.is_discrete:
        return family
    is_shape = np.isin(family.names, family.shapes)
    ceilings = np.maximum(_RUN_OFF * abs(start), _CEILING)
    return replace(family, ceilings=np.where(is_shape, ceilings, np.inf))


def best_start(family: Family, values: Array, repeats: Integers, cuts: Array) -> Array:
    """Return the likeliest of many starts, for rising values in bins between cuts."""
    starts = _starts(family, values, repeats)
    deviances = deviance(
        counts_between(cuts, values, repeats), family.model(cuts)(starts)
    )
    if not deviances.min(initial=np.inf) < np.inf:
        raise ValueError(
            "No valid start was found for the fit of `dist`. Check its parameters and "
            "the sample, or pass a frozen `dist` that is near the data."
        )
    return starts[deviances.argmin()]


def counts_between(cuts: Array, values: Array, repeats: Integers) -> Array:
    return np.bincount(cuts.searchsorted(values), repeats, cuts.size + 1).astype(float)


def _quartiles(values: Array, repeats: Integers) -> Array:
    return values[repeats.cumsum().searchsorted(repeats.sum() * _QUARTILES)]


def _starts(family: Family, values: Array, repeats: Integers) -> Array:
    """Return a row for each set of shapes, with the `loc` and `scale` that suit it."""
    names = family.names
    n = repeats.sum()
    base = family.origin if "loc" in names else family.given["loc"]
    mean = np.float64(repeats @ (values - base) / n)
    variance = np.float64(repeats @ (values - base - mean) ** 2 / n)
    extremes = values[[0, -1]] - base
    if "loc" in names and "scale" not in names:
        extremes = np.ptp(values) * np.array([0.1, 1.1])

    free = [name for name in family.shapes if name in names]
    is_slow = not family.is_discrete and quick_bins.has_slow_quantiles(family.family)
    most = _MOST_SLOW_STARTS if is_slow else _MOST_STARTS
    each = int(most ** (1 / max(len(free), 1)))
    tried = [_shapes(family, name, mean, variance, extremes)[:each] for name in free]
    columns = dict(zip(free, np.array([*product(*tried)]).T[..., None], strict=True))

    if not family.is_discrete:
        quartiles = _quartiles(values, repeats)
        shapes = [columns.get(name, family.given[name]) for name in family.shapes]
        first, median, last = np.atleast_2d(family.family.ppf(_QUARTILES, *shapes)).T
        scale: Values = family.given["scale"]
        if "scale" in names and "loc" in names:
            scale = (quartiles[2] - quartiles[0] or variance**0.5) / (last - first)
        elif "scale" in names:
            scale = abs((quartiles[1] - base or mean) / median)
            scale = np.where(scale < np.inf, scale, np.hypot(mean, variance**0.5))
        columns |= {"loc": -scale * median, "scale": scale}
    return np.stack(np.broadcast_arrays(*(np.ravel(columns[x]) for x in names)), 1)


def _shapes(
    family: Family, name: str, mean: float, variance: float, extremes: Array
) -> list[float]:
    """Return the values of a shape that are worth trying, the likeliest first."""
    given = [x for x in family.given.values() if x > 1]
    cv = variance**0.5 / mean
    # The last two suit shapes that are the ends of the support.
    suggested = [cv, 1 / cv, cv**-2, *extremes]
    if family.is_discrete:
        excess = max(variance - mean, mean / 10)
        suggested = [mean, 1 / mean, 1 / (1 + mean), *(mean / x for x in given)]
        suggested += [x / (x + mean) for x in given]
        suggested += [mean**2 / excess, mean / (mean + excess)]
        suggested += [(variance + mean) / 2, (variance - mean) / 2]
    low, high = family.domains[name]
    tried = family.given[name], *_USUAL_SHAPES[:4], *suggested, *_USUAL_SHAPES[4:]
    return [x for x in tried if low < x < high] or [(low + min(high, low + 2)) / 2]
