"""Timing, memory and table printing."""

import argparse
import json
import os
import platform
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy import stats

from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.goals import Tolerance
from corrchi2._engine.ladder.request import Demand, Request


def reference(name: str) -> list[dict[str, Any]]:
    """Return one of the tests' tables of reference values."""
    path = Path(__file__).parents[1] / "tests" / "data" / f"{name}.json"
    return json.loads(path.read_text())


def sweep_options(description: str | None, cases: int) -> argparse.Namespace:
    """Return the `cases` and the `seed` of a sweep, from the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--cases", type=int, default=cases, help="of each kind")
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args()


def processor() -> str:
    described = Path("/proc/cpuinfo")
    if described.exists():
        for line in described.read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def print_machine() -> None:
    print(
        f"Measured on {os.cpu_count()} cores of {processor()}, with Python "
        f"{platform.python_version()}, NumPy {np.__version__} and SciPy "
        f"{scipy.__version__}. SciPy's call takes {1e3 * scipy_call():.2f} ms."
    )


def print_header(*columns: str) -> None:
    print()
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """Return the seconds that one call takes, and its result."""
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def interleaved(calls: Iterable[Callable[[], Any]], rounds: int = 5) -> Any:
    """Return each call's median time, taking turns so that all see one machine."""
    calls = list(calls)
    return np.median([[timed(call)[0] for call in calls] for _ in range(rounds)], 0)


def scipy_call() -> float:
    """Return the seconds of `scipy.stats.chisquare` on five counts: "SciPy's call"."""
    counts = np.array([3, 4, 5, 6, 7])
    return interleaved([partial(stats.chisquare, counts)], rounds=101)[0]


def two_digits(value: float) -> str:
    """Return a figure with no exponent, and no more digits than a timing has."""
    return f"{float(f'{value:.2g}'):,.10g}"


def peak_bytes(call: Callable[[], Any]) -> int:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def ask(route: Any, routes: Any, t: Any, budget: float, goal: float, known: Any = None):
    """Return the p-values and errors that one route of the engine finds on its own."""
    with np.errstate(all="ignore"):
        known = LogTail.of(*known) if known else LogTail.none(t.size)
        has_own_goals = route.__name__ in ("guided", "bound")
        demand = Demand() if has_own_goals else Demand(goal or 1e-300, is_exact=True)
        found = route(routes, Request(t, budget, Tolerance(goal), known, demand))
        found = found or LogTail.none(t.size)
        pvalue = np.exp(found.log_reported)
        return np.where(found.error < np.inf, pvalue, np.nan), found.error


class Coverage(NamedTuple):
    """How many cases a sweep checked, and in how many an estimate was missed."""

    cases: int
    missed: int

    @classmethod
    def of(cls, errors: Any, estimates: Any) -> "Coverage":
        """Count the errors past their estimates. An infinite estimate is a miss too."""
        is_missed = ~(errors <= estimates) | (estimates == np.inf)
        return cls(errors.size, int(is_missed.sum()))


def exit_if_missed(found: Iterable[Coverage], allowed_share: float = 0) -> None:
    """Fail if more estimates are missed than this share would give, 99 times in 100."""
    cases, missed = np.sum(list(found), axis=0)
    print(f"\nThe estimate was missed in {missed} of {cases} cases.")
    if not cases or missed > stats.binom.isf(0.01, cases, allowed_share):
        sys.exit(1)
