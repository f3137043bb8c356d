"""What the binning asks of a distribution, whichever of SciPy's kinds it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from corrchi2._typing import Array, ScipyDistribution, Values

# SciPy shifts and scales atoms and the ends of a support, which rounds by about this.
ROUNDING = 8 * float(np.finfo(np.float64).eps)
# A bin that holds only the rounding of an end of the support is less likely than this,
# even at a pole of the density.
SLIVER = 1e-6


class Density(NamedTuple):
    """A function whose integrals between these edges are the bins' probabilities."""

    at: Callable[[Array], Array]
    edges: Array


class Distribution(ABC):
    """A fully specified univariate distribution."""

    low: float
    high: float
    is_scipys_own = False
    density_name = "pdf"

    @property
    def first_whole(self) -> float | None:
        """The least value, if the distribution takes only whole numbers."""
        return None

    def floor(self, x: Array) -> Array:
        """Return each x, moved down to the nearest value at which a bin can end."""
        return x

    def thresholds(self, cuts: Array) -> Array:
        """Return the argument of the cdf that gives the probability up to each cut."""
        return self.floor(cuts)

    @abstractmethod
    def ppf(self, q: Values) -> Values:
        """Return the quantiles."""

    @abstractmethod
    def tails(self, cuts: Array) -> tuple[Array, Array]:
        """Return P(X <= c) and P(X > c), for cuts from `floor` inside the support."""

    def density(self, edges: Array) -> Density | None:
        """Return the density for these bins, if it is quick and apart from the cdf."""
        return None

    @abstractmethod
    def place(self, x: Array, rounding: float) -> tuple[Array, Values]:
        """Return the values moved onto the support, and which of them are possible.

        `rounding` is their own relative rounding.
        """

    def inward(self, x: Array, rounding: float) -> Array:
        """Move each value at the end of a piece of the support just into that piece."""
        return x

    @abstractmethod
    def is_covered(self, first: float, last: float) -> bool:
        """Tell whether the support lies between these."""

    def probabilities(self, edges: Array) -> Array:
        """Return the probability of each bin (a, b]. Outer bins include the tails."""
        cuts = self.floor(edges[1:-1])
        inner = (self.low <= cuts) & (cuts < self.high)
        below = np.where(cuts >= self.high, 1.0, 0.0)
        above = np.where(cuts < self.low, 1.0, 0.0)
        if inner.any():
            below[inner], above[inner] = self.tails(cuts[inner])
        return bin_probabilities(below, above)


def bin_probabilities(below: Array, above: Array) -> Array:
    """Return each bin's probability, from both tails at the cuts on the last axis."""
    lower = np.diff(below, prepend=0, append=1)
    upper = -np.diff(above, prepend=1, append=0)
    # Each from its smaller tail, so that a far bin keeps its digits.
    return np.maximum(np.where(np.insert(below, 0, 0, axis=-1) < 0.5, lower, upper), 0)


def finite_size(x: Array | float) -> Values:
    """Return the size by which `x` rounds, which is 0 where it is not finite."""
    return abs(np.where(np.isfinite(x), x, 0))


def family_of(dist: ScipyDistribution) -> Any:
    """Return the family of a frozen distribution, and anything else as it is."""
    # Two families have a `dist` of their own, which is no distribution.
    is_family = isinstance(dist, stats.rv_continuous | stats.rv_discrete)
    return dist if is_family else getattr(dist, "dist", dist)


def inherits(family: ScipyDistribution, hook: str) -> bool:
    """Tell whether a family leaves a method, such as "_cdf", to SciPy's generic one."""
    is_discrete = isinstance(family, stats.rv_discrete)
    base = stats.rv_discrete if is_discrete else stats.rv_continuous
    return getattr(type(family), hook) is getattr(base, hook)


def is_builtin(family: ScipyDistribution) -> bool:
    """Tell whether a family, old or new, is one that SciPy itself defines."""
    return type(family).__module__.startswith("scipy.")


def shape_names(dist: ScipyDistribution) -> list[str]:
    shapes = getattr(family_of(dist), "shapes", None)
    return shapes.replace(",", " ").split() if shapes else []


def parameters(dist: ScipyDistribution) -> tuple[list[Any], float, float]:
    """Return the shapes, loc and scale of a distribution of the old kind."""
    names = shape_names(dist)
    given = dict(zip([*names, "loc", "scale"], getattr(dist, "args", ()), strict=False))
    given |= getattr(dist, "kwds", {})
    return (
        [given[name] for name in names],
        float(given.get("loc", 0)),
        float(given.get("scale", 1)),
    )


def describe(dist: ScipyDistribution) -> str:
    """Return a distribution as it would be typed, such as "poisson(3)"."""
    family = family_of(dist)
    if not hasattr(family, "shapes"):
        return (
            type(dist).__name__ if "\n" in str(dist) or "<" in str(dist) else str(dist)
        )
    if family.name == "Distribution" and family is dist:
        return f"the given {family_name(family)}"
    given = [f"{x:g}" if np.ndim(x) == 0 else "..." for x in getattr(dist, "args", ())]
    given += [f"{name}={x}" for name, x in getattr(dist, "kwds", {}).items()]
    return f"{family_name(family)}({', '.join(given)})"


def family_name(family: ScipyDistribution) -> str:
    """Return the name of a family, or that of its class if it was given none."""
    if family.name != "Distribution":
        return str(family.name)
    # Given `values`, rv_discrete builds a class that users never name.
    name = type(family).__name__.removesuffix("_gen")
    return "rv_discrete" if name == "rv_sample" else name
