"""Time and memory of the tests on two-way tables, beside their peers.

R's fisher.test and the package fisher-rxc run if installed.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.common import (
    interleaved,
    peak_bytes,
    print_header,
    print_machine,
    print_row,
    reference,
    scipy_call,
    timed,
    two_digits,
)
from benchmarks.peers import fisher_in_r, fisher_rxc
from benchmarks.tables import MARGINS, NAMES, ORDERS, draw, run
from corrchi2 import AccuracyWarning, fisher_exact


def real_tables() -> None:
    print_header("test", "tables", "median, times SciPy's call", "slowest, seconds")
    tables = [np.array(row["table"]) for row in reference("two_way")]
    for order in ORDERS:
        times = [timed(partial(run, table, order))[0] for table in tables]
        median = two_digits(np.median(times) / scipy_call())
        print_row(NAMES[order], len(tables), median, two_digits(max(times)))


def scipys(table: Any) -> tuple[float, float]:
    seconds, result = timed(partial(stats.fisher_exact, table))
    return seconds, float(np.squeeze(result.pvalue))


def peers() -> None:
    print_header(
        "peer", "answers", "within 0.1% of ours", "its time over ours: median", "most"
    )
    tables = [np.array(row["table"]) for row in reference("two_way")]
    tables = [table for table in tables if table.size > 4]
    ours = [timed(partial(fisher_exact, table)) for table in tables]
    for name, peer in [
        ("SciPy's `fisher_exact`", scipys),
        ("R's `fisher.test`", fisher_in_r),
        ("fisher-rxc", fisher_rxc),
    ]:
        rows = [
            (found[0] / seconds, abs(found[1] - result.pvalue) < 1e-3 * result.pvalue)
            for found, (seconds, result) in zip(map(peer, tables), ours, strict=True)
            if not isinstance(found, str)
        ]
        if rows:
            ratios, is_close = np.transpose(rows)
            answered = f"{len(rows)} of {len(tables)}", int(is_close.sum())
            print_row(
                name, *answered, two_digits(np.median(ratios)), two_digits(ratios.max())
            )


def fourfolds() -> None:
    print_header("2 x 2", "time")
    for scale in 1, 20, 2000:
        table = scale * np.array([[6, 4], [3, 4]]) + [[0, 0], [1, 2]]
        for alternative in ("two-sided", "less")[: 1 + (scale == 20)]:
            calls = (
                partial(f, table, alternative)
                for f in (fisher_exact, stats.fisher_exact)
            )
            ours, theirs = interleaved(calls, rounds=101)
            print_row(
                f"n = {table.sum()}, {alternative}",
                f"{ours / theirs:.2f} of SciPy's `fisher_exact`",
            )
    stack = np.random.default_rng(0).integers(0, 1001, (10**5, 2, 2))
    for order in ORDERS:
        seconds, _ = timed(partial(run, stack, order, axes=(1, 2)))
        each = two_digits(seconds / len(stack) / scipy_call())
        print_row(
            f"a stack of {len(stack):,}, {NAMES[order]} test",
            f"{each} times SciPy's call each",
        )


def large_tables() -> None:
    print_header(
        "table", "methods", "slowest, seconds", "largest estimated error", "peak MB"
    )
    rng = np.random.default_rng(0)
    sizes = [(2, 1000, 5000), (2, 10**4, 50_000), (4, 10, 200), (4, 10, 10**4)]
    sizes += [(4, 10, 10**9), (10, 10, 500), (100, 100, 10**4), (100, 100, 10**9)]
    for r, c, n in sizes:
        calls = [
            partial(run, draw(rng, kind, (r, c), n, 0), order)
            for kind in MARGINS
            for order in ORDERS
        ]
        seconds, results = zip(*map(timed, calls), strict=True)
        print_row(
            f"{r} x {c}, n = {n:,}",
            ", ".join(sorted({result.method for result in results})),
            two_digits(max(seconds)),
            f"{max(x.pvalue_error / x.pvalue for x in results):.0e}",
            f"{peak_bytes(calls[int(np.argmax(seconds))]) / 1e6:.0f}",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", AccuracyWarning)
    print_machine()
    real_tables()
    fourfolds()
    large_tables()
    peers()
