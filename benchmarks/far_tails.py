"""How close is guided simulation, and does its `pvalue_error` hold?

The truth has three sources: reference values from a random walk; the exact routes, on
small tables that are sent to guided simulation on purpose; and for large tables a run
with other seeds and many more paths, which shares the method and so shows noise alone.
The command fails if the error misses more often than 1 in 100 allows.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from benchmarks.common import (
    Coverage,
    exit_if_missed,
    print_header,
    print_machine,
    print_row,
    reference,
    sweep_options,
)
from benchmarks.tables import ORDERS, listed, posed, run
from corrchi2 import chi2_contingency, multinomial_test, power_divergence
from corrchi2._engine.arithmetic.statistics import (
    Improbability,
    PowerDivergence,
    Statistic,
)
from corrchi2._engine.two_way.approximation import bound
from corrchi2._engine.two_way.listing import ninefold
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.simulation.guided import Estimate
from corrchi2._typing import Integers

GROUPS: dict[str, list[Statistic]] = {
    "G and Fisher's": [PowerDivergence(0), Improbability()],
    "Pearson's": [PowerDivergence(1)],
    "other lambdas": [PowerDivergence(x) for x in (-0.5, 2 / 3, 2, 3)],
}
REPEATS = 12  # runs with other seeds, whose mean is the truth of a large table


class Case(NamedTuple):
    pvalue: float
    error: float
    truth: float
    doubt: float  # the truth's own error

    @property
    def factor(self) -> float:
        return max(self.pvalue / self.truth, self.truth / self.pvalue)

    @property
    def is_covered(self) -> bool:
        return abs(self.pvalue - self.truth) <= self.error + self.doubt


def guided(margins: Margins, t: float, seed: int = 0) -> tuple[float, float]:
    """Return the estimate and its error, or the proved bound if no path reaches t."""
    found = Estimate(margins, t, seed).refined(None, 1e9)
    (pvalue,), (error,) = found.pvalue, found.error
    if error == np.inf:
        pvalue = error = math.exp(bound.log_bound(margins, t))
    return pvalue, error


def with_an_effect(
    rng: np.random.Generator, shape: tuple[int, int], n: int
) -> Integers:
    """Return a table with equal or uneven rows, and a diagonal or scattered effect."""
    r, c = shape
    rows = np.full(r, n // r)
    if rng.random() < 0.5:
        rows = 1 + rng.multinomial(n, rng.dirichlet([4] * r))
    shares = rng.dirichlet([rng.choice([1, 3, 10])] * c, size=r)
    if rng.random() < 0.5:
        shares = 1 + rng.choice([1, 3, 10, 100]) * np.eye(r, c)
    table = np.array(
        [
            rng.multinomial(size, p / p.sum())
            for size, p in zip(rows, shares, strict=True)
        ]
    )
    return table[:, table.any(axis=0)]


def against_references(orders: Iterable[str]) -> Iterator[Case]:
    for row in reference("far"):
        for order in orders:
            truth, standard_error, _ = row[order]
            result = run(row["table"], order)
            doubt = 2 * standard_error * truth
            yield Case(result.pvalue, result.pvalue_error, truth, doubt)


def against_exact_routes(
    rng: np.random.Generator, statistics: list[Statistic]
) -> Iterator[Case]:
    sizes = {(3, 3): 400, (3, 4): 110, (4, 4): 52, (3, 6): 60, (4, 5): 40}
    while True:
        shape = list(sizes)[rng.integers(len(sizes))]
        table = with_an_effect(rng, shape, int(sizes[shape] * rng.uniform(0.5, 1)))
        margins, t = posed(table, statistics[rng.integers(len(statistics))])
        if table.shape == (3, 3):
            found = ninefold.tail(margins, t, 1e9)
            (truth,), (doubt,) = found.pvalue, found.error
        else:
            truth, doubt = listed(margins, t, 5e8, by_complement=False)
        if doubt < 1e-3 * truth:
            yield Case(*guided(margins, t), truth, doubt)


def against_longer_runs(
    rng: np.random.Generator, statistics: list[Statistic]
) -> Iterator[Case]:
    while True:
        shape = tuple(np.sort(rng.integers(4, 11, 2)))
        table = with_an_effect(rng, shape, int(10 ** rng.uniform(2, 3)))
        margins, t = posed(table, statistics[rng.integers(len(statistics))])
        pvalue, error = guided(margins, t)
        if pvalue > 1e-300:
            runs = [guided(margins, t, seed + 1)[0] for seed in range(REPEATS)]
            truth = np.mean(runs)
            yield Case(pvalue, error, truth, truth * stats.sem(runs / truth))


def diagonal_tables(statistics: list[Statistic]) -> Iterator[Case]:
    """Yield tables that only the r! orders of their rows match."""
    for r, m in (4, 10), (4, 60), (6, 5), (6, 25), (10, 3), (10, 12):
        logs = r * special.gammaln(m + 1) - special.gammaln(r * m + 1)
        truth = math.factorial(r) * np.exp(logs)
        for statistic in statistics[:2]:
            yield Case(*guided(*posed(m * np.eye(r), statistic)), truth, 0)


def print_cases(groups: Iterable[tuple[str, str, Iterable[Case]]]) -> list[Case]:
    """Print a row for each statistic and truth, and return all the cases."""
    close = "within 10%", "within a factor of 2", "within `pvalue_error`"
    print_header("statistic", "truth", "cases", "smallest p-value", *close)
    every: list[Case] = []
    for statistic, truth, source in groups:
        cases = list(source)
        factors = np.array([case.factor for case in cases])
        print_row(
            statistic,
            truth,
            len(cases),
            f"{min(case.truth for case in cases):.0e}",
            np.sum(factors <= 1.1),
            np.sum(factors <= 2),
            sum(case.is_covered for case in cases),
        )
        every += cases
    return every


def accuracy(seed: int = 0, size: int = 48) -> list[Case]:
    """Print the error against the truths that share no method with the simulation."""
    rng = np.random.default_rng(seed)
    groups = [
        ("G and Fisher's", "a random walk", against_references(ORDERS[1:])),
        ("Pearson's", "a random walk", against_references(ORDERS[:1])),
    ]
    for name, statistics in GROUPS.items():
        exact = islice(against_exact_routes(rng, statistics), size)
        groups.append((name, "a listing", exact))
        groups.append((name, "a diagonal table", diagonal_tables(statistics)))
    return print_cases(groups)


def logs() -> None:
    """Print the error of the default's log, on the references that are logs."""
    print_header("references", "values", "exact", "worst error of the log")
    deep = [
        (_of_counts(row["counts"], row["p"], order), row[order])
        for row in reference("deep")
        for order in ORDERS
    ]
    awkward = [
        (_by_lambda(row["table"], row["statistic"]), row["logpvalue"])
        for row in reference("awkward")
    ]
    for name, cases in ("deep", deep), ("awkward", awkward):
        exact = sum(result.method == "exact" for result, _ in cases)
        worst = max(abs(result.logpvalue / truth - 1) for result, truth in cases)
        print_row(f"`{name}.json`", len(cases), exact, f"{worst:.2%}")


def _of_counts(counts: Integers, p: list[float] | None, order: str) -> Any:
    if p is None:
        return run(counts, order)
    if order == "probability":
        return multinomial_test(counts, p)
    return power_divergence(counts, p=p, lambda_=1 if order == "pearson" else 0)


def _by_lambda(table: Integers, lambda_: float | str) -> Any:
    if lambda_ == "probability":
        return run(table, "probability")
    return chi2_contingency(table, lambda_=lambda_)


def noise(seed: int, size: int) -> list[Case]:
    rng = np.random.default_rng(seed)
    return print_cases(
        (name, "longer runs", islice(against_longer_runs(rng, statistics), size))
        for name, statistics in GROUPS.items()
    )


def main() -> None:
    options = sweep_options(__doc__, cases=48)
    print_machine()
    with np.errstate(all="ignore"):
        cases = accuracy(options.seed, options.cases)
        cases += noise(options.seed, options.cases // 4)
    missed = sum(not case.is_covered for case in cases)
    exit_if_missed([Coverage(len(cases), missed)], allowed_share=0.01)


if __name__ == "__main__":
    main()
