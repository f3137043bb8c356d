"""Which values the parameters of a SciPy family can take, and which are redundant."""

from typing import Any

import numpy as np
from scipy import stats

from corrchi2._sample.adapters import quick_bins
from corrchi2._sample.adapters.distribution import shape_names
from corrchi2._typing import ScipyDistribution

_OPEN_END = 1e-12  # SciPy moves an open end of a domain inward by less than this
# `loc` or `scale` is redundant if shapes mimic all but this share of a step's effect.
_REDUNDANT = 1e-7
_STEP = 1e-5
_AFFORDABLE = 1e5  # nanoseconds for a value; a slower family is not examined for that
# A standard distribution has some of its mass this near to its start, or to 0.
_WIDE = 3


def of(family: ScipyDistribution, shapes: list[str]) -> tuple[dict[str, Any], set[str]]:
    """Return the range of each parameter, and which must be whole."""
    # SciPy's default check asks for positive shapes.
    is_positive = type(family)._argcheck is stats.rv_continuous._argcheck
    domains = dict.fromkeys(shapes, (0.0 if is_positive else -np.inf, np.inf))
    described = (
        family._shape_info() if shapes and hasattr(family, "_shape_info") else []
    )
    for shape in described:
        ends = np.array(shape.domain, float)
        is_near = np.isclose(ends, ends.round(), 0, _OPEN_END)
        domains[shape.name] = tuple(np.where(is_near, ends.round(), ends))
    # SciPy calls the size of nbinom whole, but takes any positive one.
    whole = {x.name for x in described if x.integrality and family.name != "nbinom"}
    return domains | {"loc": (-np.inf, np.inf), "scale": (0.0, np.inf)}, whole


def redundant(family: ScipyDistribution, domains: dict[str, Any]) -> list[str]:
    """Return those of `loc` and `scale` whose job the shapes can already do."""
    if quick_bins.cost(family, np.zeros(1)) > _AFFORDABLE:
        return []
    names = [*shape_names(family), "loc", "scale"]
    # Any valid shapes will do, as long as they are not special values.
    low, high = np.transpose([domains[name] for name in names[:-2]])
    rising = np.sqrt(np.arange(low.size) + 0.4)
    between = low + (high - low) * rising / (1 + rising)
    shapes = np.where(
        np.isfinite(between), between, np.nan_to_num(low, neginf=0) + rising
    )
    first, last = np.clip(family.support(*shapes), -_WIDE, _WIDE + max(family.a, 0))
    cuts = np.linspace(first, last, 2 * len(names) + 4)[1:-1]

    steps = _STEP * np.eye(len(names))
    moved = (np.r_[shapes, 0, 1] + np.vstack([steps, -steps])).T[..., np.newaxis]
    arguments = dict(zip(names, moved, strict=True))
    up, down = np.split(quick_bins.probabilities(family, cuts, arguments), 2)
    if not np.isfinite(up - down).all():
        return []
    by_shapes, own = np.hsplit((up - down).T, [-2])
    left = own - by_shapes @ np.linalg.lstsq(by_shapes, own, rcond=None)[0]
    is_spare = np.linalg.norm(left, axis=0) < _REDUNDANT * np.linalg.norm(own, axis=0)
    return [name for name, spare in zip(names[-2:], is_spare, strict=True) if spare]
