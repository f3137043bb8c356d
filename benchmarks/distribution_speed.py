"""Time and peak memory of `corrected_chi2`, as ratios to `scipy.stats.chi2`.

Three times are for k = 5, 10 and 15. The distribution is frozen unless it says not.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import chi2

from benchmarks.common import (
    interleaved,
    peak_bytes,
    print_header,
    print_machine,
    print_row,
)
from benchmarks.nulls import FIGURES
from corrchi2 import corrected_chi2, from_multinomial

Pair = tuple[Callable[[], Any], Callable[[], Any]]

RNG = np.random.default_rng(0)
NULLS = [FIGURES[f"figure {number}"] for number in (1, 2, 4)]
SHAPES = [from_multinomial(*null).args for null in NULLS]
OTHER_SHAPES = [(200, 2.246, 20.576), (7.5, 0.2, -0.3)]


def points(method: str, k: Any, size: int) -> Any:
    """Uniform probabilities, or statistics drawn from chi-square."""
    return RNG.random(size) if method in ("ppf", "isf") else RNG.chisquare(k - 1, size)


def frozen(method: str, shapes: tuple, size: int = 10**6) -> Pair:
    at = points(method, shapes[0], size)
    ours, theirs = corrected_chi2(*shapes), chi2(shapes[0] - 1)
    return partial(getattr(ours, method), at), partial(getattr(theirs, method), at)


def unfrozen(method: str, shapes: tuple, size: int = 10**6) -> Pair:
    at = points(method, shapes[0], size)
    return (
        partial(getattr(corrected_chi2, method), at, *shapes),
        partial(getattr(chi2, method), at, shapes[0] - 1),
    )


def repeated(ours: Callable, theirs: Callable) -> Pair:
    return lambda: [ours() for _ in range(300)], lambda: [theirs() for _ in range(300)]


def frozen_scalar(method: str, shapes: tuple) -> Pair:
    at = 0.95 if method == "ppf" else 1.5 * shapes[0]
    laws = corrected_chi2(*shapes), chi2(shapes[0] - 1)
    return repeated(*(partial(getattr(law, method), at) for law in laws))


def unfrozen_scalar(shapes: tuple, jitter: float) -> Pair:
    k, B, C = shapes
    return repeated(
        lambda: corrected_chi2.ppf(0.95, k, B + jitter * RNG.random(), C),
        lambda: chi2.ppf(0.95, k - 1 + 0 * RNG.random()),
    )


def construction(p: Any, n: int) -> Pair:
    return repeated(partial(from_multinomial, p, n), partial(chi2, len(p) - 1))


def draws(shapes: tuple) -> Pair:
    laws = corrected_chi2(*shapes), chi2(shapes[0] - 1)
    ours, theirs = (partial(law.rvs, size=10**6) for law in laws)
    return ours, theirs


def varied_shapes(size: int = 10**5) -> tuple:
    """Shapes of random nulls with 5 to 15 categories and 15 to 100 observations."""
    k = RNG.integers(5, 16, size)
    weights = RNG.uniform(1, 3, (size, 15)) * (np.arange(15) < k[:, np.newaxis])
    return from_multinomial(weights, RNG.integers(15, 101, size)).args


def usual_calls() -> Iterator[tuple[str, list[Pair]]]:
    for method in "pdf", "sf", "ppf":
        yield f"`{method}`, a million points", [frozen(method, s) for s in SHAPES]
    for method in "sf", "ppf":
        yield f"`{method}`, one point", [frozen_scalar(method, s) for s in SHAPES]
    yield (
        "unfrozen `ppf`, one point, new shapes",
        [unfrozen_scalar(s, 1e-6) for s in SHAPES],
    )
    varied = varied_shapes()
    for method in "sf", "ppf":
        yield (
            f"unfrozen `{method}`, 100,000 different shapes",
            [unfrozen(method, varied, 10**5)],
        )
    yield "`rvs`, a million draws", [draws(s) for s in SHAPES]
    yield "`from_multinomial`", [construction(*null) for null in NULLS]


def other_calls() -> Iterator[tuple[str, list[Pair]]]:
    for method in "cdf", "isf":
        yield f"`{method}`, a million points", [frozen(method, s) for s in SHAPES]
    for method in "pdf", "cdf", "sf", "ppf", "isf":
        yield (
            f"unfrozen `{method}`, a million points",
            [unfrozen(method, s) for s in SHAPES],
        )
    for method in "sf", "ppf":
        yield (
            f"`{method}`, a million points, k = 200, 7.5",
            [frozen(method, s) for s in OTHER_SHAPES],
        )
    yield (
        "unfrozen `ppf`, one point, the same shapes",
        [unfrozen_scalar(s, 0) for s in SHAPES],
    )


def print_ratios(calls: Iterator[tuple[str, list[Pair]]]) -> None:
    print_header("call", "time over `chi2`'s", "memory over `chi2`'s")
    for label, pairs in calls:
        times = [np.divide(*interleaved(pair)) for pair in pairs]
        memory = max(peak_bytes(ours) / peak_bytes(theirs) for ours, theirs in pairs)
        print_row(label, ", ".join(f"{t:.2f}" for t in times), f"{memory:.2f}")


def usual() -> None:
    print_ratios(usual_calls())


def import_overhead() -> float:
    """Return the time that corrchi2 adds to importing scipy.stats, as a share."""
    script = (
        "from time import perf_counter as now; a = now(); import scipy.stats;"
        "b = now(); import corrchi2; print((now() - b) / (b - a))"
    )
    runs = [subprocess.check_output([sys.executable, "-c", script]) for _ in range(5)]
    return float(np.median([float(run) for run in runs]))


def main() -> None:
    print_machine()
    usual()
    print_ratios(other_calls())
    print_header("1e7 points over 1e6, k = 15", "time", "memory")
    for method in ("pdf", "sf", "ppf"):
        pair = [frozen(method, SHAPES[-1], size)[0] for size in (10**7, 10**6)]
        growth = (
            np.divide(*interleaved(pair, 3)),
            np.divide(*list(map(peak_bytes, pair))),
        )
        print_row(f"`{method}`", *(f"{value:.1f}" for value in growth))
    print(f"\n`import corrchi2` adds {import_overhead():.1%} to `import scipy.stats`.")


if __name__ == "__main__":
    main()
