"""Results that unpack like SciPy's, with more to say as attributes.

Pickles name these classes, so they stay in this module under these names.
"""

from typing import Any, NamedTuple

from corrchi2._typing import Values


class _Pair(NamedTuple):
    statistic: Values
    pvalue: Values


class ChisquareResult(_Pair):
    """The result of `chisquare`: the pair ``(statistic, pvalue)``, and attributes."""

    method: Values
    df: Values
    n: Values
    expected: Values
    pvalue_error: Values

    def __new__(cls, statistic: Values, pvalue: Values, **details: Values) -> Any:
        result = super().__new__(cls, statistic, pvalue)
        vars(result).update(details)
        return result

    def __repr__(self) -> str:
        shown = "statistic", "pvalue", "method", "df", "n"
        fields = (
            f"{name}={value!r}" if isinstance(value, str) else f"{name}={value}"
            for name in shown
            if (value := getattr(self, name, None)) is not None
        )
        return f"{type(self).__name__}({', '.join(fields)})"


class BinnedResult(ChisquareResult):
    """The result of `binned_test`: that of `chisquare`, with the bins."""

    observed: Values
    edges: Values


class Categories(NamedTuple):
    """The result of `categories`."""

    edges: Values
    p: Values
