"""From the `dist` that users pass to a `Distribution`."""

import numpy as np

from corrchi2._input.plain import as_floats, brief
from corrchi2._sample.adapters.continuous import Continuous
from corrchi2._sample.adapters.discrete import Listed, Rounded, Stepped
from corrchi2._sample.adapters.distribution import Distribution, family_of
from corrchi2._typing import ScipyDistribution


def as_distribution(
    dist: ScipyDistribution, resolution: float | None = None
) -> Distribution:
    """Check `dist`, and return the distribution of values recorded to `resolution`."""
    methods = ("ccdf", "icdf") if hasattr(dist, "icdf") else ("sf", "ppf")
    is_usable = all(hasattr(dist, name) for name in (*methods, "cdf", "support"))
    if not is_usable or isinstance(dist, type) or getattr(dist, "numargs", None):
        raise TypeError(
            "`dist` must be a SciPy distribution with all its parameters given, "
            f"such as stats.gamma(2) or stats.Normal(), not {brief(dist)}."
        )
    low, high = (np.float64(end) for end in dist.support())
    if np.ndim(low) or not low <= high:
        raise ValueError(
            "`dist` has invalid or array-valued parameters. Pass one distribution "
            "with valid scalar parameters."
        )
    family = family_of(dist)
    # The new classes are private, and asking a continuous one for its pmf can fail.
    kinds = {kind.__name__ for kind in type(family).__mro__}
    if kinds & {"rv_discrete", "DiscreteDistribution"}:
        if resolution is not None:
            raise ValueError(
                "`resolution` is for a continuous `dist`, but this one is discrete. "
                "Leave it out, or pass `edges` to binned_test."
            )
        return Listed(dist) if hasattr(family, "xk") else Stepped(dist, low, high)
    distribution = Continuous(dist, low, high)
    if resolution is None:
        return distribution
    step = as_floats(resolution, "resolution")
    if step.ndim or not 0 < step < np.inf:
        raise ValueError(
            f"`resolution` must be one positive number, not {brief(resolution)}. Pass "
            "the step to which the sample was rounded, such as 1 or 0.01."
        )
    return Rounded(distribution, float(step))
