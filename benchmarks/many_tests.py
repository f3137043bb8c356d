"""The time of people who run many tests, in calls of `scipy.stats.chisquare`.

It also checks, on the reference values, that a loose `rtol` is kept.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.common import (
    Coverage,
    exit_if_missed,
    print_header,
    print_machine,
    print_row,
    reference,
    scipy_call,
    timed,
    two_digits,
)
from benchmarks.tables import ORDERS, as_in_a_study, run
from corrchi2 import chi2_contingency, chisquare

Test = Callable[..., Any]
_STACKED = 1000


def study_tables(rng: np.random.Generator) -> Iterator[Test]:
    for _ in range(100):
        table = as_in_a_study(rng)
        yield partial(run, table, "pearson")
        yield partial(run, table, "probability")


def survey_pairs(rng: np.random.Generator) -> Iterator[Test]:
    """Yield each pair of ten five-point items from 400 people, with rare end points."""
    attitudes = rng.normal(size=(400, 2))[:, np.arange(10) % 2]
    scores = 0.6 * attitudes + rng.normal(rng.uniform(-0.5, 0.5, 10), 0.7, (400, 10))
    answers = np.clip(np.round(scores / 0.9 + 2), 0, 4)
    for one, other in combinations(answers.T, 2):
        table = np.histogram2d(one, other, np.arange(6))[0]
        yield partial(chi2_contingency, table)


def one_call_each() -> None:
    print_header(
        "tables",
        "`rtol`",
        "median, times SciPy's call",
        "mean, likewise",
        "slowest, seconds",
    )
    for name, tests in ("study", study_tables), ("survey", survey_pairs):
        for rtol in None, 0.01, 0.1:
            rng = np.random.default_rng(0)
            times = np.array(
                [timed(partial(test, rtol=rtol))[0] for test in tests(rng)]
            )
            figures = (
                np.median(times) / scipy_call(),
                times.mean() / scipy_call(),
                times.max(),
            )
            print_row(name, rtol, *map(two_digits, figures))


def genotypes(rng: np.random.Generator, people: int) -> Test:
    rare = rng.uniform(0.01, 0.5, (_STACKED, 1, 1))
    shares = stats.binom.pmf([0, 1, 2], 2, rare)
    tables = rng.multinomial([people // 2] * 2, shares)
    return partial(chi2_contingency, tables, axes=(1, 2))


def arms(rng: np.random.Generator, k: int) -> Test:
    users = np.geomspace(300, 1e6, _STACKED).astype(int)
    return partial(chisquare, rng.multinomial(users, np.full(k, 1 / k)), axis=1)


def small(rng: np.random.Generator, rows: int, columns: int, n: int) -> Test:
    cells = rng.multinomial(n, np.full(rows * columns, 1 / (rows * columns)), _STACKED)
    return partial(chi2_contingency, cells.reshape(-1, rows, columns), axes=(1, 2))


def stacks() -> None:
    print_header("stack", "each table, times SciPy's call", "with `rtol=0.01`")
    rng = np.random.default_rng(0)
    tests = {f"2 x 3, n = {n:,}": genotypes(rng, n) for n in (100, 20_000, 500_000)}
    tests["2 x 4, n = 40"] = small(rng, 2, 4, 40)
    tests["3 x 3, n = 30"] = small(rng, 3, 3, 30)
    for k in 3, 4:
        tests[f"{k} equal categories, n from 300 to a million"] = arms(rng, k)
    for name, test in tests.items():
        times = [timed(partial(test, rtol=rtol))[0] for rtol in (None, 0.01)]
        print_row(name, *(two_digits(x / _STACKED / scipy_call()) for x in times))


def references() -> Iterator[tuple[Test, float, float]]:
    """Yield each test, its true p-value, and the relative error of that."""
    for row in reference("exact") + reference("large"):
        yield partial(chisquare, row["observed"], p=row["weights"]), row["pvalue"], 2e-5
    for name in "two_way", "ordinary", "strong", "far":
        for row in reference(name):
            for order in filter(row.get, ORDERS):
                yield partial(run, row["table"], order), *row[order][:2]


def tolerances() -> list[Coverage]:
    print_header("`rtol`", "reference values", "within `rtol`", "within `pvalue_error`")
    found = []
    for rtol in 0.1, 0.01:
        held = []
        for test, truth, doubt in references():
            result = test(rtol=rtol)
            allowed = rtol * max(1, np.log10(truth) / -4) + doubt
            is_close = abs(np.log(result.pvalue / truth)) <= allowed
            is_covered = (
                abs(result.pvalue - truth) <= result.pvalue_error + doubt * truth
            )
            held.append((is_close, is_covered))
        print_row(rtol, len(held), *np.sum(held, axis=0))
        found.append(Coverage(len(held), len(held) - np.all(held, axis=1).sum()))
    return found


if __name__ == "__main__":
    print_machine()
    one_call_each()
    stacks()
    exit_if_missed(tolerances(), allowed_share=0.01)
