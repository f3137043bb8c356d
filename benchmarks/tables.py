"""Random two-way tables, of the kinds that the benchmarks share."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from corrchi2 import chi2_contingency, fisher_exact
from corrchi2._engine.arithmetic.statistics import (
    Improbability,
    PowerDivergence,
    Statistic,
)
from corrchi2._engine.ladder.work import Attempts
from corrchi2._engine.two_way.listing import network
from corrchi2._engine.two_way.margins import Margins
from corrchi2._typing import Array, Integers

Shares = Callable[[np.random.Generator, int], Array]
ORDERS = "pearson", "g", "probability"
NAMES = {"pearson": "Pearson's", "g": "G", "probability": "Fisher's"}
STUDY_SHAPES = [(2, 3), (2, 5), (2, 10), (3, 3), (3, 4), (3, 5), (4, 4), (4, 5), (4, 6)]
STUDY_SHAPES += [(5, 5), (5, 7), (6, 6), (8, 10)]
STATISTICS = dict(
    zip(ORDERS, [*map(PowerDivergence, (1, 0)), Improbability()], strict=True)
)


def run(table: Integers, order: str, **options: Any) -> Any:
    """Return the result of the test that orders tables as `order` says."""
    if order == "probability":
        return fisher_exact(table, **options)
    return chi2_contingency(table, False, int(order == "pearson"), **options)


def posed(table: Integers, statistic: Statistic) -> tuple[Margins, float]:
    """Return the margins and the threshold that the engine is given."""
    rows, columns, n = table.sum(1) * 1.0, table.sum(0) * 1.0, table.sum()
    t = statistic.scores(1.0 * table, np.outer(rows, columns) / n).sum()
    return Margins(rows, columns, statistic), statistic.threshold(t, n)


def listed(
    margins: Margins, t: float, budget: float, by_complement: bool
) -> tuple[float, float]:
    """Return the p-value from the network, and an error of inf past the budget."""
    found = Attempts(partial(network.tail, margins, t, by_complement)).within(budget)
    return np.exp(found.log_reported[0]), found.error[0]


def _equal(rng: np.random.Generator, k: int) -> Array:
    return np.ones(k)


def _uneven(rng: np.random.Generator, k: int) -> Array:
    return rng.uniform(1, 3, k)


def _rare(rng: np.random.Generator, k: int) -> Array:
    return 10 ** rng.uniform(0, 1.7, k)


MARGINS: dict[str, tuple[Shares, Shares]] = {
    "equal margins": (_equal, _equal),
    "equal rows": (_equal, _uneven),
    "uneven": (_uneven, _uneven),
    "rare columns": (_uneven, _rare),
    "rare rows and columns": (_rare, _rare),
}


def draw(
    rng: np.random.Generator, kind: str, shape: tuple[int, int], n: int, effect: float
) -> Integers:
    """Return a table of about n, moved by 2 x 2 swaps of about `effect` deviations."""
    shares = [own(rng, k) for own, k in zip(MARGINS[kind], shape, strict=True)]
    if kind.startswith("equal"):
        n += -n % (shape[0] * shape[1])
    rows, columns = (np.round(n * x / x.sum()).astype(int).clip(1) for x in shares)
    larger = max(rows, columns, key=np.sum)
    lesser = columns if larger is rows else rows
    lesser += np.diff(
        np.linspace(0, larger.sum() - lesser.sum(), lesser.size + 1).round()
    ).astype(int)
    table = np.round(np.outer(rows, columns) / rows.sum()).astype(int)
    if n <= 10**6:
        table = stats.random_table.rvs(rows, columns, random_state=rng)
    else:
        table = rng.poisson(table)
    for _ in range(int(rng.integers(1, 4)) if effect else 0):
        corner = np.ix_(*(rng.choice(k, 2, replace=False) for k in shape))
        deviation = np.sum(1 / (table[corner] + 1.0)) ** -0.5
        moved = min(round(effect * deviation), np.diag(table[corner]).min())
        table[corner] += moved * np.array([[-1, 1], [1, -1]])
    return table


def as_in_a_study(rng: np.random.Generator) -> Integers:
    """Return a table of 2 x 3 to 8 x 10, with Cramer's V near 0, 0.1 or 0.3.

    It has 60 to 50,000 observations, and half the time equal rows.
    """
    r, c = STUDY_SHAPES[rng.integers(len(STUDY_SHAPES))]
    n = int(np.exp(rng.uniform(np.log(60), np.log(50_000))))
    rows = np.full(r, n // r)
    if rng.random() < 0.5:
        rows = rng.multinomial(n, rng.dirichlet([4] * r))
    shares, v = rng.dirichlet([4] * c), rng.choice([1e-3, 0.1, 0.3])
    concentration = (c - 1) / v**2
    table = np.array(
        [rng.multinomial(size, rng.dirichlet(concentration * shares)) for size in rows]
    )
    return table[table.any(axis=1)][:, table.any(axis=0)]
