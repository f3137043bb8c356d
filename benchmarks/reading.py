"""The cost of reading: a raw frame beside pd.crosstab, and an array beside SciPy."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
from scipy import stats

import corrchi2
from benchmarks.common import interleaved, print_header, print_machine, print_row

ROWS, CALLS = 10**6, 500


def repeat(call, *args, **options):
    for _ in range(CALLS):
        call(*args, **options)


def costs() -> None:
    rng = np.random.default_rng(0)
    raw = {name: rng.choice(list("abcde"), ROWS).tolist() for name in "xy"}
    test = partial(corrchi2.chi2_contingency, method="asymptotic")
    print_header("input", "peer", "time over the peer's")
    for kind in "string", "object", "category", "polars":
        frame = pd.DataFrame(raw).astype("string" if kind == "polars" else kind)
        given = pl.DataFrame(raw) if kind == "polars" else frame
        calls = partial(test, given), partial(pd.crosstab, frame.x, frame.y)
        ours, theirs = interleaved(calls, 3)
        print_row(
            f"a million raw rows, {kind}", "`pd.crosstab`", f"{ours / theirs:.2f}"
        )
    for name, shape in ("chisquare", 5), ("chi2_contingency", (3, 4)):
        counts = rng.integers(10, 50, shape)
        ours, theirs = interleaved(
            [
                partial(repeat, getattr(corrchi2, name), counts, method="asymptotic"),
                partial(repeat, getattr(stats, name), counts),
            ]
        )
        print_row(f"an array, asymptotic `{name}`", "SciPy's", f"{ours / theirs:.2f}")


if __name__ == "__main__":
    print_machine()
    costs()
