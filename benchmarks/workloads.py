"""The default p-value on everyday workloads, in calls of `scipy.stats.chisquare`.

SciPy's call is timed around each workload. Tables are drawn from their null, and no
null has been seen before. R's ExactMultinom is timed on the first few tables of each,
if Rscript finds it installed.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.common import (
    peak_bytes,
    print_header,
    print_machine,
    print_row,
    scipy_call,
    timed,
    two_digits,
)
from benchmarks.nulls import BENFORD
from benchmarks.peers import in_r, is_installed
from corrchi2 import chisquare
from corrchi2._engine.one_way.policy import forget_nulls
from corrchi2._typing import Array

RNG = np.random.default_rng(0)
SINGLES, TABLES_IN_R = 200, 9


class Workload(NamedTuple):
    name: str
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
    yield Workload("one table, k from 2 to 6, n up to 100", singles(2, 6, small))
    spread = (10 ** RNG.uniform(1, 5, SINGLES)).astype(int)
    yield Workload("one table, k from 7 to 15, n up to 100,000", singles(7, 15, spread))
    for null, weights, low, high, tables in [
        ("3:7", [3, 7], 10, 5000, 20_000),
        ("9:3:3:1", [9, 3, 3, 1], 80, 200, 10_000),
        ("1:8:18:8:1", [1, 8, 18, 8, 1], 276, 304, 5000),
        ("Benford's law", BENFORD, 50, 500, 300),
        ("2:1:1:1", [2, 1, 1, 1], 2000, 90_000, 100),
        ("1:1:1:1", [1] * 4, 1000, 100_000, 100),
        ("a die", [1] * 6, 30, 3000, 500),
    ]:
        name = f"{tables:,} tables against {null}, n from {low:,} to {high:,}"
        yield Workload(name, shared(weights, low, high, tables))
    own = RNG.dirichlet([5] * 4, 1000)
    counts = np.array([RNG.multinomial(30, p) for p in own])
    yield Workload("1,000 tables, each with its own p, k = 4, n = 30", [(counts, own)])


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


def everyday() -> None:
    peers = ["R's ExactMultinom, likewise"] if is_installed("ExactMultinom") else []
    print_header("workload", "each table, times SciPy's call", *peers, "peak MB")
    for workload in workloads():
        before = scipy_call()
        seconds = np.median(
            [
                timed(partial(afresh, tables, p))[0] / len(np.atleast_2d(tables))
                for tables, p in workload.calls
            ]
        )
        unit = (before + scipy_call()) / 2
        theirs = [peer(workload) for _ in peers]
        memory = max(peak_bytes(partial(afresh, *call)) for call in workload.calls)
        print_row(
            workload.name,
            two_digits(seconds / unit),
            *(x if isinstance(x, str) else two_digits(x / unit) for x in theirs),
            f"{memory / 1e6:.0f}",
        )


if __name__ == "__main__":
    print_machine()
    everyday()
