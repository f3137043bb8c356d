"""Time, memory and error of exact p-values, beside simulation and R.

R's ExactMultinom and XNomial are run if Rscript finds them installed.
"""

from functools import partial
from itertools import product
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
    two_digits,
)
from benchmarks.nulls import BENFORD
from benchmarks.peers import CALLS, in_r, is_installed
from corrchi2 import chisquare, multinomial_test, power_divergence, sample_size
from corrchi2._engine.one_way.policy import forget_nulls
from corrchi2._typing import Array

RNG = np.random.default_rng(0)


def statistic(counts: Array, p: Array, axis: int = -1) -> Any:
    expected = counts.sum(axis=axis, keepdims=True) * p
    return ((counts - expected) ** 2 / expected).sum(axis=axis)


def afresh(counts: Array, p: Array, order: float | str = 1) -> Any:
    """Return the default result, with nothing reused from an earlier call."""
    forget_nulls()
    if order == "probability":
        return multinomial_test(counts, p)
    return power_divergence(counts, p=p, lambda_=order)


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


def reference_tables(name: str) -> list[tuple[str, Array, Array, Any, float]]:
    return [
        (
            row["kind"],
            np.array(row["observed"]),
            np.divide(row["weights"], sum(row["weights"])),
            row.get("statistic", 1),
            row["pvalue"],
        )
        for row in reference(name)
    ]


def against_peers() -> None:
    """Print each peer's time over that of the default, for Pearson's statistic."""
    packages = list(filter(is_installed, CALLS))
    peers = ["`monte_carlo_test`", *(f"R's {name}" for name in packages)]
    print_header("null", "ours, ms", *(f"{name}, times ours" for name in peers))
    chosen = {(5, 20), (7, 60), (15, 15), (9, 101)}
    for kind, counts, p, _, truth in reference_tables("exact"):
        if (p.size, counts.sum()) not in chosen or not 0.005 < truth < 0.02:
            continue
        (ours,) = interleaved([partial(afresh, counts, p)])
        runs = [timed(partial(simulated, counts, p))]
        runs += [in_r(name, counts, p, limit=20) for name in packages]
        print_row(
            f"{kind}, k = {p.size}, n = {counts.sum()}",
            two_digits(1e3 * ours),
            *(x if isinstance(x, str) else two_digits(x[0] / ours) for x in runs),
        )


def whole_reference_tables() -> None:
    print_header(
        "reference",
        "rows",
        "median, ms",
        "slowest, ms",
        "worst error",
        "median over T's",
    )
    for name in "exact", "large", "statistics":
        rows = []
        for _, counts, p, order, truth in reference_tables(name):
            call = partial(afresh, counts, p, order)
            seconds, pearson = interleaved([call, partial(afresh, counts, p)], rounds=3)
            rows.append((seconds, seconds / pearson, abs(call().pvalue / truth - 1)))
        seconds, ratios, errors = np.transpose(rows)
        times = (f"{1e3 * f(seconds):.0f}" for f in (np.median, np.max))
        print_row(
            f"`{name}.json`",
            len(rows),
            *times,
            f"{errors.max():.0e}",
            f"{np.median(ratios):.1f}",
        )


def large_nulls() -> None:
    print_header(
        "probabilities", "k", "n", "method", "seconds", "times SciPy's", "peak MB"
    )
    rng = np.random.default_rng(0)
    for name, weights, n in [
        *(("distinct", rng.uniform(1, 3, k), k) for k in (10**3, 10**4, 10**5, 10**6)),
        ("distinct", rng.uniform(1, 3, 10**5), 10**7),
        ("a power law", np.arange(1.0, 50_001) ** -1.5, 10**6),
        ("equal", np.ones(10**6), 10**6),
        ("Benford's law", BENFORD, 10**12),
    ]:
        p = weights / weights.sum()
        counts = rng.multinomial(n, p)
        seconds, result = timed(partial(afresh, counts, p))
        (scipys,) = interleaved([partial(stats.chisquare, counts, n * p)])
        print_row(
            name,
            f"{p.size:,}",
            f"1e{np.log10(n):.0f}",
            result.method,
            two_digits(seconds),
            two_digits(seconds / scipys),
            f"{peak_bytes(partial(afresh, counts, p)) / 1e6:.0f}",
        )


def sample_sizes() -> None:
    rows = []
    for k, effect, power in product((2, 4, 9, 15), (1, 0.4, 0.1), (1, 0)):
        for p in np.ones(k), RNG.uniform(1, 3, k):
            truth = 10 * p * np.exp(effect * RNG.permutation(np.linspace(-1.5, 1.5, k)))
            rows.append(timed(partial(sample_size, p, truth, lambda_=power)))
    seconds, sizes = np.transpose(rows)
    print(
        f"\n{len(rows)} sample sizes, from {sizes.min():.0f} to {sizes.max():.0f}: "
        f"median {np.median(seconds):.2f} s, slowest {seconds.max():.1f} s."
    )


def batches() -> None:
    for n in 50, 100:
        tables = RNG.multinomial(n, BENFORD, 10**4)
        seconds, _ = timed(partial(chisquare, tables, p=BENFORD, axis=1))
        print(f"\n1e4 Benford tables at n = {n}, auto: {seconds:.1f} s.")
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
    whole_reference_tables()
    sample_sizes()
    batches()
    large_nulls()
    against_peers()
