"""Where can the corrected distribution be trusted for each power divergence?

Over random nulls, this gives the 90th percentile of the factor by which the true
rejection rate at 0.01 is off, for nulls that are `reliable`, and for those that meet
the paper's 0.15 k rule but not the rule for expected counts.
"""

import warnings

import numpy as np

from benchmarks.common import print_header, print_row
from corrchi2 import AccuracyWarning, ExactNull, from_multinomial

LEVEL, NULLS = 0.01, 100


def main() -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    rng = np.random.default_rng(0)
    print_header(
        "lambda", "reliable: nulls, factor", "0.15 k rule alone: nulls, factor"
    )
    for power in 2, 1, 2 / 3, 0, -0.5, -1, -2:
        factors: dict[bool, list[float]] = {True: [], False: []}
        for _ in range(NULLS):
            k = int(rng.integers(5, 21))
            weights = 10 ** rng.uniform(0, rng.uniform(0.2, 1.5), k)
            n = int(10 ** rng.uniform(-0.3, 2) * weights.sum() / weights.min()) + 1
            law = from_multinomial(weights, n, lambda_=power)
            if max(abs(law.B), abs(law.C)) <= 0.15 * k:
                rate = (
                    ExactNull(weights, n, lambda_=power).pvalue(law.isf(LEVEL)) / LEVEL
                )
                factors[law.reliable].append(max(rate, 1 / max(rate, 1e-3)))
        cells = (
            f"{len(found)}, {np.quantile(found, 0.9):.3g}" if found else "0"
            for found in factors.values()
        )
        print_row(f"{power:.2g}", *cells)


if __name__ == "__main__":
    main()
