"""SciPy's discrete distributions, and continuous ones whose values are rounded."""

from abc import abstractmethod
from functools import partial

import numpy as np

from corrchi2._engine.arithmetic.poisson import log_poisson
from corrchi2._sample.adapters.continuous import Continuous
from corrchi2._sample.adapters.distribution import (
    ROUNDING,
    Density,
    Distribution,
    family_of,
    finite_size,
    inherits,
    is_builtin,
    parameters,
)
from corrchi2._sample.adapters.gaps import is_gap
from corrchi2._sample.adapters.quick_bins import has_a_quick_density
from corrchi2._typing import Array, Integers, ScipyDistribution, Values

# A recorded value is on the grid of its resolution within this share of a step.
ON_GRID = 1e-3
_ON_HALF_STEP = 1e-9  # and an end of the support is on a half step within this
# Some distributions, such as zipf, have a cdf only as a sum over every atom up to
# there.
_MOST_SUMMED = 10**5


def _shift_rounding(x: Array, loc: float, rounding: float) -> Array:
    """Return how far adding `loc`, or their own rounding, can move atoms near `x`."""
    return max(rounding, ROUNDING) * np.maximum(finite_size(x), abs(loc))


class Discrete(Distribution):
    """A distribution on atoms, which are numbered by whole floats."""

    @abstractmethod
    def atom(self, number: Values) -> Values:
        """Return the value of the atom with each number."""

    @abstractmethod
    def number(self, x: Array) -> Array:
        """Return the number of the last atom up to each x."""

    def edges(self, cuts: Array) -> Array:
        """Return the edges of the bins that end at these atoms, and of the last."""
        return np.r_[self.low - 1, cuts, self.high]

    def masses(self, numbers: Array) -> Array:
        """Return the probability of each atom, for rising numbers."""
        ends = self.atom(np.stack([numbers - 1, numbers], axis=1).ravel())
        return self.probabilities(np.r_[-np.inf, ends, np.inf])[1::2]

    def landmarks(self) -> Array:
        """Return the numbers of atoms that may be heavy, though far from the median."""
        ends = np.array([self.low, self.high])
        return self.number(ends[np.isfinite(ends)])

    def within_reach(self, levels: Array) -> Array:
        """Return those of these levels whose quantiles are affordable."""
        return levels

    def floor(self, x: Array) -> Array:
        return self.atom(self.number(x))

    def is_covered(self, first: float, last: float) -> bool:
        reaches = self.floor(np.array([last]))[0] >= self.high
        starts = first <= self.low or np.isclose(first, self.low, ROUNDING, 0)
        return bool(starts and reaches)


class Stepped(Discrete):
    """A distribution on whole numbers plus `loc`."""

    density_name = "pmf"

    def __init__(self, dist: ScipyDistribution, low: float, high: float) -> None:
        self._loc = 0.0
        self._is_summed = False
        self._family = family_of(dist)
        if hasattr(dist, "icdf"):
            self._cdf = dist.cdf
            self._sf = dist.ccdf
            self._ppf = dist.icdf
            self._logpmf = dist.logpmf
        else:
            # Subtracting a fractional `loc` rounds, and some distributions need whole
            # numbers.
            shapes, self._loc, _ = parameters(dist)
            distribution = family_of(dist)(*shapes)
            self._is_summed = inherits(distribution.dist, "_cdf")
            self._cdf = distribution.cdf
            self._sf = distribution.sf
            self._ppf = distribution.ppf
            self._logpmf = distribution.logpmf
            self.is_scipys_own = is_builtin(self._family)
            if self.is_scipys_own and self._family.name == "poisson" and shapes[0] > 0:
                # SciPy's formula loses a digit for each power of ten in the mean.
                self._logpmf = partial(log_poisson, mean=float(shapes[0]))
        self.low, self.high = self.atom(np.round(np.array([low, high]) - self._loc))

    @property
    def first_whole(self) -> float | None:
        return None if self._loc % 1 else self.low

    def atom(self, number: Array) -> Values:
        return number + self._loc

    def number(self, x: Array) -> Array:
        return np.floor(x - self._loc + self._fuzz(x))

    def _fuzz(self, x: Array, rounding: float = ROUNDING) -> Values:
        if self._loc % 1:
            return _shift_rounding(x, self._loc, rounding)
        return np.zeros(np.shape(x))

    def ppf(self, q: Array) -> Values:
        return self.atom(self._ppf(q))

    def within_reach(self, levels: Array) -> Array:
        if not self._is_summed:
            return levels
        return levels[levels < self._cdf(self._ppf(0.5) + _MOST_SUMMED)]

    def tails(self, cuts: Array) -> tuple[Array, Array]:
        return self._cdf(self.number(cuts)), self._sf(self.number(cuts))

    def density(self, edges: Array) -> Density | None:
        if self._is_summed or not has_a_quick_density(self._family):
            return None
        first, last = self.number(np.array([self.low, self.high]))
        ends = np.clip(
            np.r_[-np.inf, self.number(edges[1:-1]), np.inf], first - 1, last
        )
        # Each atom is spread over the unit around its number.
        return Density(lambda x: np.exp(self._logpmf(np.round(x))), ends + 0.5)

    def place(self, x: Array, rounding: float) -> tuple[Array, Values]:
        numbers = np.round(x - self._loc)
        atoms = self.atom(numbers)
        inside = np.isfinite(x) & (self.low <= atoms) & (atoms <= self.high)
        inside[inside] = abs(x[inside] - atoms[inside]) <= self._fuzz(
            x[inside], rounding
        )
        distinct, places = np.unique(numbers[inside], return_inverse=True)
        gaps = is_gap(lambda j: self._logpmf(np.round(j)), self._ppf, distinct)
        inside[inside] = ~gaps[places]
        return atoms, inside


class Listed(Discrete):
    """A distribution given by its values and their probabilities."""

    def __init__(self, dist: ScipyDistribution) -> None:
        family = family_of(dist)
        self._loc = parameters(dist)[1]
        self._masses = family.pk[family.pk > 0]
        self._atoms = family.xk[family.pk > 0] + float(self._loc)
        self.low, self.high = self._atoms[[0, -1]]

    def atom(self, number: Array | Integers) -> Values:
        padded = np.append(-np.inf, self._atoms)
        return padded.take(np.asarray(number, dtype=np.intp) + 1, mode="clip")

    def number(self, x: Array, rounding: float = ROUNDING) -> Array:
        raised = x + _shift_rounding(x, self._loc, rounding)
        return self._atoms.searchsorted(raised, "right") - 1.0

    def landmarks(self) -> Array:
        return 1.0 * self._masses.argsort()[::-1]

    def ppf(self, q: Array) -> Values:
        return self.atom(self._masses.cumsum().searchsorted(q))

    def tails(self, cuts: Array) -> tuple[Array, Array]:
        at = self.number(cuts).astype(np.intp)
        return self._masses.cumsum()[at], self._masses[::-1].cumsum()[::-1][at + 1]

    def place(self, x: Array, rounding: float) -> tuple[Array, Values]:
        atoms = self.atom(self.number(x, rounding))
        return atoms, abs(x - atoms) <= _shift_rounding(x, self._loc, rounding)


class Rounded(Discrete):
    """A continuous distribution, recorded to the nearest multiple of `step`."""

    def __init__(self, distribution: Continuous, step: float) -> None:
        self._law = distribution
        self._step = step
        self.is_scipys_own = distribution.is_scipys_own
        # An end of the support that lies on a half step rounds inward.
        first = np.floor(distribution.low / step + 0.5 + _ON_HALF_STEP)
        last = np.ceil(distribution.high / step - 0.5 - _ON_HALF_STEP)
        self.low, self.high = self.atom(first), self.atom(last)

    def atom(self, number: Array | float) -> Values:
        return number * self._step

    def number(self, x: Array) -> Array:
        return np.floor(x / self._step + ON_GRID)

    def edges(self, cuts: Array) -> Array:
        return np.r_[self.low - self._step, cuts, self.high] + self._step / 2

    def thresholds(self, cuts: Array) -> Array:
        return self.floor(cuts) + self._step / 2

    def is_covered(self, first: float, last: float) -> bool:
        return super().is_covered(first, last) or self._law.is_covered(first, last)

    def ppf(self, q: Array) -> Values:
        return self.atom(np.round(self._law.ppf(q) / self._step))

    def tails(self, cuts: Array) -> tuple[Array, Array]:
        return self._law.tails(cuts + self._step / 2)

    def density(self, edges: Array) -> Density | None:
        return self._law.density(self.thresholds(edges))

    def place(self, x: Array, rounding: float) -> tuple[Array, Values]:
        numbers = np.round(x / self._step)
        inside = np.isfinite(x)
        misses = abs(x[inside] / self._step - numbers[inside])
        is_off = misses > ON_GRID + rounding * abs(numbers[inside])
        if is_off.any():
            raise ValueError(
                f"`sample` holds {x[inside][is_off][0]}, which is not a multiple of "
                f"`resolution` = {self._step}. Round the sample to it, or shift both "
                "the sample and `dist` so that it is."
            )
        atoms = self.atom(numbers)
        distinct, places = np.unique(numbers[inside], return_inverse=True)
        # A step whose mass merely underflows is possible too.
        is_possible = self.masses(distinct) > 0
        unsure = self.atom(distinct[~is_possible])
        is_possible[~is_possible] = self._law.place(unsure, rounding)[1]
        inside[inside] = is_possible[places]
        return atoms, inside
