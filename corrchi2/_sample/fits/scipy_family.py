"""One of SciPy's families, with some of its parameters left to fit."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from corrchi2._fit.bounds import Bounds
from corrchi2._input.plain import brief
from corrchi2._sample.adapters import quick_bins
from corrchi2._sample.adapters.continuous import ON_A_CIRCLE
from corrchi2._sample.adapters.distribution import family_of, parameters, shape_names
from corrchi2._sample.fits import domains
from corrchi2._typing import Array, Fit, Mask, ScipyDistribution, Values

_NUDGE = 1e-3  # of each parameter, to see what moves with it


@dataclass(frozen=True)
class Family:
    """A SciPy family with parameters to fit."""

    family: ScipyDistribution
    shapes: list[str]
    names: list[str]  # of the parameters to fit
    given: Mapping[str, float]  # every parameter; nan for the shapes of a bare family
    domains: Mapping[str, tuple[float, float]]
    states_loc: bool  # the user gave it, and it is not SciPy's default
    states_scale: bool
    origin: float = 0.0  # a fitted `loc` is relative to this
    ceilings: Array | float = np.inf  # on the size of each fitted parameter

    @property
    def is_discrete(self) -> bool:
        return isinstance(self.family, stats.rv_discrete)

    def moving_ends(self, params: Array) -> Mask:
        """Tell whether each end of the support moves with the fitted parameters."""
        nudged = self.bounds(params).parameters(_NUDGE * np.eye(params.size))
        ends = self.support(params)
        return np.logical_or.reduce([self.support(x) != ends for x in nudged])

    def held_ends(self, params: Array) -> Mask:
        """Tell whether each end of the support is held at a default of SciPy's."""
        # With one end, `loc` places it. Of two, `scale` places the upper.
        is_finite = np.isfinite(self.support(params))
        has_two = is_finite.all() and not self.is_discrete
        is_given = [
            self.states_loc,
            self.states_scale if has_two else self.states_loc,
        ]
        return is_finite & ~self.moving_ends(params) & ~np.array(is_given)

    @property
    def how_to_free_the_ends(self) -> str:
        if self.is_discrete:
            return "To move it, pass a frozen `dist` that gives `loc`."
        return (
            "To fit `loc` and `scale` too, pass fit='all'. If that end is known, pass "
            "a frozen `dist` that gives them."
        )

    @property
    def held_fixed(self) -> list[str]:
        """The parameters that are not fitted, as a summary shows them."""
        fixed = (item for item in self.given.items() if item[0] not in self.names)
        return [f"{name} = {value:g}" for name, value in fixed]

    def arguments(self, params: Iterable[Values]) -> dict[str, Any]:
        """Return every parameter by name, with the fitted ones along the first axis."""
        return {**self.given, **dict(zip(self.names, params, strict=True))}

    def shown(self, params: Array) -> Array:
        return np.where(np.array(self.names) == "loc", params + self.origin, params)

    def frozen(self, params: Array) -> ScipyDistribution:
        arguments = self.arguments(self.shown(params).tolist())
        shapes = [arguments.pop(name) for name in self.shapes]
        return self.family(*shapes, **arguments)

    def bounds(self, guess: Array) -> Bounds:
        low, high = np.transpose([self.domains[name] for name in self.names])
        return Bounds(guess, low, high, is_domain=True)

    def model(self, cuts: Array) -> Callable[[Array], Array]:
        """Return what maps parameters in rows to the probabilities between the cuts."""
        return partial(self._probabilities, self._standard(cuts))

    def cost(self, cuts: Array) -> float:
        """Return the work of that model for one set of parameters."""
        return quick_bins.cost(self.family, self._standard(cuts))

    def _standard(self, cuts: Array) -> Array:
        if self.is_discrete:  # subtracting a fractional `loc` rounds
            return np.round(cuts - self.given["loc"])
        return cuts - self.origin

    def _probabilities(self, cuts: Array, params: Array) -> Array:
        params = np.where(abs(params) <= self.ceilings, params, np.nan)
        arguments = self.arguments(params.T[..., np.newaxis])
        if self.is_discrete:
            del arguments["loc"]
        try:
            with warnings.catch_warnings():  # of parameters that a fit merely tries
                warnings.simplefilter("ignore")
                return quick_bins.probabilities(self.family, cuts, arguments)
        except (ArithmeticError, IndexError, TypeError, ValueError):  # for a bad row
            if len(params) == 1:
                return np.full((1, cuts.size + 1), np.nan)
        return np.vstack(
            [self._probabilities(cuts, x) for x in np.array_split(params, 2)]
        )

    def support(self, params: Array) -> Array:
        return np.array(
            self.family.support(**self.arguments(self.shown(params))), float
        )


def read_family(dist: ScipyDistribution, fit: Fit) -> Family:
    """Return the family of `dist`, with the parameters that `fit` asks for."""
    family = family_of(dist)
    is_usable = isinstance(family, stats.rv_continuous | stats.rv_discrete)
    if not is_usable or hasattr(family, "xk"):
        raise TypeError(
            "With `fit`, `dist` must be one of SciPy's named families, such as "
            f"stats.norm or stats.binom(5, 0.5), not {brief(dist)}."
        )
    is_discrete = isinstance(family, stats.rv_discrete)
    shapes = shape_names(family)
    every = [*shapes, "loc"] if is_discrete else [*shapes, "loc", "scale"]
    defaults = [np.nan] * len(shapes), 0.0, 1.0
    values, loc, scale = defaults if dist is family else parameters(dist)
    if any(map(np.ndim, values)):
        raise ValueError("`dist` has array-valued parameters. Pass scalar ones.")
    ranges, whole = domains.of(family, shapes)
    fittable = [
        name for name in (shapes if is_discrete else every) if name not in whole
    ]
    if fit is True or fit is np.True_:
        names = _usual(family, fittable, ranges, frees_ends=False)
    elif isinstance(fit, str) and fit == "all":
        names = _usual(family, fittable, ranges, frees_ends=True)
    else:
        names = _named(fit, fittable)
    _check_names(names, family, is_bare=dist is family)
    stated = [*every[: len(getattr(dist, "args", ()))], *getattr(dist, "kwds", ())]
    return Family(
        family=family,
        shapes=shapes,
        names=names,
        given=dict(zip(every, [*values, loc, scale], strict=False)),
        domains=ranges,
        states_loc="loc" in stated,
        states_scale="scale" in stated,
    )


def _usual(
    family: ScipyDistribution,
    fittable: list[str],
    ranges: dict[str, tuple[float, float]],
    frees_ends: bool,
) -> list[str]:
    """Return the names to fit: by default, none that places an end."""
    shapes = shape_names(family)
    ends = np.isfinite([family.a, family.b])
    stays = []
    is_continuous = isinstance(family, stats.rv_continuous)
    if is_continuous and shapes and set(shapes) <= set(fittable):
        stays = domains.redundant(family, ranges)
    if not frees_ends:
        # Shapes that do the job of `scale`, as in loguniform, place both ends.
        if ends.any() or stays:
            stays.append("loc")
        if ends.all() and shapes:
            stays.append("scale")
    return [name for name in fittable if name not in stays]


def _named(fit: Fit, fittable: list[str]) -> list[str]:
    names = list(fit) if isinstance(fit, list | tuple | set) else [fit]
    if not all(isinstance(name, str) and name in fittable for name in names):
        raise ValueError(
            f"`fit` must be True or 'all', or name some of {fittable}, not "
            f"{brief(fit)}. A whole number, such as the n of binom, must be given in a "
            "frozen `dist`."
        )
    return [name for name in fittable if name in names]


def _check_names(names: list[str], family: ScipyDistribution, is_bare: bool) -> None:
    lacking = [name for name in shape_names(family) if name not in names]
    if is_bare and lacking:
        raise ValueError(
            f"`fit` leaves {brief(lacking[0])} without a value. Pass a frozen `dist` "
            "that gives it, as in stats.binom(5, 0.5)."
        )
    if not names:
        raise ValueError("`fit` finds nothing in `dist` to fit. Leave it out.")
    if family.name in ON_A_CIRCLE and "loc" in names:
        raise ValueError(
            "`dist` is circular, so its bins would turn with a fitted `loc`. Pass a "
            "frozen `dist`, and name only its shape in `fit`."
        )
