"""The decorator that turns off NumPy's floating-point warnings for a public call.

The distribution's methods and formulas turn them off for themselves.
"""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")


def public_boundary(function: Callable[P, T]) -> Callable[P, T]:
    """Run a public function without NumPy's warnings, whatever the user has set.

    Overflow, underflow and nan are part of the arithmetic within: an empty cell divides
    by 0, and a far tail underflows. What users need to know is an `AccuracyWarning`.
    """

    @wraps(function)
    def quiet(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quiet
