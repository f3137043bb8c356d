"""Floating-point error of `corrected_chi2`, and approximation error of its p-values."""

import warnings

import numpy as np
from scipy import stats

from benchmarks.common import print_header, print_row, reference
from corrchi2 import (
    AccuracyWarning,
    chisquare,
    corrected_chi2,
    from_margins,
    from_multinomial,
)


def floating_point() -> None:
    rows = reference("law")
    print_header("method", "worst relative error", "at k, B, C, x")
    for name in "pdf", "cdf", "sf", "logsf":
        method = getattr(corrected_chi2, name)
        error, row = max(
            (
                (abs(method(*map(row.get, "xkBC")) / row[name] - 1), row)
                for row in rows
                if row[name]
            ),
            key=lambda found: found[0],
        )
        print_row(f"`{name}`", f"{error:.1e}", ", ".join(f"{row[c]:g}" for c in "kBCx"))


def floor() -> None:
    """Compare the floor with exact tails, at every table on it down to 1e-12."""
    sizes = 10, 20, 30, 50, 100, 200, 500, 1000
    coins = [(from_multinomial([1, 1], n), stats.binom(n, 0.5), n / 4) for n in sizes]
    tables = [
        (from_margins([n, n], [n, n]), stats.hypergeom(2 * n, n, n), n / 8)
        for n in sizes
    ]
    print_header("null", "largest true p-value on the floor", "floor over true p-value")
    for name, nulls in ("a fair coin", coins), ("2 x 2, equal margins", tables):
        truths, ratios = [], []
        for law, count, variance in nulls:
            x = np.arange(count.mean() + 1, count.support()[1] + 1)
            t = (x - count.mean()) ** 2 / variance
            truth = 2 * count.sf(x - 1)
            half = stats.chi2.sf(t / law.kwds.get("scale", 1), 1) / 2
            is_floored = np.isclose(law.sf(t), half, rtol=1e-9, atol=0)
            at = is_floored & (truth > 1e-12)
            truths.extend(truth[at])
            ratios.extend(half[at] / truth[at])
        print_row(name, f"{max(truths):.0e}", f"{min(ratios):.2g} to {max(ratios):.2g}")


def approximation() -> None:
    rows = [row for row in reference("exact") if row["kind"] != "far tail"]
    print_header("method", "tables", "median error", "worst error")
    for method in "asymptotic", "corrected", "auto":
        errors = [
            abs(
                chisquare(row["observed"], p=row["weights"], method=method)[1]
                / row["pvalue"]
                - 1
            )
            for row in rows
        ]
        print_row(
            f'`"{method}"`',
            len(errors),
            f"{np.median(errors):.2g}",
            f"{max(errors):.2g}",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", AccuracyWarning)
    floating_point()
    floor()
    approximation()
