"""The probabilities of a family's bins for many parameters at once, and their cost.

SciPy sums or integrates some distribution functions one value at a time, which is far
too slow for a bootstrap. Those are done here on whole arrays.
"""

import numpy as np
from scipy import special, stats

from corrchi2._sample.adapters.distribution import bin_probabilities, inherits
from corrchi2._typing import Array, ScipyDistribution, Values

# These integrate in a method of their own. Others inherit SciPy's integration.
_INTEGRATING = "genhyperbolic", "geninvgauss"
_FAR_TAIL = 1e-4  # only a smaller upper tail loses enough digits to need its own call
_MOST_SUMMED = 2000  # values of a discrete family; SciPy sums more of them no slower
# The tanh-sinh rule on (0, 1), which also takes a pole at the end of a bin.
_STEPS = np.linspace(-3, 3, 31)
_NODES = special.expit(np.pi * np.sinh(_STEPS))
_WEIGHTS = np.pi / 5 * np.cosh(_STEPS) * _NODES * _NODES[::-1]
_INTEGRATED_WITHIN = 1e-2  # of a total of 1, or the density is too peaked for the rule
# Nanoseconds for the cdf at one value, or for one density. A budget counts these and
# not the clock, so that results repeat. From profiles of benchmarks/families.py.
_USUAL_COST = 250
_SLOW = 2000
_SLOWEST_DENSITY = 4000  # that is worth a thousand calls, to check a cdf
_COSTS = {
    **dict.fromkeys(["beta", "betaprime", "f", "jf_skew_t", "rdist", "t"], 600),
    **dict.fromkeys(["ncf", "ncx2", "rice", "skellam", "zipfian"], _SLOW),
    **dict.fromkeys(["dpareto_lognorm", "truncnorm", "tukeylambda"], _SLOW),
    **dict.fromkeys(["gausshyper", *_INTEGRATING], 1000),
    "nct": 4000,
    **dict.fromkeys(["nchypergeom_fisher", "nchypergeom_wallenius"], 5000),
    **dict.fromkeys(["irwinhall", "kstwo"], 1e5),
    **dict.fromkeys(["ksone", "levy_stable"], 2e6),
    "studentized_range": 2e7,
}


def probabilities(
    family: ScipyDistribution, cuts: Array, arguments: dict[str, Values]
) -> Array:
    """Return the probability of each bin, for arguments that are columns."""
    if _is_summed(family, cuts):
        values = np.arange(family.a, cuts.max() + 1)
        sums = np.insert(family.pmf(values, **arguments).cumsum(axis=-1), 0, 0, axis=-1)
        below = sums[..., values.searchsorted(cuts, "right")]
        return bin_probabilities(below, 1 - below)
    if _is_integrated(family):
        return _integrated(family, cuts, arguments)
    if family.name == "skewnorm":  # which SciPy integrates wherever a tail is small
        z = (cuts - arguments["loc"]) / arguments["scale"]
        skew = 2 * special.owens_t(z, arguments["a"])
        return bin_probabilities(special.ndtr(z) - skew, special.ndtr(-z) + skew)
    below = family.cdf(cuts, **arguments)
    below[np.isinf(below)] = np.nan  # as where a formula overflows
    above = 1 - below
    is_far = (below > 1 - _FAR_TAIL) & np.isfinite(cuts)
    if is_far.any():
        x, *own = (y[is_far] for y in np.broadcast_arrays(cuts, *arguments.values()))
        above[is_far] = family.sf(x, **dict(zip(arguments, own, strict=True)))
    return bin_probabilities(below, above)


def cost(family: ScipyDistribution, cuts: Array) -> float:
    """Return roughly the nanoseconds of `probabilities` for one set of arguments."""
    values = cuts.size * (_NODES.size if _is_integrated(family) else 1)
    if isinstance(family, stats.rv_discrete) and inherits(family, "_cdf"):
        values = max(np.clip(cuts - family.a, 0, None).sum() / cuts.size * 2, values)
        values *= 1 if _is_summed(family, cuts) else cuts.size
    return values * _COSTS.get(family.name, _USUAL_COST)


def has_slow_quantiles(family: ScipyDistribution) -> bool:
    """Tell whether SciPy searches for each quantile on its own."""
    return inherits(family, "_ppf") or _COSTS.get(family.name, 0) >= _SLOW


def has_a_quick_density(family: ScipyDistribution) -> bool:
    """Tell whether a family's density is quick, and not derived from its cdf."""
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return hasattr(family, "pdf") or hasattr(family, "pmf")
    hook = "_pmf" if isinstance(family, stats.rv_discrete) else "_pdf"
    return not inherits(family, hook) and _COSTS.get(family.name, 0) <= _SLOWEST_DENSITY


def _is_summed(family: ScipyDistribution, cuts: Array) -> bool:
    is_discrete = isinstance(family, stats.rv_discrete)
    return (
        is_discrete
        and inherits(family, "_cdf")
        and cuts.max() - family.a < _MOST_SUMMED
    )


def _is_integrated(family: ScipyDistribution) -> bool:
    is_continuous = isinstance(family, stats.rv_continuous)
    return is_continuous and (inherits(family, "_cdf") or family.name in _INTEGRATING)


def _integrated(
    family: ScipyDistribution, cuts: Array, arguments: dict[str, Values]
) -> Array:
    rows = np.broadcast(0, *arguments.values()).shape[:1] or (1,)
    low, high = (end + np.zeros((*rows, 1)) for end in family.support(**arguments))
    edges = np.hstack([low, np.clip(cuts, low, high), high])[..., np.newaxis]
    starts = edges[:, :-1]
    ends = edges[:, 1:]
    # An open bin is mapped onto (0, 1), on the scale of the bins between the cuts.
    scale = np.ptp(cuts) / 4 or np.reshape(arguments["scale"], (-1, 1, 1))
    outward = scale * np.sqrt(_NODES / _NODES[::-1])
    x = np.where(np.isinf(ends), starts + outward, starts + (ends - starts) * _NODES)
    x = np.where(np.isinf(starts), ends - outward, x)
    widths = np.where(
        np.isinf(ends - starts), outward / (2 * _NODES * _NODES[::-1]), ends - starts
    )
    columns = {name: np.reshape(value, (-1, 1, 1)) for name, value in arguments.items()}
    p = np.nan_to_num(family.pdf(x, **columns) * widths, posinf=0) @ _WEIGHTS
    total = p.sum(axis=1, keepdims=True)
    return np.where(abs(total - 1) < _INTEGRATED_WITHIN, p / total, np.nan)
