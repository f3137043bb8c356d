"""The way into the kernels: any shapes in, cache-sized blocks through them."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from corrchi2._formulas.careful.elementwise import take
from corrchi2._formulas.repaired import Repaired
from corrchi2._typing import Array, Values

_POINTS_PER_BLOCK = 2**14
# Blocks are smaller where the shapes vary, since each shape then needs arrays too.
_VARIED_POINTS_PER_BLOCK = 2**13
# Quadrature spends about a thousand points on each distribution.
_LAWS_PER_BLOCK = 2**8


def as_float64(values: Any) -> Values:
    """Return a float64 scalar or array, which may be the caller's own."""
    if type(values) is np.float64:
        return values
    if type(values) in (float, int):
        return np.float64(values)
    array = np.asarray(values)
    casting: Any = "unsafe" if array.dtype == object else "same_kind"
    return array.astype(np.float64, casting=casting, copy=False)[()]


def are_valid(k: Values, B: Values, C: Values) -> Values:
    """Tell which shapes define a distribution."""
    return (k > 1) & (k < np.inf) & (abs(B) < np.inf) & (abs(C) < np.inf)


@lru_cache(maxsize=128)
def _scalar_law(k: float, B: float, C: float) -> Repaired | None:
    if not are_valid(k, B, C):
        return None
    return Repaired(np.float64((k - 1) / 2), np.float64(B), np.float64(C))


def at_points(kernel: Callable[..., Values], x: Any, k: Any, B: Any, C: Any) -> Values:
    """Return ``kernel(distribution, x)``, broadcast, with nan at invalid shapes."""
    x, k, B, C = as_float64(x), as_float64(k), as_float64(B), as_float64(C)
    with np.errstate(all="ignore"):
        if not k.size == B.size == C.size == 1:
            return _in_blocks(
                partial(_at_varied_shapes, kernel),
                [x, k, B, C],
                _VARIED_POINTS_PER_BLOCK,
            )
        if k.ndim or B.ndim or C.ndim:
            extra_axes = max(k.ndim, B.ndim, C.ndim)
            x = np.reshape(x, (1,) * (extra_axes - x.ndim) + x.shape)
            k, B, C = k.item(), B.item(), C.item()
        distribution = _scalar_law(k, B, C)
        if distribution is None:
            return np.full(x.shape, np.nan)[()]
        if not x.ndim:
            return kernel(distribution, x)
        return _in_blocks(partial(kernel, distribution), [x], _POINTS_PER_BLOCK)


def _in_blocks(
    function: Callable[..., Values], operands: list[Values], size: int
) -> Array:
    blocks = np.nditer(
        [*operands, None],
        flags=["external_loop", "buffered", "zerosize_ok"],
        order="C",
        buffersize=size,
    )
    with blocks:
        for *inputs, output in blocks:
            output[...] = function(*inputs)
        return blocks.operands[-1]


def _at_varied_shapes(kernel: Callable[..., Values], *operands: Array) -> Array:
    valid = are_valid(*operands[1:])
    values = np.full(valid.shape, np.nan)
    if valid.any():
        x, k, B, C = operands if valid.all() else take(valid, *operands)
        values[valid] = kernel(Repaired((k - 1) / 2, B, C), x)
    return values


def per_distribution(
    kernel: Callable[..., Values], k: Any, B: Any, C: Any, *args: Any, outputs: int = 1
) -> Array:
    """Return the `outputs` rows of ``kernel(law, *args)``, in the broadcast shape."""
    operands = np.broadcast_arrays(*map(as_float64, (k, B, C, *args)))
    k, B, C, *rest = (operand.ravel() for operand in operands)
    values = np.full((outputs, k.size), np.nan)
    with np.errstate(all="ignore"):
        if k.size == 1:
            if distribution := _scalar_law(k[0], B[0], C[0]):
                values[:, 0] = kernel(distribution, *take(0, *rest))
        else:
            (valid,) = are_valid(k, B, C).nonzero()
            for first in range(0, valid.size, _LAWS_PER_BLOCK):
                block = valid[first : first + _LAWS_PER_BLOCK]
                distributions = Repaired((k[block] - 1) / 2, B[block], C[block])
                values[:, block] = kernel(distributions, *take(block, *rest))
    return values.reshape(outputs, *operands[0].shape)
