"""Time, memory and error of exact p-values, beside simulation and R.

R's ExactMultinom and XNomial are run if Rscript finds them installed.
"""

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
from benchmarks.nulls import BENFORD
from benchmarks.peers import CALLS, in_r
from corrchi2 import ExactNull, chisquare
from corrchi2._typing import Array

RNG = np.random.default_rng(0)


def statistic(counts: Array, p: Array, axis: int = -1) -> Any:
    expected = counts.sum(axis=axis, keepdims=True) * p
    return ((counts - expected) ** 2 / expected).sum(axis=axis)


def exact(counts: Array, p: Array) -> float:
    """Start afresh, so that nothing is reused from an earlier call."""
    return ExactNull(p, counts.sum()).pvalue(statistic(counts, p))


def simulated(counts: Array, p: Array) -> float:
    return stats.monte_carlo_test(
        counts,
        lambda size: RNG.multinomial(counts.sum(), p, size[0]),
        partial(statistic, p=p),
        n_resamples=10**6,
        batch=10**4,
        alternative="greater",
        vectorized=True,
    ).pvalue


def reference_tables() -> list[tuple[str, Array, Array, float]]:
    return [
        (
            row["kind"],
            np.array(row["observed"]),
            np.divide(row["weights"], sum(row["weights"])),
            row["pvalue"],
        )
        for row in reference("exact")
    ]


def against_peers() -> None:
    print_header("table", "ours: ms, error", "`monte_carlo_test`", *CALLS)
    chosen = {(5, 20), (10, 30), (15, 15), (9, 101), (10, 50), (100, 300)}
    for kind, counts, p, truth in reference_tables():
        if (p.size, counts.sum()) in chosen and 0.005 < truth < 0.02:
            ours, value = timed(partial(exact, counts, p))
            cells = [f"{1e3 * ours:.0f}, {abs(value / truth - 1):.0e}"]
            peers = [timed(partial(simulated, counts, p))]
            for found in peers + [in_r(package, counts, p) for package in CALLS]:
                if not isinstance(found, str):
                    found = f"{found[0] / ours:.3g}x, {abs(found[1] / truth - 1):.0e}"
                cells.append(found)
            print_row(f"{kind}, k = {p.size}, n = {counts.sum()}", *cells)


def whole_reference_table() -> None:
    rows = []
    for _, counts, p, truth in reference_tables():
        seconds, value = timed(partial(exact, counts, p))
        rows.append((seconds, abs(value / truth - 1)))
    seconds, errors = np.transpose(rows)
    print(
        f"\n{len(rows)} reference tables: median {1e3 * np.median(seconds):.0f} ms, "
        f"slowest {1e3 * seconds.max():.0f} ms, worst error {errors.max():.0e}."
    )


def large_nulls() -> None:
    print_header("null", "s", "MB", "p-value", "`monte_carlo_test`: time, z")
    for name, weights, n in [
        ("distinct", RNG.uniform(1, 3, 200), 200),
        ("distinct", RNG.uniform(1, 3, 90), 2000),
        ("Benford", BENFORD, 10**5),
        ("distinct", np.array([1, np.e]), 10**9),
        ("equal", np.ones(256), 4096),
    ]:
        p = weights / weights.sum()
        tables = RNG.multinomial(n, p, 200)
        counts = tables[statistic(tables, p).argsort()[-2]]  # near the 0.01 level
        seconds, value = timed(partial(exact, counts, p))
        theirs, estimate = timed(partial(simulated, counts, p))
        off = (estimate - value) / np.sqrt(value * (1 - value) / 10**6)
        print_row(
            f"{name}, k = {p.size}, n = {n:g}",
            f"{seconds:.3f}",
            f"{peak_bytes(partial(exact, counts, p)) / 1e6:.1f}",
            f"{value:.5f}",
            f"{theirs / seconds:.0f}x, {off:+.1f}",
        )


def batches() -> None:
    tables = RNG.multinomial(100, BENFORD, 10**4)
    seconds, _ = timed(partial(chisquare, tables, p=BENFORD, axis=1))
    print(f"\n1e4 Benford tables at n = 100, auto: {seconds:.1f} s.")
    print_header("1e5 tables, corrected, over SciPy", "with `p`", "with `f_exp`")
    sizes = 50 + RNG.permutation(10**5)
    for p in np.array([9, 3, 3, 1]) / 16, BENFORD:
        tables, expected = RNG.multinomial(sizes, p), np.outer(sizes, p)
        calls = [
            partial(chisquare, tables, p=p, axis=1, method="corrected"),
            partial(chisquare, tables, expected, axis=1, method="corrected"),
            partial(stats.chisquare, tables, expected, axis=1),
        ]
        *ours, scipys = interleaved(calls, rounds=15)
        print_row(f"k = {p.size}", *(f"{time / scipys:.1f}" for time in ours))


if __name__ == "__main__":
    print_machine()
    whole_reference_table()
    batches()
    large_nulls()
    against_peers()
