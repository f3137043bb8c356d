"""Time, memory and error of the tests on two-way tables, beside their peers.

U is as in `workloads`. R's fisher.test and the package fisher-rxc run if installed.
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
    timed,
)
from benchmarks.peers import fisher_in_r, fisher_rxc
from benchmarks.tables import MARGINS, ORDERS, draw, run
from benchmarks.workloads import unit
from corrchi2 import AccuracyWarning, fisher_exact

RNG = np.random.default_rng(0)


def real_tables() -> None:
    print_header("statistic", "median, U", "slowest, s", "worst error where listed")
    for order in ORDERS:
        times, errors, u = [], [], unit()
        for row in reference("two_way"):
            seconds, result = timed(partial(run, np.array(row["table"]), order))
            times.append(seconds)
            if row[order] and row[order][2] == "listing":
                errors.append(abs(result.pvalue / row[order][0] - 1))
        print_row(
            order,
            f"{np.median(times) / u:.1f}",
            f"{max(times):.1f}",
            f"{max(errors):.0e}",
        )


def scipys(table: Any) -> tuple[float, float]:
    seconds, result = timed(partial(stats.fisher_exact, table))
    return seconds, float(np.squeeze(result.pvalue))


def peers() -> None:
    print_header("peer", "answers", "within 0.1%", "its time over ours: median, most")
    tables = [np.array(row["table"]) for row in reference("two_way")]
    tables = [table for table in tables if table.size > 4]
    ours = [timed(partial(fisher_exact, table)) for table in tables]
    for name, peer in [
        ("SciPy", scipys),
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
            print_row(name, *answered, f"{np.median(ratios):.2g}, {ratios.max():.0f}")


def fourfolds() -> None:
    print_header("2 x 2", "time", "target")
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
                f"{ours / theirs:.2f} of SciPy's",
                1,
            )
    stack = RNG.integers(0, 1001, (10**5, 2, 2))
    for order in ORDERS:
        seconds, _ = timed(partial(run, stack, order, axes=(1, 2)))
        print_row(f"1e5 tables, {order}", f"{seconds / 1e5 / unit():.3f} U each", 0.1)


def large_tables() -> None:
    print_header("table", "methods", "slowest, s", "largest relative error", "peak MB")
    sizes = [(2, 1000, 5000), (2, 10**4, 50_000), (4, 10, 200), (4, 10, 10**4)]
    sizes += [(4, 10, 10**9), (10, 10, 500), (100, 100, 10**4), (100, 100, 10**9)]
    for r, c, n in sizes:
        calls = [
            partial(run, draw(RNG, kind, (r, c), n, 0), order)
            for kind in MARGINS
            for order in ORDERS
        ]
        seconds, results = zip(*map(timed, calls), strict=True)
        print_row(
            f"{r} x {c}, n = {n:g}",
            ", ".join(sorted({result.method for result in results})),
            f"{max(seconds):.2f}",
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
