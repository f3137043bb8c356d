"""The level and the power of `binned_test` with `fit`, and the time of a fitted test.

Each test takes 199 draws, with which a level of 0.05 or 0.01 is met exactly by an exact
test. Power is beside Shapiro-Wilk and the Anderson-Darling test of `goodness_of_fit`.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.common import (
    print_header,
    print_machine,
    print_row,
    scipy_call,
    timed,
    two_digits,
)
from corrchi2 import AccuracyWarning, binned_test
from corrchi2._typing import Array

DRAWS = 199
SAMPLES = 1000
SIZES = 20, 100, 1000
LAWS = {
    "Poisson(3)": stats.poisson(3),
    "binomial(10, 0.3)": stats.binom(10, 0.3),
    "geometric(0.3)": stats.geom(0.3),
    "negative binomial(3, 0.4)": stats.nbinom(3, 0.4),
    "normal": stats.norm(),
    "exponential": stats.expon(),
    "lognormal(0.8)": stats.lognorm(0.8),
    "gamma(2.5)": stats.gamma(2.5),
    "Weibull(1.5)": stats.weibull_min(1.5),
}
CONTESTS = [
    (stats.norm, "t, 4 df", stats.t(4)),
    (stats.norm, "gamma(4)", stats.gamma(4)),
    (stats.norm, "uniform", stats.uniform()),
    (stats.expon, "Weibull(1.3)", stats.weibull_min(1.3)),
    (stats.poisson, "negative binomial(5, 0.6)", stats.nbinom(5, 0.6)),
]


def family_of(law: Any) -> Any:
    """Return what to fit. A binomial stays frozen, since its trials are known."""
    return law if law.dist.name == "binom" else law.dist


def ours(sample: Array, dist: Any, rng: np.random.Generator) -> float:
    method = stats.MonteCarloMethod(DRAWS, rng=rng)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return binned_test(sample, dist, fit=True, method=method).pvalue


def level(samples: int, case: tuple[str, int]) -> str:
    law, rng = LAWS[case[0]], np.random.default_rng(case[1])
    drawn = law.rvs(size=(samples, case[1]), random_state=rng)
    pvalues = np.array([ours(sample, family_of(law), rng) for sample in drawn])
    return f"{np.mean(pvalues <= 0.05):.3f} / {np.mean(pvalues <= 0.01):.3f}"


def power(samples: int, case: tuple[int, int]) -> list[Any]:
    (family, name, truth), rng = CONTESTS[case[0]], np.random.default_rng(0)
    tests = [partial(ours, dist=family, rng=rng), None, None]
    if family is stats.norm:
        tests[1] = lambda x: stats.shapiro(x).pvalue
    if family is not stats.poisson:
        known = {"loc": 0} if family is stats.expon else {}
        options = {"known_params": known, "n_mc_samples": DRAWS, "rng": rng}
        tests[2] = lambda x: stats.goodness_of_fit(family, x, **options).pvalue
    drawn = truth.rvs(size=(samples, case[1]), random_state=rng)
    rates = [
        f"{np.mean([test(x) <= 0.05 for x in drawn]):.2f}" if test else ""
        for test in tests
    ]
    return [family.name, name, case[1], *rates]


def false_alarms(samples: int) -> None:
    """Print how often a true distribution, with no `fit`, is taken for a fitted one."""
    rng, alarms = np.random.default_rng(0), 0
    for law in LAWS.values():
        edges = [-np.inf, law.median(), np.inf]
        for n in SIZES:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                for sample in law.rvs(size=(samples, n), random_state=rng):
                    binned_test(sample, law, edges=edges, method="asymptotic")
            alarms += sum("too well" in str(warning.message) for warning in caught)
    print(f"\n{alarms} of {samples * len(LAWS) * len(SIZES)} true nulls look fitted.")


def times() -> None:
    sizes = 100, 10**6
    print_header("family", *(f"n = {n:,}: seconds; times SciPy's call" for n in sizes))
    for name, law in LAWS.items():
        test = partial(binned_test, dist=family_of(law), fit=True)
        seconds = [timed(partial(test, law.rvs(n, random_state=0)))[0] for n in sizes]
        unit = scipy_call()
        print_row(name, *(f"{x:.2f}; {two_digits(x / unit)}" for x in seconds))


def levels(samples: int = SAMPLES) -> None:
    print_header("true distribution", *(f"n = {n}" for n in SIZES))
    with ProcessPoolExecutor() as pool:
        cells = pool.map(partial(level, samples), [(x, n) for x in LAWS for n in SIZES])
        for name in LAWS:
            print_row(name, *(next(cells) for _ in SIZES))


def powers(samples: int = SAMPLES // 2) -> None:
    print_header("family", "truth", "n", "ours", "Shapiro-Wilk", "`goodness_of_fit`")
    cases = [(place, n) for place in range(len(CONTESTS)) for n in (30, 100)]
    with ProcessPoolExecutor() as pool:
        for row in pool.map(partial(power, samples), cases):
            print_row(*row)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=SAMPLES)
    samples = parser.parse_args().samples
    print_machine()
    times()
    levels(samples)
    powers(samples // 2)
    false_alarms(samples)


if __name__ == "__main__":
    main()
