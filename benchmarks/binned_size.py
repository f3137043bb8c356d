"""How often `binned_test` rejects a true hypothesis, with 15 observations."""

import numpy as np
from scipy import stats

from benchmarks.common import print_header, print_row
from corrchi2 import binned_test

SAMPLES = 10_000
LEVELS = 0.05, 0.01


def main() -> None:
    errors = (
        f"{a} (standard error {np.sqrt(a * (1 - a) / SAMPLES):.4f})" for a in LEVELS
    )
    print_header("distribution", "k", *errors)
    rng = np.random.default_rng(0)
    for name, dist in [
        ("normal", stats.norm()),
        ("exponential", stats.expon()),
        ("Poisson, mean 3", stats.poisson(3)),
    ]:
        samples = dist.rvs(size=(SAMPLES, 15), random_state=rng)
        results = [binned_test(sample, dist) for sample in samples]
        pvalues = np.array([result.pvalue for result in results])
        print_row(
            name, results[0].df + 1, *(f"{np.mean(pvalues <= a):.4f}" for a in LEVELS)
        )


if __name__ == "__main__":
    main()
