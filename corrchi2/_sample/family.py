"""One of SciPy's families, with some of its parameters left to fit."""

from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from corrchi2._fit.bounds import Bounds
from corrchi2._fit.scoring import deviance
from corrchi2._sample.continuous import ON_A_CIRCLE
from corrchi2._sample.law import bin_chances, parameters, shape_names
from corrchi2._typing import Array, Values

# A fit starts from the best of these shapes, and of those that the moments suggest.
_USUAL_SHAPES = 0.5, 2, 0.1, -0.1, 1, 5, 30, 0.9, -1, 1e3
_MOST_STARTS = 500
_QUARTILES = np.array([0.25, 0.5, 0.75])
_OPEN_END = 1e-12  # SciPy moves an open end of a domain inward by less than this


class Family:
    """The parameters are measured in SciPy's order, a fitted `loc` from `origin`."""

    def __init__(self, dist: Any, fit: Any) -> None:
        self.family = family = getattr(dist, "dist", dist)
        is_usable = isinstance(family, stats.rv_continuous | stats.rv_discrete)
        if not is_usable or hasattr(family, "xk"):
            raise TypeError(
                "With `fit`, `dist` must be one of SciPy's named families, such as "
                f"stats.norm or stats.binom(5, 0.5), not {dist!r}."
            )
        self.is_discrete, self.origin = isinstance(family, stats.rv_discrete), 0.0
        self._shapes = shape_names(family)
        every = [*self._shapes, "loc", "scale"][: -1 if self.is_discrete else None]
        given = [np.nan] * len(self._shapes), 0.0, 1.0
        shapes, *others = given if dist is family else parameters(dist)
        if any(map(np.ndim, shapes)):
            raise ValueError("`dist` has array-valued parameters. Pass scalar ones.")
        self._given = dict(zip(every, [*shapes, *others], strict=False))
        self._domains, whole = _domains(family, self._shapes)
        fittable = [
            x for x in every if x not in whole and (x != "loc" or not self.is_discrete)
        ]
        self.names = self._usual(fittable) if fit is True else _named(fit, fittable)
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

    def _usual(self, fittable: list[str]) -> list[str]:
        """Return what a statistician fits: not what places an end of the support."""
        ends = np.isfinite([self.family.a, self.family.b])
        stays = ["loc"] * bool(ends.any()) + ["scale"] * bool(
            ends.all() and self._shapes
        )
        return [name for name in fittable if name not in stays]

    @property
    def notes(self) -> dict[str, Any]:
        """What a result keeps of the family, for its summary."""
        fixed = (item for item in self._given.items() if item[0] not in self.names)
        return {
            "_null": f"a fitted {self.family.name} distribution",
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
        return Bounds(
            guess, *np.transpose([self._domains[name] for name in self.names])
        )

    def chances(self, cuts: Array, params: Array) -> Array:
        """Return the chances of the bins between these cuts, for parameters in rows."""
        arguments = self.arguments(params.T[..., np.newaxis])
        cuts = cuts - self.origin
        if self.is_discrete:  # subtracting a fractional `loc` rounds
            cuts = np.round(cuts - arguments.pop("loc"))
        return bin_chances(
            self.family.cdf(cuts, **arguments), self.family.sf(cuts, **arguments)
        )

    def support(self, params: Array) -> Array:
        return np.array(
            self.family.support(**self.arguments(self.shown(params))), float
        )

    def guess(
        self, values: Array, repeats: Values, cuts: Array, counts: Values
    ) -> Array:
        """Return the likeliest of many starts, given rising values and their bins."""
        n = repeats.sum()
        quartiles = values[repeats.cumsum().searchsorted(n * _QUARTILES)]
        if "loc" in self.names:
            self.origin = quartiles[1]
        base = self.origin if "loc" in self.names else self._given["loc"]
        mean = repeats @ (values - base) / n
        variance = repeats @ (values - base - mean) ** 2 / n
        free = [name for name in self._shapes if name in self.names]
        each = int(_MOST_STARTS ** (1 / max(len(free), 1)))
        tried = [self._starts(name, mean, variance)[:each] for name in free]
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
        deviances = deviance(counts, self.chances(cuts, starts))
        if not deviances.min(initial=np.inf) < np.inf:
            raise ValueError(
                "No valid start was found for the fit of `dist`. Check its parameters "
                "and the sample, or pass a frozen `dist` that is near the data."
            )
        return starts[deviances.argmin()]

    def _starts(self, name: str, mean: Values, variance: Values) -> list[float]:
        """Return the values of a shape that are worth trying, the likeliest first."""
        given = [x for x in self._given.values() if x > 1]
        cv = variance**0.5 / mean
        suggested = [cv, 1 / cv, cv**-2]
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
            f"`fit` must be True, or name some of {fittable}, not {fit!r}. A whole "
            "number, such as the n of binom, must be given in a frozen `dist`."
        )
    return [name for name in fittable if name in names]


def _domains(family: Any, shapes: list[str]) -> tuple[dict[str, Any], set[str]]:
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
