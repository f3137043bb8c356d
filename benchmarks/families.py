"""Every family of SciPy, fitted to its own samples: rejections, messages and times.

Standard samples are fitted with `fit=True`, and shifted and scaled ones with "all". The
shapes are those of SciPy's own tests. Times are over that of the fitted gamma.
"""

import argparse
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

from benchmarks.common import print_header, print_machine, print_row, timed
from corrchi2 import binned_test

SIZES, LOC, SCALE = (50, 300), 10, 3
SHAPES = {name: x for name, x in [*distcont, *distdiscrete] if isinstance(name, str)}
MESSAGES = {
    "on a bound": "lies on a bound",
    "failed draws": "of the draws",
    "an end held": "The fit holds",
    "outliers": "an outer bin",
    "few draws": "lies between",
    "too slow": "too slow",
    "not identified": "told apart",
    "no convergence": "did not converge",
    "nothing to fit": "nothing in",
    "no degrees of freedom": "no degrees",
    "one category": "cannot be cut",
    "circular": "circular",
    "array-valued": "array-valued",
}


class Outcome(NamedTuple):
    name: str
    fit: object
    seconds: float
    pvalue: float
    warnings: list[str]
    error: str


def kind_of(message):
    return next(
        (x for x, text in MESSAGES.items() if text in str(message)), str(message)[:60]
    )


def fit_own_sample(name, fit, n, seed):
    family, shapes = getattr(stats, name), SHAPES[name]
    moved = {"loc": LOC, "scale": SCALE} if fit == "all" else {}
    n = 5 if name == "studentized_range" else n  # it is refused, and slow to draw
    sample = family.rvs(*shapes, **moved, size=n, random_state=seed)
    # Shapes that must be whole have to be given.
    is_whole = any(shape.integrality for shape in family._shape_info())
    dist = (
        family(*shapes)
        if (is_whole and name != "nbinom") or np.ndim(shapes) > 1
        else family
    )

    def test():
        try:
            return binned_test(sample, dist, fit=fit).pvalue, ""
        except ValueError as error:
            return np.nan, kind_of(error)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        seconds, (pvalue, error) = timed(test)
    return Outcome(
        name, fit, seconds, pvalue, [kind_of(x.message) for x in caught], error
    )


def report(outcomes, gamma):
    columns = "samples", "rejected at 0.05", "silently at 0.001", "warn", "errors"
    print_header("fit", *columns, "median time", "families within 10", "slowest, s")
    for fit in True, "all":
        own = [x for x in outcomes if x.fit == fit]
        pvalues = np.array([x.pvalue for x in own if not x.error])
        slowest = Counter()
        for x in own:
            slowest[x.name] = max(slowest[x.name], x.seconds)
        print_row(
            f"`{fit!r}`",
            len(own),
            f"{np.mean(pvalues <= 0.05):.3f}",
            sum(x.pvalue <= 0.001 and not x.warnings for x in own),
            sum(bool(x.warnings) for x in own),
            sum(bool(x.error) for x in own),
            f"{np.median([x.seconds for x in own]) / gamma:.1f}",
            f"{sum(x <= 10 * gamma for x in slowest.values())} of {len(slowest)}",
            "{1:.1f} ({0})".format(*slowest.most_common(1)[0]),
        )
    print_header("message", "samples", "families")
    for kind, names in sorted(_by_message(outcomes).items()):
        print_row(kind, len(names), ", ".join(sorted(set(names))))
    small = [
        f"{x.name} ({x.fit}): {x.pvalue:.1g}" for x in outcomes if x.pvalue <= 0.002
    ]
    print("\nP-values of 0.002 or less:", ", ".join(small) or "none")
    slow = sorted(outcomes, key=lambda x: -x.seconds)[:25]
    print("Slowest:", ", ".join(f"{x.name} ({x.fit}) {x.seconds:.1f} s" for x in slow))


def _by_message(outcomes):
    names = {}
    for x in outcomes:
        for kind in [f"warning: {w}" for w in x.warnings] + [
            f"error: {x.error}"
        ] * bool(x.error):
            names.setdefault(kind, []).append(x.name)
    return names


def sweep(names, seeds):
    cases = [
        (name, fit, n, 1000 * seed + 2 * place + (n > SIZES[0]))
        for place, name in enumerate(SHAPES)
        if name in names
        for fit in ([True] if hasattr(getattr(stats, name), "pmf") else [True, "all"])
        for n in SIZES
        for seed in seeds
    ]
    with ProcessPoolExecutor() as pool:
        times = pool.map(partial(fit_own_sample, "gamma", True), SIZES * 4, range(8))
        gamma = np.median([outcome.seconds for outcome in times])
        print(f"The fitted gamma takes {gamma:.2f} s.", flush=True)
        report(list(pool.map(fit_own_sample, *zip(*cases, strict=True))), gamma)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SHAPES))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    options = parser.parse_args()
    print_machine()
    sweep(options.names, options.seeds)


if __name__ == "__main__":
    main()
