"""One of SciPy's families, with some of its parameters left to fit."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from corrchi2._fit.bounds import Bounds
from corrchi2._fit.scoring import deviance
from corrchi2._sample import domains, quick_bins
from corrchi2._sample.continuous import ON_A_CIRCLE
from corrchi2._sample.distribution import (
    family_name,
    family_of,
    parameters,
    shape_names,
)
from corrchi2._typing import Array, Values

# A fit starts from the best of these shapes, and of those that the moments suggest.
_USUAL_SHAPES = 0.5, 2, 0.1, -0.1, 1, 5, 30, 0.9, -1, 1e3
_MOST_STARTS, _MOST_SLOW_STARTS = 500, 16
# A shape that runs off stops at this multiple of its start, or at this value. By then
# it hardly matters, and SciPy's special functions grow slow.
_RUN_OFF, _CEILING = 30, 1e3
_NUDGE = 1e-3  # of each parameter, to see what moves with it
_QUARTILES = np.array([0.25, 0.5, 0.75])


class Family:
    """A SciPy family with parameters to fit. A fitted `loc` is relative to `origin`."""

    def __init__(self, dist: Any, fit: Any) -> None:
        self.family = family = family_of(dist)
        is_usable = isinstance(family, stats.rv_continuous | stats.rv_discrete)
        if not is_usable or hasattr(family, "xk"):
            raise TypeError(
                "With `fit`, `dist` must be one of SciPy's named families, such as "
                f"stats.norm or stats.binom(5, 0.5), not {dist!r}."
            )
        self.is_discrete, self.origin = isinstance(family, stats.rv_discrete), 0.0
        self._ceilings: Values = np.inf
        self._shapes = shape_names(family)
        every = [*self._shapes, "loc", "scale"][: -1 if self.is_discrete else None]
        given = [np.nan] * len(self._shapes), 0.0, 1.0
        shapes, *others = given if dist is family else parameters(dist)
        if any(map(np.ndim, shapes)):
            raise ValueError("`dist` has array-valued parameters. Pass scalar ones.")
        self._given = dict(zip(every, [*shapes, *others], strict=False))
        self._domains, whole = domains.of(family, self._shapes)
        fittable = [
            x for x in every if x not in whole and (x != "loc" or not self.is_discrete)
        ]
        stated = [*every[: len(getattr(dist, "args", ()))], *getattr(dist, "kwds", ())]
        self._states_loc, self._states_scale = "loc" in stated, "scale" in stated
        if fit is True or (isinstance(fit, str) and fit == "all"):
            self.names = self._usual(fittable, frees_ends=fit is not True)
        else:
            self.names = _named(fit, fittable)
        lacking = [x for x in self._shapes if x not in self.names and dist is family]
        if lacking:
            raise ValueError(
                f"`fit` leaves {lacking[0]!r} without a value. Pass a frozen `dist` "
                "that gives it, as in stats.binom(5, 0.5)."
            )
        if not self.names:
            raise ValueError("`fit` finds nothing in `dist` to fit. Leave it out.")
        if family.name in ON_A_CIRCLE and "loc" in self.names:
            raise ValueError(
                "`dist` is circular, so its bins would turn with a fitted `loc`. Pass "
                "a frozen `dist`, and name only its shape in `fit`."
            )

    def _usual(self, fittable: list[str], frees_ends: bool) -> list[str]:
        """Return the names to fit: by default, none that places an end."""
        ends = np.isfinite([self.family.a, self.family.b])
        stays = []
        if self._shapes and set(self._shapes) <= set(fittable) and not self.is_discrete:
            stays = domains.redundant(self.family, self._domains)
        if not frees_ends:
            # Shapes that do the job of `scale`, as in loguniform, place both ends.
            stays += ["loc"] * bool(ends.any() or stays)
            stays += ["scale"] * bool(ends.all() and self._shapes)
        return [name for name in fittable if name not in stays]

    def moving_ends(self, params: Array) -> Values:
        """Tell whether each end of the support moves with the fitted parameters."""
        nudged = self.bounds(params).parameters(_NUDGE * np.eye(params.size))
        ends = self.support(params)
        return np.any([self.support(x) != ends for x in nudged], axis=0)

    def held_ends(self, params: Array) -> Values:
        """Tell whether each end of the support is held at a default of SciPy's."""
        # With one end, `loc` places it. Of two, `scale` places the upper.
        is_finite = np.isfinite(self.support(params))
        has_two = is_finite.all() and not self.is_discrete
        is_given = [
            self._states_loc,
            self._states_scale if has_two else self._states_loc,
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
    def notes(self) -> dict[str, Any]:
        """What a result keeps of the family, for its summary."""
        fixed = (item for item in self._given.items() if item[0] not in self.names)
        return {
            "_null": f"a fitted {family_name(self.family)} distribution",
            "_param_names": self.names,
            "_fixed": [f"{name} = {value:g}" for name, value in fixed],
        }

    def arguments(self, params: Any) -> dict[str, Any]:
        """Return every parameter by name, with the fitted ones along the first axis."""
        return self._given | dict(zip(self.names, params, strict=True))

    def shown(self, params: Array) -> Array:
        return params + self.origin * (np.array(self.names) == "loc")

    def frozen(self, params: Array) -> Any:
        arguments = self.arguments(self.shown(params).tolist())
        shapes = [arguments.pop(name) for name in self._shapes]
        return self.family(*shapes, **arguments)

    def bounds(self, guess: Array) -> Bounds:
        low, high = np.transpose([self._domains[name] for name in self.names])
        return Bounds(guess, low, high, is_domain=True)

    def model(self, cuts: Array) -> Callable[[Array], Array]:
        """Return what maps parameters in rows to the probabilities between the cuts."""
        return partial(self._probabilities, self._standard(cuts))

    def cost(self, cuts: Array) -> float:
        """Return the work of that model for one set of parameters."""
        return quick_bins.cost(self.family, self._standard(cuts))

    def _standard(self, cuts: Array) -> Values:
        if self.is_discrete:  # subtracting a fractional `loc` rounds
            return np.round(cuts - self._given["loc"])
        return cuts - self.origin

    def _probabilities(self, cuts: Array, params: Array) -> Array:
        params = np.where(abs(params) <= self._ceilings, params, np.nan)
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

    def guess(
        self,
        values: Array,
        repeats: Values,
        cuts: Array,
        counts: Values,
        is_refit: bool = False,
    ) -> Array:
        """Return the likeliest of many starts, given rising values and their bins."""
        n = repeats.sum()
        quartiles = values[repeats.cumsum().searchsorted(n * _QUARTILES)]
        if "loc" in self.names and not is_refit:
            self.origin = quartiles[1]
        base = self.origin if "loc" in self.names else self._given["loc"]
        mean = repeats @ (values - base) / n
        variance = repeats @ (values - base - mean) ** 2 / n
        free = [name for name in self._shapes if name in self.names]
        is_slow = not self.is_discrete and quick_bins.has_slow_quantiles(self.family)
        most = _MOST_SLOW_STARTS if is_slow else _MOST_STARTS
        each = int(most ** (1 / max(len(free), 1)))
        extremes = values[[0, -1]] - base
        if "loc" in self.names and "scale" not in self.names:
            extremes = np.ptp(values) * np.array([0.1, 1.1])
        tried = [self._starts(name, mean, variance, extremes)[:each] for name in free]
        columns = dict(
            zip(free, np.array([*product(*tried)]).T[..., None], strict=True)
        )
        if not self.is_discrete:
            shapes = [(self._given | columns)[name] for name in self._shapes]
            first, median, last = np.atleast_2d(self.family.ppf(_QUARTILES, *shapes)).T
            scale: Values = self._given["scale"]
            if "scale" in self.names and "loc" in self.names:
                scale = (quartiles[2] - quartiles[0] or variance**0.5) / (last - first)
            elif "scale" in self.names:
                scale = abs((quartiles[1] - base or mean) / median)
                scale = np.where(scale < np.inf, scale, np.hypot(mean, variance**0.5))
            columns |= {"loc": -scale * median, "scale": scale}
        starts = np.stack(
            np.broadcast_arrays(*(np.ravel(columns[x]) for x in self.names)), 1
        )
        deviances = deviance(counts, self.model(cuts)(starts))
        if not deviances.min(initial=np.inf) < np.inf:
            raise ValueError(
                "No valid start was found for the fit of `dist`. Check its parameters "
                "and the sample, or pass a frozen `dist` that is near the data."
            )
        best = starts[deviances.argmin()]
        if not (self.is_discrete or is_refit):
            is_shape = np.isin(self.names, self._shapes)
            self._ceilings = np.where(
                is_shape, np.maximum(_RUN_OFF * abs(best), _CEILING), np.inf
            )
        return best

    def _starts(
        self, name: str, mean: Values, variance: Values, extremes: Array
    ) -> list[float]:
        """Return the values of a shape that are worth trying, the likeliest first."""
        given = [x for x in self._given.values() if x > 1]
        cv = variance**0.5 / mean
        # The last two suit shapes that are the ends of the support.
        suggested = [cv, 1 / cv, cv**-2, *extremes]
        if self.is_discrete:
            excess = max(variance - mean, mean / 10)
            suggested = [mean, 1 / mean, 1 / (1 + mean), *(mean / x for x in given)]
            suggested += [x / (x + mean) for x in given]
            suggested += [mean**2 / excess, mean / (mean + excess)]
            suggested += [(variance + mean) / 2, (variance - mean) / 2]
        low, high = self._domains[name]
        tried = self._given[name], *_USUAL_SHAPES[:4], *suggested, *_USUAL_SHAPES[4:]
        return [x for x in tried if low < x < high] or [(low + min(high, low + 2)) / 2]


def _named(fit: Any, fittable: list[str]) -> list[str]:
    names = list(fit) if isinstance(fit, list | tuple | set) else [fit]
    if not all(isinstance(name, str) and name in fittable for name in names):
        raise ValueError(
            f"`fit` must be True or 'all', or name some of {fittable}, not {fit!r}. A "
            "whole number, such as the n of binom, must be given in a frozen `dist`."
        )
    return [name for name in fittable if name in names]
