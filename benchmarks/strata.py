"""Tests over strata: their time and memory, and whether their stated errors hold."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from benchmarks.common import (
    Coverage,
    exit_if_missed,
    peak_bytes,
    print_header,
    print_machine,
    print_row,
    scipy_call,
    sweep_options,
    timed,
    two_digits,
)
from corrchi2 import chi2_contingency, fisher_exact
from tests.oracles.strata import simulated

_DRAWS = 100_000
_FEWEST_HITS = 1000  # with fewer, the draws are too rough to judge by


def drawn(
    rng: np.random.Generator, strata: int, n: int, shape: np.ndarray, effect: float
) -> np.ndarray:
    """Return strata with unlike sizes and margins, which share one effect."""
    shared = np.exp(effect * rng.normal(size=shape))
    tables = []
    for size in rng.multinomial(n, rng.dirichlet([0.7] * strata)):
        p = shared * np.outer(*(rng.dirichlet([0.7] * side) for side in shape))
        tables.append(rng.multinomial(size, p.ravel() / p.sum()).reshape(shape))
    return np.array(tables)


def questions(rng: np.random.Generator) -> Iterator[tuple[np.ndarray, int]]:
    """Yield two variables of 2 to 4 levels, given 2 to 64 strata, and a lambda."""
    for strata, n, effect, lambda_ in product(
        [2, 4, 12, 64], [1000, 10_000], [0, 0, 0, 0.3], [0, 1]
    ):
        yield drawn(rng, strata, n, rng.integers(2, 5, 2), effect), lambda_


def variants(rng: np.random.Generator) -> np.ndarray:
    """Return 2000 rare alleles in two cohorts, each within six groups of ancestry."""
    people = np.outer([100, 30, 10, 5, 2, 1], [4000, 400])
    carriers = rng.binomial(people, 10 ** rng.uniform(-6, -3, (2000, 6, 1)))
    return np.stack([carriers, people - carriers], axis=-1)


def times() -> None:
    rng = np.random.default_rng(0)
    asked = list(questions(rng))

    def ask_all(rtol: float | None) -> None:
        for tables, lambda_ in asked:
            chi2_contingency(tables, lambda_=lambda_, strata=0, rtol=rtol)

    scan = partial(fisher_exact, variants(rng), strata=1, axes=(2, 3))
    workloads = {
        "`fisher_exact`, a batch of 2,000 rare alleles in 6 strata": (scan, 2000),
        "`chi2_contingency`, up to 64 strata of up to 4 x 4": (
            partial(ask_all, None),
            64,
        ),
        "the same with `rtol=0.1`": (partial(ask_all, 0.1), 64),
    }
    for test, side in (fisher_exact, 2), (chi2_contingency, 2), (chi2_contingency, 4):
        tables = drawn(rng, 1000, 10**6, np.array([side, side]), 0)
        name = f"`{test.__name__}`, 1,000 strata of {side} x {side}, n = 1,000,000"
        workloads[name] = partial(test, tables, strata=0), 1
    print_header("workload", "each test, times SciPy's call", "peak MB")
    for name, (call, tests) in workloads.items():
        ratio = timed(call)[0] / tests / scipy_call()
        print_row(name, two_digits(ratio), round(peak_bytes(call) / 1e6))


def accuracy(cases: int = 64, seed: int = 0) -> Coverage:
    """Compare with SciPy's random tables, where those are precise enough."""
    rng = np.random.default_rng(seed)
    rows = []
    while len(rows) < cases:
        for tables, lambda_ in questions(rng):
            if len(rows) == cases:
                break
            want, doubt = simulated(tables, lambda_, _DRAWS, rng)
            if want * _DRAWS >= _FEWEST_HITS:
                test = partial(chi2_contingency, tables, lambda_=lambda_, strata=0)
                ours, plain = test(), test(method="asymptotic")
                found = plain.pvalue - want, ours.pvalue - want
                rows.append(
                    abs(np.array([*found, ours.pvalue_error + 3.5 * doubt])) / want
                )
    plain, errors, allowed = np.transpose(rows)
    print_header("method", "questions", "median error", "within 2%")
    for name, each in ("asymptotic", plain), ("auto", errors):
        print_row(f'`"{name}"`', cases, f"{np.median(each):.2g}", np.sum(each < 0.02))
    return Coverage.of(errors, allowed + 1e-12)


def main() -> None:
    options = sweep_options(__doc__, 64)
    print_machine()
    times()
    exit_if_missed([accuracy(options.cases, options.seed)], allowed_share=0.002)


if __name__ == "__main__":
    main()
