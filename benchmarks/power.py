"""The power of `binned_test` at 0.05, by number of categories, beside `kstest`.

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


def main() -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    print_header("truth", "n", *(f"k = {k}" for k in COUNTS), "`kstest`")
    for name, truth in TRUTHS.items():
        for n in 30, 100:
            powers = [*(binned(truth, n, k) for k in COUNTS), kolmogorov(truth, n)]
            print_row(name, n, *(f"{power:.2f}" for power in powers))


if __name__ == "__main__":
    main()
