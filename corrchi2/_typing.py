"""Type aliases.

A module with public functions postpones its annotations, so that `help` shows these
by their names.
"""

from collections.abc import Hashable, Mapping, Sequence, ValuesView
from typing import Any, Literal, Protocol, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Complex: TypeAlias = NDArray[np.complex128]
Names: TypeAlias = NDArray[np.str_]
Mask: TypeAlias = NDArray[np.bool_]
DType: TypeAlias = "np.dtype[Any]"  # which old NumPy cannot subscript

# Within the package, a NumPy scalar or an array. The stubs cannot say "whichever came
# in".
Values: TypeAlias = Any

# What users get: a scalar for one table or point, and else an array.
Floats: TypeAlias = np.float64 | Array
Numbers: TypeAlias = np.int64 | Integers | Floats

# What users pass. Series, frames and DataArrays are ArrayLike.
Counts: TypeAlias = (
    ArrayLike
    | Sequence[SupportsFloat]
    | Mapping[Any, SupportsFloat]
    | ValuesView[SupportsFloat]
)
Table: TypeAlias = (
    ArrayLike
    | Sequence["Counts | Table"]
    | Mapping[Any, "Counts | Table | SupportsFloat"]
)
Axis: TypeAlias = int | tuple[int, ...] | None
Strata: TypeAlias = Hashable | Sequence[Hashable] | None
NanPolicy: TypeAlias = Literal["propagate", "omit", "raise"]
Lambda: TypeAlias = (
    float
    | Literal[
        "pearson",
        "log-likelihood",
        "freeman-tukey",
        "mod-log-likelihood",
        "neyman",
        "cressie-read",
    ]
    | None
)


class MonteCarloMethod(Protocol):
    """SciPy's resampling classes, which ship no types and so would admit any string."""

    @property
    def n_resamples(self) -> Any: ...


Method: TypeAlias = (
    Literal["auto", "exact", "second_order", "corrected", "asymptotic"]
    | MonteCarloMethod
)
Fit: TypeAlias = bool | str | Sequence[str]

# SciPy ships no types. This is one of its families, frozen or not.
ScipyDistribution: TypeAlias = Any
