"""Does `pvalue_error` hold for two-way tables, and when is `from_margins` reliable?

The truth is a listing with several times the usual budget, on tables that the default
cannot list at once. A test covers listing itself, against brute force. Larger tables
are checked against SciPy's simulation.
"""

import warnings
from collections import Counter
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.common import (
    Coverage,
    exit_if_missed,
    print_header,
    print_machine,
    print_row,
    reference,
    sweep_options,
    timed,
)
from benchmarks.tables import (
    MARGINS,
    NAMES,
    ORDERS,
    STATISTICS,
    draw,
    listed,
    posed,
    run,
)
from corrchi2 import AccuracyWarning, from_margins
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._typing import Integers

# For each shape, an n at which listing starts to be slow.
SIZES = {(2, 7): 700, (2, 10): 220, (2, 14): 130, (2, 25): 100, (2, 60): 130}
SIZES |= {(3, 3): 600, (3, 4): 210, (3, 6): 90, (3, 10): 55, (4, 4): 75, (4, 7): 42}
DRAWS = 10**5


def real_tables() -> None:
    """Print the relative errors on the real tables whose reference is a listing."""
    print_header(
        "test",
        "tables",
        '`"asymptotic"`: median error',
        '`"auto"`: worst error',
        "within `pvalue_error`",
    )
    for order in ORDERS:
        asymptotic, errors, covered = [], [], 0
        for row in reference("two_way"):
            if not row[order] or row[order][2] != "listing":
                continue
            truth, doubt, _ = row[order]
            result = run(row["table"], order)
            plain = run(row["table"], order, method="asymptotic")
            asymptotic.append(abs(plain.pvalue / truth - 1))
            errors.append(abs(result.pvalue / truth - 1))
            covered += errors[-1] <= result.pvalue_error / truth + doubt
        figures = f"{np.median(asymptotic):.2g}", f"{max(errors):.1e}"
        print_row(NAMES[order], len(errors), *figures, covered)


def by_listing(table: Integers, order: str, budget: float) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        margins, t = posed(table, STATISTICS[order])
        return listed(margins, t, budget, by_complement=True)


def against_listing(
    rng: np.random.Generator, kind: str, order: str, cases: int
) -> Coverage:
    rows, methods = [], Counter()
    while len(rows) < cases:
        shape = list(SIZES)[rng.integers(len(SIZES))]
        n = int(SIZES[shape] * rng.uniform(1, 2) * (1.5 if "rare" in kind else 1))
        table = draw(rng, kind, shape, n, rng.choice([0, 2, 3, 5]))
        if by_listing(table, order, 5e7)[1] < 1:
            continue
        truth, doubt = by_listing(table, order, 4e9)
        if doubt < 1e-5 * truth:
            seconds, result = timed(partial(run, table, order))
            missed_by = max(abs(result.pvalue - truth) - doubt, 0)
            rows.append((missed_by, result.pvalue_error, truth, seconds))
            methods[result.method] += 1
    error, estimate, truth, seconds = np.transpose(rows)
    print_row(
        f"{kind}, {order}",
        methods["monte_carlo"],
        f"{np.sum(error <= estimate)} of {cases}",
        f"{np.max(error / estimate):.2f}",
        np.sum(error > 1e-3 * truth),
        f"{np.max(error / truth):.0e}",
        f"{seconds.max():.1f}",
    )
    return Coverage.of(error, estimate)


def against_simulation(rng: np.random.Generator, cases: int) -> Coverage:
    covered, rough, slowest = 0, 0, 0.0
    for _ in range(cases):
        shape = int(rng.integers(3, 5)), int(rng.integers(4, 11))
        kind, order = rng.choice(list(MARGINS)), rng.choice(ORDERS)
        table = draw(rng, kind, shape, int(10 ** rng.uniform(2, 5)), rng.choice([0, 2]))
        seconds, result = timed(partial(run, table, order))
        drawn = run(table, order, method=stats.MonteCarloMethod(DRAWS, rng=rng))
        allowed = result.pvalue_error + drawn.pvalue_error
        covered += abs(result.pvalue - drawn.pvalue) <= allowed
        rough += result.pvalue_error > 1e-3 * result.pvalue
        slowest = max(slowest, seconds)
    print(
        f"\nUp to 4 x 10 with n from 100 to 1e5: {covered} of {cases} agree with "
        f"{DRAWS} draws, {rough} estimates are past 1e-3, and the slowest took "
        f"{slowest:.1f} s."
    )
    return Coverage(cases, cases - covered)


def reliability(rng: np.random.Generator, cases: int) -> None:
    """Print the factor by which the true rejection rate at 0.01 is off."""
    print_header(
        "lambda", "distribution", "tables", "median, 90%: chi-square", "corrected"
    )
    for power in 1, 0:
        factors: dict[bool, list[list[float]]] = {True: [], False: []}
        for _ in range(cases):
            shape = int(rng.integers(2, 6)), int(rng.integers(3, 8))
            n = int(shape[0] * shape[1] * 10 ** rng.uniform(0, 1.4))
            table = draw(rng, rng.choice(list(MARGINS)[1:]), shape, n, 0)
            rows, columns = table.sum(axis=1), table.sum(axis=0)
            law = from_margins(rows, columns, lambda_=power)
            tables = stats.random_table.rvs(rows, columns, size=DRAWS, random_state=rng)
            expected = np.outer(rows, columns) / rows.sum()
            with np.errstate(all="ignore"):
                t = PowerDivergence(power).scores(1.0 * tables, expected).sum((1, 2))
            criticals = stats.chi2.isf(0.01, law.df), law.isf(0.01)
            rates = [max(np.mean(t > x), 1 / DRAWS) / 0.01 for x in criticals]
            factors[bool(law.reliable)].append([max(x, 1 / x) for x in rates])
        for is_reliable, found in factors.items():
            both = np.percentile(found, [50, 90], axis=0).T if found else []
            cells = ("{:.2f}, {:.3g}".format(*pair) for pair in both)
            print_row(power, "reliable" if is_reliable else "not", len(found), *cells)


def main() -> None:
    options = sweep_options(__doc__, cases=12)
    rng = np.random.default_rng(options.seed)
    warnings.simplefilter("ignore", AccuracyWarning)
    print_machine()
    real_tables()
    reliability(rng, 15 * options.cases)
    columns = "simulated", "covered", "worst error / estimate", "errors past 1e-3"
    print_header("margins, statistic", *columns, "worst relative error", "slowest, s")
    found = [
        against_listing(rng, kind, order, options.cases)
        for kind in MARGINS
        for order in ORDERS
    ]
    found.append(against_simulation(rng, 8 * options.cases))
    # Some p-values, and some of the truths, are simulated to three standard errors.
    exit_if_missed(found, allowed_share=0.003)


if __name__ == "__main__":
    main()
