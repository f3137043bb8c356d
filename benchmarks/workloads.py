"""The default p-value on everyday workloads, in calls of `scipy.stats.chisquare`.

U is the time of one SciPy call on five counts, measured around each workload. Tables
are drawn from their null, and no null has been seen before. R's ExactMultinom is
timed on the first few tables of each, if Rscript finds it installed.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks.common import (
    interleaved,
    peak_bytes,
    print_header,
    print_machine,
    print_row,
    timed,
)
from benchmarks.nulls import BENFORD
from benchmarks.peers import in_r
from corrchi2 import chisquare
from corrchi2._engine.one_way.policy import forget_nulls
from corrchi2._typing import Array

RNG = np.random.default_rng(0)
SINGLES, TABLES_IN_R = 200, 9


class Workload(NamedTuple):
    name: str
    target: float | str
    calls: list[tuple[Array, Array]]  # each has tables in rows, and their p


def singles(low: int, high: int, sizes: Array) -> list[tuple[Array, Array]]:
    weights = [RNG.uniform(1, 3, RNG.integers(low, high + 1)) for _ in sizes]
    return [
        (RNG.multinomial(n, w / w.sum()), w / w.sum())
        for n, w in zip(sizes, weights, strict=True)
    ]


def shared(
    weights: Array, low: int, high: int, tables: int
) -> list[tuple[Array, Array]]:
    p = np.divide(weights, np.sum(weights))
    return [(RNG.multinomial(RNG.integers(low, high + 1, tables), p), p)]


def workloads() -> Iterator[Workload]:
    small = RNG.integers(10, 101, SINGLES)
    yield Workload("one table, k <= 6, n <= 100", 3, singles(2, 6, small))
    yield Workload("one table, k 4 to 6, n <= 100", 3, singles(4, 6, small))
    spread = (10 ** RNG.uniform(1, 5, SINGLES)).astype(int)
    yield Workload("one table, k 7 to 15, n <= 1e5", 20, singles(7, 15, spread))
    yield Workload(
        "1e4 tables, 9:3:3:1, n 80 to 200", 0.2, shared([9, 3, 3, 1], 80, 200, 10**4)
    )
    yield Workload(
        "5000 tables, 1:8:18:8:1, n 276 to 304",
        0.4,
        shared([1, 8, 18, 8, 1], 276, 304, 5000),
    )
    yield Workload(
        "2e4 tables, k = 2, n 10 to 5000", 0.02, shared([3, 7], 10, 5000, 20_000)
    )
    own = RNG.dirichlet([5] * 4, 1000)
    tables = np.array([RNG.multinomial(30, p) for p in own])
    yield Workload("1000 tables, own p, k = 4, n = 30", 2, [(tables, own)])
    yield Workload("300 Benford tables, n 50 to 500", 15, shared(BENFORD, 50, 500, 300))
    yield Workload("300 Benford tables, n 60 to 700", 15, shared(BENFORD, 60, 700, 300))
    yield Workload(
        "100 tables, 4 equal, n 1e3 to 1e5", 40, shared([1] * 4, 1000, 10**5, 100)
    )
    yield Workload(
        "100 tables, 2:1:1:1, n 2000 to 9e4",
        40,
        shared([2, 1, 1, 1], 2000, 90_000, 100),
    )
    yield Workload("500 dice, n 30 to 3000", "none", shared([1] * 6, 30, 3000, 500))


def unit() -> float:
    counts = np.array([3, 4, 5, 6, 7])
    return interleaved([partial(stats.chisquare, counts)], rounds=101)[0]


def afresh(tables: Array, p: Array) -> None:
    forget_nulls()
    chisquare(tables, p=p, axis=-1)


def peer(workload: Workload) -> float | str:
    """Return ExactMultinom's median seconds for one table, or why there are none."""
    cases = [
        case
        for tables, p in workload.calls
        for case in zip(*np.broadcast_arrays(np.atleast_2d(tables), p), strict=True)
    ]
    found = [in_r("ExactMultinom", *case, limit=2) for case in cases[:TABLES_IN_R]]
    times = sorted(run[0] for run in found if not isinstance(run, str))
    if len(times) > TABLES_IN_R // 2:
        return times[TABLES_IN_R // 2]
    return next(run for run in found if isinstance(run, str))


def main() -> None:
    print_machine()
    print_header(
        "workload", "U per table", "target", "ExactMultinom", "peak MB", "U, ms"
    )
    for workload in workloads():
        before = unit()
        seconds = np.median(
            [
                timed(partial(afresh, tables, p))[0] / len(np.atleast_2d(tables))
                for tables, p in workload.calls
            ]
        )
        u = (before + unit()) / 2
        theirs = peer(workload)
        memory = max(peak_bytes(partial(afresh, *call)) for call in workload.calls)
        print_row(
            workload.name,
            f"{seconds / u:.2g}",
            workload.target,
            theirs if isinstance(theirs, str) else f"{theirs / u:.2g}",
            f"{memory / 1e6:.0f}",
            f"{1e3 * u:.2f}",
        )


if __name__ == "__main__":
    main()
