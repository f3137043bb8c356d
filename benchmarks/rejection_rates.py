"""The true rejection rate of each kind of critical value, over the nominal rate."""

import warnings
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.common import print_header, print_row
from benchmarks.nulls import CLASSICS, FIGURES
from corrchi2 import AccuracyWarning, ExactNull, from_multinomial
from corrchi2._typing import Array

LEVELS = np.array([0.05, 0.01, 0.001, 0.0001])


def corrected_law(p: Array, n: int) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return from_multinomial(p, n)


def rate_over_nominal(exact: ExactNull, critical: Array, levels: Array) -> Array:
    """Return P(T > critical) / level. The nudge leaves ties out."""
    return exact.pvalue(critical * (1 + 1e-9)) / levels


def approximate_rates(p: Array, n: int, levels: Array) -> tuple[Array, Array]:
    """Return `rate_over_nominal` for chi-square and for the corrected distribution."""
    exact = ExactNull(p, n)
    return (
        rate_over_nominal(exact, stats.chi2.isf(levels, p.size - 1), levels),
        rate_over_nominal(exact, corrected_law(p, n).isf(levels), levels),
    )


def rates() -> None:
    print_header("null", "k", "n", *(f"{level:g}" for level in LEVELS))
    for name, (p, n) in (FIGURES | CLASSICS).items():
        exact = ExactNull(p, n)
        found = (
            *approximate_rates(p, n, LEVELS),
            rate_over_nominal(exact, exact.critical_value(LEVELS), LEVELS),
        )
        cells = (
            " / ".join(f"{r:.2f}" for r in cell) for cell in zip(*found, strict=True)
        )
        print_row(name + "*" * (not corrected_law(p, n).reliable), p.size, n, *cells)


if __name__ == "__main__":
    print("Each cell: chi-square / corrected / exact. A star: not `reliable`.")
    rates()
