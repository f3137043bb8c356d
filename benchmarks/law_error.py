"""Floating-point error of `corrected_chi2`, and approximation error of its p-values."""

import warnings

import numpy as np

from benchmarks.common import print_header, print_row, reference
from corrchi2 import AccuracyWarning, chisquare, corrected_chi2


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
    approximation()
