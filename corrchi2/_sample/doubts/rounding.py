"""A warning for a rounded sample that is tested as if it were not."""

import numpy as np

from corrchi2._sample.adapters.discrete import ON_GRID
from corrchi2._sample.adapters.distribution import Distribution
from corrchi2._sample.bins.observations import Sample
from corrchi2._typing import Array
from corrchi2._warnings import warn_accuracy

# One repeated value may be chance, or a copied record.
_FEWEST_REPEATS = 2
# Rounding matters if it shifts the statistic by this many standard deviations, which
# raises the rate of false rejections from 0.05 to about 0.075.
_HARMFUL = 0.2
# The least gap between values may be up to this many steps, each met within this share.
_MOST_STEPS = 10
_NEAR_GRID = 0.02


def warn_if_coarse(
    distribution: Distribution, sample: Sample, edges: Array, p: Array
) -> None:
    """Warn if the sample's rounding moves enough probability between these bins."""
    values = sample.values
    repeats = sample.repeats
    if values.size < 2 or sample.n - values.size < _FEWEST_REPEATS:
        return
    cuts = edges[1:-1]
    step = step_of(values)
    if step:
        steps = np.floor((cuts - values[0]) / step + _NEAR_GRID)
        moved = values[0] + step * (steps + 0.5)
    else:  # an uneven grid, as of significant digits, shows between repeated values
        after = values.searchsorted(cuts, "right").clip(1, values.size - 1)
        left, right = values[after - 1], values[after]
        shows = (
            (np.minimum(repeats[after - 1], repeats[after]) > 1)
            & (left <= cuts)
            & (cuts < right)
        )
        moved = np.where(shows, (left + right) / 2, cuts)
    recorded = distribution.probabilities(np.r_[edges[0], np.sort(moved), edges[-1]])[
        p > 0
    ]
    shift = sample.n * np.sum((recorded - p[p > 0]) ** 2 / p[p > 0])
    if shift > _HARMFUL * np.sqrt(2 * (recorded.size - 1)):
        remedy = "`edges` halfway between its values"
        if sample.listed is not None:
            remedy = "the limits of its classes as `edges`"
        # `resolution` refuses a grid that does not pass through 0.
        shown = float(f"{step or np.nan:.6g}")
        if (abs(values / shown - np.round(values / shown)) < ON_GRID).all():
            either = f", or {remedy}" if sample.listed is not None else ""
            remedy = f"resolution={shown:g}{either}"
        warn_accuracy(
            "`sample` looks rounded, so coarsely that a true `dist` would be rejected "
            f"too often. Pass {remedy}."
        )


def step_of(values: Array) -> float | None:
    """Return the step of an even grid that holds these rising values, if any."""
    gaps = np.diff(values)
    for parts in range(1, _MOST_STEPS + 1):
        steps = gaps / gaps.min() * parts
        # A wide gap multiplies the rounding of the least, so it gets a second look.
        step = gaps.sum() / steps.round().sum()
        if (abs(gaps / step - (gaps / step).round()) < _NEAR_GRID).all():
            return float(step)
    return None
