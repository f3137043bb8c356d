"""Does `pvalue_error` cover the true error? A seeded sweep.

The truth is a listing with many times the usual budget, which shares no numerical
method with the Fourier series. Cases that it cannot reach are left out. A test
covers listing itself, against rational arithmetic.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.common import print_header, print_machine, print_row, timed
from corrchi2 import AccuracyWarning, chisquare
from corrchi2._exact import listing
from corrchi2._exact.null import Null, tie_tolerance
from corrchi2._typing import Array

RNG = np.random.default_rng(0)

KINDS: dict[str, Callable[[int], Array]] = {
    "distinct": lambda k: RNG.uniform(1, 3, k),
    "widely spread": lambda k: 10 ** RNG.uniform(0, 2, k),
    "equal": np.ones,
    "whole ratios": lambda k: RNG.integers(1, 8, k) * 1.0,
    "nearly equal": lambda k: 1 + 10 ** RNG.uniform(-7, -1.5) * RNG.normal(size=k),
    "nearly whole ratios": lambda k: (
        RNG.integers(1, 4, k) + 10 ** RNG.uniform(-6, -2) * RNG.normal(size=k)
    ),
    "two or three values": lambda k: RNG.choice(RNG.uniform(1, 3, 3), k),
    "rare categories": lambda k: np.append(
        RNG.uniform(1, 3, k - 2), 10 ** RNG.uniform(-6, -1, 2)
    ),
    "one dominant": lambda k: np.append(1 + 1e-3 * RNG.random(k - 1), 30 * k),
}


def draw_case(kind: str) -> tuple[Array, Array]:
    """Return p and a table, with too many outcomes for listing to be tried first."""
    k = int(RNG.integers(4, 17))
    least_n = {4: 4000, 5: 700, 6: 260, 7: 140, 8: 90, 9: 65}.get(k, 520 // k)
    n = int(least_n * RNG.uniform(1, 3))
    p = KINDS[kind](k)
    p /= p.sum()
    # Drawn off the null by a random amount, so that small p-values occur.
    drift = RNG.uniform(0, 2) * RNG.normal(size=k) * np.sqrt(p / n)
    source = abs(p + drift) + (RNG.random() < 0.3) / n * (p == p.min())
    return p, RNG.multinomial(n, source / source.sum())


def true_pvalue(p: Array, n: int, t: float) -> float | None:
    null = Null(p, n)
    with np.errstate(all="ignore"):
        table = listing.build(null, t * (1 + 1e-9), null.depth(t), budget=4e9)
    return table and table.tail(np.array([t - tie_tolerance(t, n)]))[0][0]


def sweep(kind: str, cases: int) -> None:
    rows, simulated = [], []
    while len(rows) < cases:
        p, counts = draw_case(kind)
        seconds, result = timed(partial(chisquare, counts, p=p))
        if truth := true_pvalue(p, result.n, result.statistic):
            missed_by = abs(result.pvalue - truth)
            rows.append((missed_by, result.pvalue_error, truth, seconds))
            drawn = chisquare(counts, p=p, method=stats.MonteCarloMethod(rng=RNG))
            simulated.append(abs(drawn.pvalue - truth) <= drawn.pvalue_error)
    error, estimate, truth, seconds = np.transpose(rows)
    print_row(
        kind,
        f"{np.sum(error <= estimate)} of {cases}",
        f"{np.max(error / estimate):.2f}",
        f"{np.max(error / truth):.0e}",
        f"{seconds.max():.2f}",
        f"{sum(simulated)} of {cases}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=50, help="of each kind")
    cases = parser.parse_args().cases
    warnings.simplefilter("ignore", AccuracyWarning)
    print_machine()
    print_header(
        "probabilities",
        "covered",
        "worst error / estimate",
        "worst relative error",
        "slowest, s",
        "Monte Carlo covered",
    )
    for kind in KINDS:
        sweep(kind, cases)


if __name__ == "__main__":
    main()
