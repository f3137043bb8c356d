"""Do critical values, power and sample sizes keep their promises?

The truth for the first two is a listing with many times the usual budget. For sample
sizes it is a sum over every table, at every size, with powers aimed at the dips.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from benchmarks.common import (
    Coverage,
    exit_if_missed,
    print_header,
    print_machine,
    print_row,
    sweep_options,
    timed,
)
from benchmarks.exact_error import FEW, few_categories
from corrchi2 import AccuracyWarning, ExactNull, sample_size
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.one_way.listing import joined
from corrchi2._engine.one_way.null import Null
from corrchi2._typing import Array

KINDS = "distinct", "equal", "whole ratios", "typed decimals", "two or three values"
LEVELS = 0.05, 0.01, 1e-3, 1e-8, 1e-15
BUDGET, MARGIN = 2e9, 1.01


def listed_tail(null: Null, cap: float) -> Any:
    """Return P(T >= t) as a function of t up to `cap`, if it can be listed."""
    with np.errstate(all="ignore"):
        table = joined.build(null.problem, cap, BUDGET)
    return table and (lambda t: table.tail(np.array([t]))[0][0])


def critical_and_power(rng: np.random.Generator, kind: str) -> tuple[float, ...] | None:
    """Return the size over alpha, the share given up, the power's error, and times."""
    weights, n = few_categories(rng, FEW[kind])
    p, alpha, power = weights / weights.sum(), rng.choice(LEVELS), rng.choice([1, 1, 0])
    truth = abs(p + rng.normal(size=p.size) * np.sqrt(-p * np.log(alpha) / n))
    null, statistic = partial(ExactNull, p, n, lambda_=power), PowerDivergence(power)
    seconds, critical = timed(partial(null().critical_value, alpha))
    low, high = critical / MARGIN, critical * MARGIN
    ours = listed_tail(Null(n * p, n, statistic), high)
    theirs = ours and listed_tail(Null(n * p, n, statistic, truth), high)
    if not theirs:
        return None
    assert ours(low) > alpha
    while high - low > 1e-13 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if ours(middle) > alpha else (low, middle)
    power_seconds, found = timed(partial(null().power, truth / truth.sum(), alpha))
    size, want = ours(critical * (1 + 1e-11)), theirs(high * (1 + 1e-11))
    best = ours(high * (1 + 1e-11))
    return size / alpha, 1 - size / best, abs(found / want - 1), seconds, power_seconds


def every_power(p: Array, q: Array, alpha: float, power: float) -> Array:
    """Return the power at each size from 1 to 199, for two or three categories."""
    powers = []
    for n in range(1, 200):
        firsts = np.indices([n + 1] * (p.size - 1)).reshape(p.size - 1, -1).T
        firsts = firsts[firsts.sum(axis=1) <= n]
        x, e = np.c_[firsts, n - firsts.sum(axis=1)], n * p
        t = ((x - e) ** 2 / e if power else 2 * special.rel_entr(x, e)).sum(axis=1)
        order = t.argsort()
        tails = stats.multinomial.pmf(x, n, p)[order][::-1].cumsum()[::-1]
        pvalues = tails[t[order].searchsorted(t - 1e-11 * (1 + t))]
        powers.append(stats.multinomial.pmf(x, n, q) @ (pvalues <= alpha * (1 + 1e-12)))
    return np.array(powers)


def sample_sizes(rng: np.random.Generator, k: int, nulls: int) -> Coverage:
    rows = []
    while len(rows) < 5 * nulls:
        p = (rng.multinomial(100 - k, rng.dirichlet([1] * k)) + 1) / 100
        q = abs(p + 0.3 * rng.normal(size=k) * np.sqrt(p))
        q /= q.sum()
        alpha, power = rng.choice([0.1, 0.05, 0.01]), rng.choice([1, 0])
        powers = every_power(p, q, alpha, power)
        # Just below a record that the next size falls far short of again.
        is_record = (powers == np.maximum.accumulate(powers)) & (powers < 0.999)
        falls = -np.diff(powers, append=1) * is_record
        for place in falls.argsort()[-5:][np.sort(falls)[-5:] > 1e-3]:
            wanted = powers[place] * (1 - 1e-6)
            ask = partial(sample_size, p, q, power=wanted, alpha=alpha, lambda_=power)
            seconds, size = timed(ask)
            rows.append((size == 1 + np.argmax(powers >= wanted), seconds))
    right, seconds = np.transpose(rows)
    print_row(k, f"{right.sum():.0f} of {len(rows)}", f"{seconds.max():.1f}")
    return Coverage(len(rows), int(np.sum(right == 0)))


def main() -> None:
    options = sweep_options(__doc__, cases=20)
    rng = np.random.default_rng(options.seed)
    warnings.simplefilter("ignore", AccuracyWarning)
    print_machine()
    print_header(
        "probabilities",
        "size at most alpha",
        "most size given up",
        "worst error of power",
        "slowest, s: critical value, power",
    )
    found = []
    for kind in KINDS:
        rows = []
        while len(rows) < options.cases:
            rows += filter(None, [critical_and_power(rng, kind)])
        sizes, *worst = np.transpose(rows)
        lost, error, *seconds = np.max(worst, axis=1)
        print_row(
            kind,
            f"{np.sum(sizes <= 1 + 1e-11)} of {len(rows)}",
            f"{lost:.0e}",
            f"{error:.0e}",
            "{:.1f}, {:.1f}".format(*seconds),
        )
        found.append(Coverage(len(rows), int(np.sum(sizes > 1 + 1e-11))))
    print_header("categories", "the smallest size", "slowest, s")
    found.append(sample_sizes(rng, 2, 3 * options.cases))
    found.append(sample_sizes(rng, 3, options.cases // 2))
    exit_if_missed(found)


if __name__ == "__main__":
    main()
