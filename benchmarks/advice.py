"""Test each piece of the paper's advice against the exact distribution.

Pairs are chi-square / corrected. "Gap" is the largest absolute error of P(T >= t),
on 200 values of t between the chi-square tails 0.95 and 0.001.
"""

from itertools import pairwise

import numpy as np
from scipy import stats

from benchmarks.common import print_header, print_row
from benchmarks.nulls import geometric
from benchmarks.rejection_rates import approximate_rates, corrected_law
from corrchi2 import ExactNull
from corrchi2._typing import Array

LEVELS = np.array([0.05, 0.01, 0.001])
COLUMNS = "gap", *(f"rate at {level:g}" for level in LEVELS)


def gaps(p: Array, n: int) -> Array:
    chi2 = stats.chi2(p.size - 1)
    t = np.linspace(*chi2.isf([0.95, 0.001]), 200)
    truth = ExactNull(p, n).pvalue(t)
    return abs(np.array([chi2.sf(t), corrected_law(p, n).sf(t)]) - truth).max(axis=1)


def pair(values: Array, spec: str) -> str:
    return " / ".join(format(value, spec) for value in values)


def describe(label: str, p: Array, n: int) -> None:
    rates = np.transpose(approximate_rates(p, n, LEVELS))
    star = "*" * (not corrected_law(p, n).reliable)
    print_row(label + star, pair(gaps(p, n), ".4f"), *(pair(r, ".2f") for r in rates))


def the_rule(nulls: int = 400) -> None:
    """Median |rate / nominal - 1| over random nulls, by their distance to the rule."""
    rng = np.random.default_rng(0)
    sizes, errors = [], []
    for done in range(nulls):
        print(f"\rnull {done + 1} of {nulls}", end="", flush=True)
        k, n = int(rng.integers(5, 16)), int(5 * 12 ** rng.random())
        weights = 10 ** rng.uniform(0, rng.uniform(0.2, 1.5), k)
        law = corrected_law(weights, n)
        sizes.append(max(abs(law.B), abs(law.C)) / k)
        errors.append(abs(np.array(approximate_rates(weights, n, LEVELS)) - 1))
    print()
    print_header(
        "max(abs(B), abs(C)) / k",
        "nulls",
        *(f"error at {a:g}; corrected wins" for a in LEVELS),
    )
    for low, high in pairwise([0, 0.05, 0.1, 0.15, 0.3, np.inf]):
        chosen = np.array(errors)[(low < np.array(sizes)) & (np.array(sizes) <= high)]
        medians, wins = (
            np.median(chosen, axis=0).T,
            (chosen[:, 1] < chosen[:, 0]).mean(axis=0),
        )
        cells = (
            f"{pair(m, '.0%')}; {w:.0%}" for m, w in zip(medians, wins, strict=True)
        )
        print_row(f"{low:g} to {high:g}", len(chosen), *cells)


def number_of_categories() -> None:
    print_header("k, at n = 20", *COLUMNS)
    for k in 3, 5, 8, 10, 15, 20, 30:
        describe(str(k), geometric(k, np.e), 20)


def distinct_probabilities() -> None:
    print_header("largest p / smallest, at k = 10, n = 20", *COLUMNS)
    for ratio in 1, 1.01, 1.1, 1.5, 3:
        describe(f"{ratio:g}", geometric(10, ratio), 20)


def small_probabilities() -> None:
    print_header("smallest p, at k = 10, n = 20", *COLUMNS)
    for small in 0.05, 0.02, 0.01, 0.005, 0.001:
        describe(f"{small:g}", np.append(small, (1 - small) * geometric(9, np.e)), 20)


def order_of_the_error() -> None:
    sizes = [20, 40, 80, 160, 320]
    print_header(
        "null", f"gap at n = {sizes[0]}", f"gap at n = {sizes[-1]}", "power of n"
    )
    for name, k, ratio in [
        ("distinct", 10, np.e),
        ("distinct", 5, np.e),
        ("distinct", 3, np.e),
        ("equal", 10, 1),
        ("equal", 2, 1),
    ]:
        found = np.array([gaps(geometric(k, ratio), n) for n in sizes])
        power = np.polyfit(np.log(sizes), np.log(found), 1)[0]
        print_row(
            f"{name}, k = {k}",
            pair(found[0], ".1e"),
            pair(found[-1], ".1e"),
            pair(power, ".2f"),
        )


if __name__ == "__main__":
    print(__doc__)
    the_rule()
    number_of_categories()
    distinct_probabilities()
    small_probabilities()
    order_of_the_error()
