"""A user's model, as a function from parameters in rows to probabilities in rows."""

import inspect
import reprlib
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from corrchi2._fit.bounds import Bounds
from corrchi2._input.check.layout import Layout, lay_out
from corrchi2._input.check.weights import ROUND_OFF, as_weights
from corrchi2._input.forms import Argument
from corrchi2._input.plain import brief
from corrchi2._input.reading import read
from corrchi2._typing import Array

# Arrays of parameters are tried at these multiples of a small step from the guess.
_PROBES = np.sin(np.arange(1.0, 8))[:, np.newaxis]
_PROBE_STEP = 1e-3
# Nanoseconds that a budget counts: for one entry of an array, and for a plain call.
_WORK_PER_ENTRY = 50
_WORK_PER_CALL = 40_000


class _Rows(np.ndarray):
    """One row for each set of parameters, which a model indexes and sums as one row.

    So ``q[0] += w`` and ``q / q.sum()`` act along the categories, as they were meant.
    """

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[:, key]
        return (part[:, np.newaxis] if part.ndim == 1 else part).view(_Rows)

    def __setitem__(self, key: Any, value: Any) -> None:
        is_one = isinstance(key, int | np.integer)
        np.asarray(self)[:, [key] if is_one else key] = value

    def __array_ufunc__(
        self, ufunc: Any, method: Any, *args: Any, **options: Any
    ) -> Any:
        if method != "__call__":
            options |= {"axis": 1} | ({"keepdims": True} if method == "reduce" else {})
        if "out" in options:
            options["out"] = tuple(map(np.asarray, options["out"]))
        found = getattr(ufunc, method)(*map(np.asarray, args), **options)
        return found.view(_Rows)


class Model:
    """The model's entries in the order of the counts, to which it aligns them."""

    def __init__(
        self, function: Callable[..., Any], counts: Argument, bounds: Bounds
    ) -> None:
        if not callable(function):
            raise TypeError(
                f"`model` must be a function of the parameters, not {brief(function)}. "
                "For known probabilities use chisquare."
            )
        self._function = function
        first = function(*bounds.guess)
        null = read(first, "model")
        self._keys = list(first) if isinstance(first, Mapping) else None
        self._size = null.values.size
        if not as_weights(
            null.values.ravel(), null._replace(name="model(*guess)")
        ).any():
            raise ValueError("`model(*guess)` is 0 for every category. Change `guess`.")
        self.counts, self.layout, self._places = _aligned(counts, null)

        sizes = np.where(bounds.is_bounded | (bounds.guess == 0), 1, bounds.guess)
        steps = _PROBE_STEP * sizes * _PROBES ** np.arange(1, sizes.size + 1)
        self._entries = self._quickest(bounds.parameters(steps))

    @property
    def cost(self) -> float:
        """The work of the model for one set of parameters."""
        work = _WORK_PER_ENTRY * self._size
        if self._entries == self._one_at_a_time:
            work += _WORK_PER_CALL
        return work

    def weights(self, params: Array) -> Array:
        """Return the entries for each row of parameters, as the model scales them."""
        entries = self._entries(params)
        return np.hstack([np.zeros((len(params), 1)), entries])[:, self._places]

    def __call__(self, params: Array) -> Array:
        weights = self.weights(params)
        is_valid = weights >= -ROUND_OFF * weights.max(axis=1, keepdims=True)
        weights = np.where(is_valid, np.maximum(weights, 0), np.nan)
        return weights / weights.sum(axis=1, keepdims=True)

    def _listed(self, output: Any) -> Any:
        return [output[key] for key in self._keys] if self._keys else output

    def _one_at_a_time(self, params: Array) -> Array:
        entries = np.full((len(params), self._size), np.nan)
        for row, values in zip(entries, params, strict=True):
            try:
                output = self._listed(self._function(*values))
            except (
                ArithmeticError,
                ValueError,
            ):  # as from math.log, outside its domain
                continue
            is_plain = isinstance(output, list | tuple | np.ndarray)
            row[:] = np.ravel(output if is_plain else read(output, "model").values)
        return entries

    def _by_entries(self, params: Array) -> Array:
        """Call a model such as ``[a**2, 2 * a * (1 - a), ...]`` on flat arrays."""
        output = self._listed(self._function(*params.T.copy()))
        return np.stack(
            [np.broadcast_to(x, len(params)) for x in output], 1, dtype=float
        )

    def _by_rows(self, params: Array) -> Array:
        """Call a model such as ``poisson.pmf(range(9), mu)`` on columns."""
        output = np.asarray(self._function(*params.T[..., np.newaxis].copy()), float)
        return output.reshape(len(params), self._size)

    def _by_rows_and_tail(self, params: Array) -> Array:
        """The same for ``np.append(pmf, sf)``, which flattens both of its parts."""
        rows, tails = np.split(self._by_rows(params).ravel(), [-len(params)])
        return np.column_stack([rows.reshape(len(params), -1), tails])

    def _by_indexed_rows(self, params: Array) -> Array:
        """Call a model that indexes its result, as in ``q[0] += w``, on columns."""
        columns = (column[:, np.newaxis].copy().view(_Rows) for column in params.T)
        return np.array(self._function(*columns), float).reshape(
            len(params), self._size
        )

    def _quickest(self, probes: Array) -> Callable[[Array], Array]:
        """Return a call on arrays, if one is seen to give the same values."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            wanted = self._one_at_a_time(probes)
            calls = self._by_entries, self._by_rows, self._by_rows_and_tail
            for call in *calls, self._by_indexed_rows:
                if all(
                    _agrees(call, probes[:size], wanted[:size]) for size in (2, None)
                ):
                    return lambda params: self._checked(call, params)
        return self._one_at_a_time

    def _checked(self, call: Callable[[Array], Array], params: Array) -> Array:
        """Return the entries from a call on arrays, unless a plain call disagrees."""
        try:
            entries = call(params)
        except (ArithmeticError, ValueError):
            return self._one_at_a_time(params)
        if _are_close(entries[-1:], self._one_at_a_time(params[-1:])):
            return entries
        self._entries = self._one_at_a_time
        return self._one_at_a_time(params)


def _are_close(ours: Array, theirs: Array) -> bool:
    slack = ROUND_OFF * np.nan_to_num(theirs).max()
    return ours.shape == theirs.shape and np.allclose(ours, theirs, 1e-10, slack, True)


def _agrees(call: Callable[[Array], Array], probes: Array, wanted: Array) -> bool:
    try:
        return _are_close(call(probes), wanted)
    except Exception:  # a function of scalars may fail on arrays in any way
        return False


def _aligned(counts: Argument, null: Argument) -> tuple[Argument, Layout, Any]:
    """Return the counts, their layout, and each one's entry in the model, or 0."""
    is_by_label = counts.is_labelled and null.is_labelled
    if counts.values.size != null.values.size and not is_by_label:
        raise ValueError(
            f"`model` gives {null.values.size} entries, but `f_obs` has "
            f"{counts.values.size} categories. Give one for each, or label both."
        )
    numbers = np.arange(1.0, null.values.size + 1)
    shape = null.values.shape if is_by_label or null.axes else counts.values.shape
    counts, null, layout = lay_out(
        counts, null._replace(values=numbers.reshape(shape)), None
    )
    return counts, layout, layout.rows(null.values)[0].astype(np.intp)


def signature_notes(function: Callable[..., Any], fitted: int) -> dict[str, Any]:
    """Return the names of a model's fitted parameters, and the values of its others."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # as for some compiled functions
        return {}
    names: list[str] = []
    fixed = []
    for each in parameters:
        if each.kind is each.VAR_POSITIONAL:
            names += [f"{each.name}[{i}]" for i in range(fitted - len(names))]
        elif each.kind is not each.KEYWORD_ONLY and len(names) < fitted:
            names.append(each.name)
        elif each.default is not each.empty:
            fixed.append(f"{each.name} = {reprlib.repr(each.default)}")
    return {"_param_names": names if len(names) == fitted else (), "_fixed": fixed}
