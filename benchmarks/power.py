"""The power of `binned_test` at 0.05, by size and by categories, beside `kstest`.

The hypothesis is a standard normal. Our power is exact; that of the Kolmogorov-Smirnov
test is the share of 20,000 samples that it rejects, with a standard error below 0.004.
"""

import warnings
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.common import print_header, print_row
from corrchi2 import AccuracyWarning, ExactNull, categories

SAMPLES, COUNTS = 20_000, (3, 5, 8, 10, 15, 30)
SIZES = 100, 130, 200, 300, 1000, 3000, 10**4, 10**5
PEAKS = np.linspace(-4, 4, 401)
MIDDLES = (PEAKS[1:] + PEAKS[:-1]) / 2
TRUTHS = {
    "shift of 0.5": stats.norm(0.5),
    "scale of 1.5": stats.norm(0, 1.5),
    "scale of 0.6": stats.norm(0, 0.6),
    "t, 2 df": stats.t(2),
    "skewed, same mean and variance": stats.gamma(2, -(2**0.5), 0.5**0.5),
    "two peaks, same mean and variance": stats.rv_histogram(
        (stats.norm.pdf(abs(MIDDLES), 0.9, 0.19**0.5), PEAKS), density=False
    ),
}


def binned(truth: Any, n: int, k: int) -> float:
    edges, p = categories(stats.norm(), n, k)
    return ExactNull(p, n).power(np.diff(truth.cdf(edges)))


def kolmogorov(truth: Any, n: int) -> float:
    samples = truth.rvs(size=(SAMPLES, n), random_state=np.random.default_rng(0))
    levels, steps = stats.norm.cdf(np.sort(samples)), np.arange(n + 1) / n
    distances = np.maximum(steps[1:] - levels, levels - steps[:-1]).max(axis=1)
    assert np.isclose(distances[0], stats.kstest(samples[0], "norm").statistic)
    return np.mean(distances >= stats.kstwo.isf(0.05, n))


def clipped(dist: Any, low: float, high: float) -> Any:
    return lambda x: np.where(x < low, 0, np.where(x >= high, 1, dist.cdf(x)))


def by_size() -> None:
    """Print the power of the default bins as the sample grows."""
    normal, binomial, body = stats.norm(), stats.binom(20, 0.5), stats.norm(98.2, 0.7)
    print_header("hypothesis", "truth", *(f"n = {n:g}" for n in SIZES))
    for name, dist, resolution, fault, cdf in [
        ("normal", normal, None, "clipped at 1.9", clipped(normal, -1.9, 1.9)),
        ("normal", normal, None, "clipped at 2.3", clipped(normal, -2.3, 2.3)),
        ("normal", normal, None, "t, 40 df", stats.t(40).cdf),
        ("normal", normal, None, "shift of 0.03", stats.norm(0.03).cdf),
        (
            "binom(20, 0.5)",
            binomial,
            None,
            "clipped to 6..14",
            clipped(binomial, 6, 14),
        ),
        ("norm(98.2, 0.7), to 0.1", body, 0.1, "sd 0.85", stats.norm(98.2, 0.85).cdf),
    ]:
        powers = []
        for n in SIZES:
            edges, p = categories(dist, n, resolution=resolution)
            powers.append(ExactNull(p, n).power(np.diff(np.r_[0, cdf(edges[1:-1]), 1])))
        print_row(name, fault, *(f"{power:.2f}" for power in powers))


def main() -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    by_size()
    print_header("truth", "n", *(f"k = {k}" for k in COUNTS), "`kstest`")
    for name, truth in TRUTHS.items():
        for n in 30, 100:
            powers = [*(binned(truth, n, k) for k in COUNTS), kolmogorov(truth, n)]
            print_row(name, n, *(f"{power:.2f}" for power in powers))


if __name__ == "__main__":
    main()
