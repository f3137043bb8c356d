"""The second order: its error beside its estimate, and the time of ordinary tables.

The truth is a listing or a long Fourier series. An estimate counts as missed only if
the error of the truth cannot explain the gap.
"""

import warnings
from collections import Counter
from functools import partial
from itertools import product

import numpy as np
from scipy import stats

from benchmarks.common import (
    Coverage,
    ask,
    exit_if_missed,
    print_header,
    print_machine,
    print_row,
    scipy_call,
    sweep_options,
    timed,
    two_digits,
)
from benchmarks.tables import NAMES, ORDERS, STATISTICS, posed, run
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.ladder.climb import climb
from corrchi2._engine.ladder.goals import STANDARD
from corrchi2._engine.ladder.request import Demand
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.solver import Solver
from corrchi2._engine.shared.approximation.second_order import SecondOrder
from corrchi2._engine.two_way import policy
from corrchi2._engine.two_way.approximation import bound
from corrchi2._engine.two_way.listing import ninefold
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.routes import TableRoutes

OTHERS = [PowerDivergence(power) for power in (2 / 3, -0.5, 2)]
SHARES = {
    "equal": lambda rng, k: np.ones(k),
    "nearly equal": lambda rng, k: rng.uniform(1, 1.03, k),
    "whole ratios": lambda rng, k: rng.integers(1, 4, k) * 1.0,
    "uneven": lambda rng, k: rng.uniform(1, 2, k),
    "very unequal": lambda rng, k: 10 ** rng.uniform(0, 1.3, k),
}
# Each shape has the largest smallest expected count for which the truth is affordable.
SWEPT = {(3,): 2000, (4,): 500, (6,): 200, (12,): 200, (50,): 200, (2, 3): 1000}
SWEPT |= {(2, 6): 100, (3, 3): 60, (3, 4): 100, (4, 4): 100, (3, 8): 100}
# Below this p-value, a simulation has too few hits to check anything.
_CHECKED_ABOVE = 0.01
# Shapes, the least expected count from which they are quick, and for which tests.
ORDINARY = [
    ((3, 3), 600, ORDERS),
    ((3, 4), 100, ORDERS),
    ((3, 8), 100, ORDERS),
    ((4, 6), 100, ORDERS),
    ((4, 4), 25, ["pearson"]),
    ((5, 5), 5, ["pearson"]),
    ((10, 10), 5, ["pearson"]),
    ((50, 50), 5, ["pearson"]),
]


def margins(rng, kind, shape, smallest):
    """Return whole totals whose least expected count is about `smallest`."""
    shares = [SHARES[kind](rng, k) for k in shape]
    n = smallest * np.prod([p.sum() / p.min() for p in shares])
    step = np.lcm.reduce([round(p.sum()) for p in shares])
    n = np.ceil(n / step) * step
    return [np.diff(np.round(np.r_[0, p.cumsum()] * n / p.sum())) for p in shares]


def table_near(rng, totals, level):
    """Return a table with these margins, and about this p-value, and its means."""
    n, df = totals[0].sum(), np.prod([len(x) - 1 for x in totals])
    expected = totals[0] if len(totals) == 1 else np.outer(*totals) / n
    while True:
        if len(totals) == 1:
            away = rng.multinomial(n, expected / n) - expected
        else:
            whole = (x.astype(int) for x in totals)
            away = stats.random_table.rvs(*whole, random_state=rng) - expected
        stretch = np.sqrt(
            stats.chi2.isf(level, df) / (np.sum(away**2 / expected) + 1e-9)
        )
        table = np.round(expected + stretch * away)
        if len(totals) == 1:
            table[0] += n - table.sum()
        else:
            table[0] += totals[1] - table.sum(axis=0)
            table[:, 0] += totals[0] - table.sum(axis=1)
        if table.min() >= 0:
            return table, expected
        level = level**0.9


def truth(totals, statistic, t):
    n = totals[0].sum()
    if len(totals) == 1:
        return Solver(Null(totals[0], int(n), statistic), STANDARD).pvalue(t)
    routes = TableRoutes(Margins(*totals, statistic))
    shape = routes.margins.expected.shape
    route = TableRoutes.ninefold if shape == (3, 3) else TableRoutes.series
    if shape[0] == 2:
        demand = Demand(is_exact=True)
        found = climb(policy.POLICY, routes, statistic.threshold(t, n), demand).tail
        return found.pvalue, found.error
    return ask(route, routes, statistic.threshold(t, n), 2e9, 3e-6)


def sweep(rng, cases, shapes=tuple(SWEPT)):
    coverage = []
    print_header(
        "margins",
        "cases",
        "covered",
        "worst error / estimate",
        "median estimate / error",
    )
    for kind in SHARES:
        rows = []
        for _ in range(cases):
            shape = shapes[rng.integers(len(shapes))]
            totals = margins(
                rng, kind, shape, 10 ** rng.uniform(0.5, np.log10(SWEPT[shape]))
            )
            statistic = rng.choice([*STATISTICS.values()] * 2 + OTHERS)
            levels = 10 ** -np.array(
                [rng.uniform(0, 1), rng.uniform(1, 4), rng.uniform(4, 12)]
            )
            t = np.array(
                [statistic.scores(*table_near(rng, totals, x)).sum() for x in levels]
            )
            found = SecondOrder(statistic, *(x[np.newaxis] for x in totals)).tail(t)
            pvalue, estimate = found.pvalue, found.error
            if (at := estimate < np.inf).any() and (
                found := truth(totals, statistic, t[at])
            ):
                rows += zip(
                    abs(pvalue[at] - found[0]), found[1], estimate[at], strict=True
                )
        error, doubt, estimate = np.transpose([x for x in rows if x[1] < np.inf])
        ratios = np.maximum(error - doubt, 0) / estimate
        typical = np.median((estimate / error)[error > 2 * doubt])
        print_row(
            kind,
            ratios.size,
            np.sum(ratios <= 1),
            f"{ratios.max():.2f}",
            f"{typical:.0f}",
        )
        coverage.append(Coverage(ratios.size, int(np.sum(ratios > 1))))
    return coverage


def ordinary(seed: int = 0, cases: int = 40) -> None:
    """Print the time of tables with ample counts, and how close they surely are."""
    rng = np.random.default_rng(seed)
    run(np.full((5, 5), 50), "pearson")  # which lists the graphs, once
    print_header(
        "table",
        "least expected count",
        "tests",
        "second order",
        "median, times SciPy's call",
        "slowest, likewise",
        "largest estimated error",
        "checked to within",
    )
    for shape, least, orders in ORDINARY:
        times, estimates, errors, methods = [], [], [], Counter()
        for order, case in product(orders, range(cases)):
            totals = margins(rng, "uneven", shape, least * rng.uniform(1, 2))
            table, _ = table_near(rng, totals, 10 ** -rng.uniform(0, 4))
            seconds, result = timed(partial(run, table, order))
            times.append(seconds)
            estimates.append(result.pvalue_error / result.pvalue)
            methods[result.method] += 1
            can_be_checked = min(shape) <= 4 or result.pvalue > _CHECKED_ABOVE
            if case < cases // 4 and can_be_checked:
                errors.append(largest_error(result, table, order, rng))
        unit = scipy_call()
        print_row(
            "{} x {}".format(*shape),
            least,
            "all three" if orders is ORDERS else NAMES[orders[0]],
            f"{methods['second_order']} of {len(times)}",
            two_digits(np.median(times) / unit),
            two_digits(max(times) / unit),
            f"{max(estimates):.0e}",
            f"{max(errors):.0e}",
        )


def stacks(rng: np.random.Generator, size: int = 1000) -> None:
    columns = "least expected count", "second order", "each, times SciPy's call"
    print_header("a stack of 4 x 4", *columns)
    for order, least in ("pearson", 50), ("g", 100), ("probability", 100):
        rows = rng.uniform(1.2 * least, 2 * least, (size, 4, 1))
        stack = rng.poisson(rows * rng.uniform(1, 1.5, (size, 1, 4)))
        seconds, result = timed(partial(run, stack, order, axes=(1, 2)))
        taken = f"{np.sum(result.method == 'second_order')} of {size}"
        print_row(NAMES[order], least, taken, two_digits(seconds / size / scipy_call()))


def largest_error(result, table, order, rng):
    """Return the relative gap to a long series or a simulation, plus its error."""
    if min(table.shape) > 4:
        draws = min(2 * 10**7 // table.size, 10**6)
        drawn = run(table, order, method=stats.MonteCarloMethod(draws, rng=rng))
        want, doubt = drawn.pvalue, drawn.pvalue_error
    else:
        statistic, totals = STATISTICS[order], [table.sum(axis=1), table.sum(axis=0)]
        t = statistic.scores(table, np.outer(*totals) / table.sum()).sum()
        routes = TableRoutes(Margins(*totals, statistic))
        (want,), (doubt,) = ask(TableRoutes.series, routes, np.array([t]), 2e9, 3e-6)
    return (abs(result.pvalue - want) + doubt) / want


def strong(rng, cases):
    print_header(
        "strong effects",
        "tables",
        "methods",
        "covered",
        "within 1%",
        "warnings",
        "slowest, s",
    )
    for size, largest in (3, 600), (4, 600), (6, 3600), (10, 10_000):
        rows, methods = [], Counter()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            while len(rows) < cases:
                p = rng.uniform(0.5, 1, (size, size)) + rng.uniform(0.3, 4) * np.eye(
                    size
                )
                table = rng.multinomial(
                    rng.integers(largest // 4, largest), (p / p.sum()).ravel()
                )
                table, order = table.reshape(p.shape), ORDERS[len(rows) % 3]
                if stats.chi2_contingency(table).pvalue > 1e-10:
                    continue
                seconds, result = timed(partial(run, table, order))
                methods[result.method] += 1
                rows.append((*_judged(result, 1.0 * table, STATISTICS[order]), seconds))
        is_covered, is_close, seconds = np.transpose(rows)
        shown = ", ".join(f"{count} {name}" for name, count in methods.most_common())
        checks = (int(is_covered.sum()), int(is_close.sum())) if size == 3 else ("", "")
        print_row(
            f"{size} x {size}, n up to {largest}",
            cases,
            shown,
            *checks,
            len(caught),
            f"{seconds.max():.1f}",
        )


def _judged(result, table, statistic):
    """Tell if a listing lies within the error and below the bound, and within 1%."""
    null, t = posed(table, statistic)
    listed = ninefold.tail(null, t, np.inf)
    (want,), (doubt,) = listed.pvalue, listed.error
    missed_by = abs(result.pvalue - want) - doubt
    is_covered = missed_by <= result.pvalue_error and np.log(want) <= bound.log_bound(
        null, t
    )
    return is_covered, missed_by < 0.01 * want


def main():
    options = sweep_options(__doc__, cases=40)
    rng = np.random.default_rng(options.seed)
    print_machine()
    with np.errstate(all="ignore"):
        ordinary(options.seed, options.cases)
        stacks(rng)
        strong(rng, options.cases)
        exit_if_missed(sweep(rng, 2 * options.cases))


if __name__ == "__main__":
    main()
