"""Does `pvalue_error` cover the true error? A seeded sweep of "auto".

For few categories the truth is a listing with many times the usual budget, which
shares no numerical method with the series, the corrected distribution or simulation;
cases that it cannot reach are left out. A test covers listing itself, against rational
arithmetic. Equal categories are listed by their occupancies. For the rest the
truth is a far longer series, and a second table checks those nulls without any series:
true nulls must be rejected at the nominal rate.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.common import (
    Coverage,
    ask,
    exit_if_missed,
    print_header,
    print_machine,
    print_row,
    sweep_options,
    timed,
)
from corrchi2 import AccuracyWarning, chisquare, multinomial_test, power_divergence
from corrchi2._engine.arithmetic.statistics import (
    PEARSON,
    Improbability,
    PowerDivergence,
    Statistic,
)
from corrchi2._engine.one_way.listing import joined
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.routes import NullRoutes
from corrchi2._typing import Array

Weights = Callable[[np.random.Generator, int], Array]

FEW: dict[str, Weights] = {
    "distinct": lambda rng, k: rng.uniform(1, 3, k),
    "widely spread": lambda rng, k: 10 ** rng.uniform(0, 2, k),
    "equal": lambda rng, k: np.ones(k),
    "whole ratios": lambda rng, k: rng.integers(1, 8, k) * 1.0,
    "typed decimals": lambda rng, k: (
        np.round(rng.dirichlet([4] * k), rng.integers(2, 4)).clip(0.01) * 100
    ),
    "geometric": lambda rng, k: rng.uniform(0.7, 0.95) ** np.arange(k),
    "nearly equal": lambda rng, k: 1 + 10 ** rng.uniform(-7, -1.5) * rng.normal(size=k),
    "nearly whole ratios": lambda rng, k: (
        rng.integers(1, 4, k) + 10 ** rng.uniform(-6, -2) * rng.normal(size=k)
    ),
    "two or three values": lambda rng, k: rng.choice(rng.uniform(1, 3, 3), k),
    "rare categories": lambda rng, k: np.append(
        rng.uniform(1, 3, k - 2), 10 ** rng.uniform(-6, -1, 2)
    ),
    "one dominant": lambda rng, k: np.append(1 + 1e-3 * rng.random(k - 1), 30 * k),
}
MANY: dict[str, Weights] = {
    "random": lambda rng, k: rng.exponential(size=k),
    "power law": lambda rng, k: np.arange(1.0, k + 1) ** -rng.uniform(0.7, 2.2),
    "normal histogram": lambda rng, k: stats.norm.pdf(
        np.linspace(-1, 1, k) * rng.uniform(3, 5)
    ),
    "equal": FEW["equal"],
    "two or three values": lambda rng, k: rng.choice(10 ** rng.uniform(0, 2, 3), k),
}
TESTS: dict[str, tuple[Callable[..., Any], Statistic]] = {
    "Pearson's T": (chisquare, PEARSON),
    **{
        f"lambda = {power:.2g}": (
            partial(power_divergence, lambda_=power),
            PowerDivergence(power),
        )
        for power in (2, 2 / 3, 0, -0.5, -1, -2)
    },
    "probability": (multinomial_test, Improbability()),
}
# The last resort of "auto", with a tenth of its draws, is tried on every case too.
SIMULATION_BUDGET = 1e8
MOST_CELLS = 10**8
# The least n at which a first listing is too much work.
LEAST_N = {3: 10**6, 4: 4000, 5: 700, 6: 260, 7: 140, 8: 90, 9: 65}


def few_categories(rng: np.random.Generator, weights: Weights) -> tuple[Array, int]:
    k = int(rng.integers(4, 17))
    return weights(rng, k), int(LEAST_N.get(k, 520 // k) * rng.uniform(1, 3))


def many_categories(rng: np.random.Generator, weights: Weights) -> tuple[Array, int]:
    k = int(10 ** rng.uniform(1.4, 3))
    return weights(rng, k), int(k * 10 ** rng.uniform(-0.7, 2))


def large_sample(rng: np.random.Generator) -> tuple[Array, int]:
    k = int(rng.choice([3, 4, 4, 5, 6, 8, 12, 30, 100]))
    weights = FEW[rng.choice(list(FEW)[:9])](rng, k)
    return weights, int(LEAST_N.get(k, 100 * k) * 10 ** rng.uniform(0.5, 2.2))


def tables_off(rng: np.random.Generator, p: Array, n: int) -> Iterator[Array]:
    """Yield a table near the null, one far off, and one with one category far off."""
    deviations, damping = np.sqrt(p / n), min(1, (10 / p.size) ** 0.25)
    near, far = (
        abs(p + damping * size * rng.normal(size=p.size) * deviations)
        for size in (rng.uniform(0, 2), rng.uniform(2, 6) * damping)
    )
    near[p.argmin()] += (rng.random() < 0.3) / n
    one, place = p.copy(), rng.integers(p.size)
    one[place] += rng.choice([-1, 1]) * rng.uniform(4, 12) * deviations[place]
    for source in near, far, one.clip(p / 50):
        yield rng.multinomial(n, source / source.sum())


def truth_of(null: Null, t: Array) -> tuple[float, float, bool] | None:
    """Return P(T >= t), its error and whether it is listed, if it is in reach."""
    if table := joined.build(null.problem, t[0], budget=2e9):
        return *np.ravel(table.tail(t)), True
    routes = NullRoutes(null)
    if null.k == 3:
        return *np.ravel(ask(NullRoutes.binomial, routes, t, 1e10, 0)), True
    if null.k <= 16 and null.n < 3 * LEAST_N.get(null.k, 520 // null.k):
        return None
    series = ask(NullRoutes.series, routes, t, 1e9, 0)
    listed = ask(NullRoutes.occupancy, routes, t, 1e9, 1e-6, series)
    if listed[1] < series[1]:
        return *np.ravel(listed), True
    return *np.ravel(series), False


def sweep(
    name: str, draw: Callable[..., Any], test: str, cases: int, seed: Any
) -> Coverage:
    rng, (function, statistic) = np.random.default_rng(seed), TESTS[test]
    rows, methods, simulated = [], Counter(), 0
    while len(rows) < cases:
        weights, n = draw(rng)
        p = weights / weights.sum()
        null = Null(n * p, n, statistic)
        for counts in tables_off(rng, p, n):
            with np.errstate(all="ignore"):
                t = statistic.threshold(statistic.scores(counts, n * p).sum()[None], n)
                found = 0 < t[0] < np.inf and truth_of(null, t)
                if not (found and found[0] > 1e-290 and len(rows) < cases):
                    continue
                drawn, allowed = ask(
                    NullRoutes.all_draws, NullRoutes(null), t, SIMULATION_BUDGET, 0
                )
            truth, doubt, is_listed = found
            seconds, result = timed(partial(function, counts, p=p))
            missed_by = max(abs(result.pvalue - truth) - doubt, 0)
            rows.append((missed_by, result.pvalue_error, truth, seconds, is_listed))
            methods[result.method] += 1
            simulated += abs(drawn[0] - truth) <= allowed[0] + doubt
    error, estimate, truth, seconds, listed = np.transpose(rows)
    print_row(
        name,
        ", ".join(f"{count} {method}" for method, count in methods.most_common()),
        int(listed.sum()),
        f"{np.sum(error <= estimate)} of {cases}",
        f"{np.max(error / estimate):.2f}",
        f"{np.max(error / truth):.0e}",
        np.sum(estimate > 1e-4 * (truth + estimate)),
        f"{seconds.max():.1f}",
        simulated,
    )
    return Coverage.of(error, estimate)


def rejection_rates(tables: int) -> None:
    rng, levels = np.random.default_rng(0), np.array([0.05, 0.01])
    print_header("true null", "method", "tables", *(f"rejected at {a}" for a in levels))
    for name, weights, n, count in [
        ("p ~ 1/i^2", np.arange(1.0, 1001) ** -2, 100, tables),
        ("random", MANY["random"](rng, 4096), 4096, tables),
        ("normal histogram", stats.norm.pdf(np.linspace(-5, 5, 100)), 10**5, tables),
        ("p ~ 1/i^1.5", np.arange(1.0, 50_001) ** -1.5, 10**6, tables // 10),
        ("p ~ 1/i", 1 / np.arange(1.0, 10), 10**6, tables),
        ("random", MANY["random"](rng, 200_000), 100, tables // 10),
    ]:
        p = weights / weights.sum()
        parts = [
            chisquare(rng.multinomial(n, p, part.size), p=p, axis=1)
            for part in np.array_split(
                np.arange(count), count * p.size // MOST_CELLS + 1
            )
        ]
        pvalues = np.concatenate([part.pvalue for part in parts])
        errors = np.sqrt(levels * (1 - levels) / count)
        print_row(
            f"{name}, k = {p.size}, n = {n:g}",
            Counter(parts[0].method).most_common(1)[0][0],
            count,
            *(
                f"{np.mean(pvalues <= a):.4f} ± {error:.4f}"
                for a, error in zip(levels, errors, strict=True)
            ),
        )


def main() -> None:
    options = sweep_options(__doc__, cases=30)
    warnings.simplefilter("ignore", AccuracyWarning)
    print_machine()
    columns = (
        "truth listed",
        "covered",
        "worst error / estimate",
        "worst relative error",
    )
    columns += "estimates past 1e-4", "slowest, s", "simulation covered"
    draws = {name: partial(few_categories, weights=w) for name, w in FEW.items()}
    draws |= {
        f"many: {name}": partial(many_categories, weights=w) for name, w in MANY.items()
    }
    draws["large samples"] = large_sample
    found = []
    print_header("probabilities", "methods", *columns)
    for place, (name, draw) in enumerate(draws.items()):
        found.append(
            sweep(name, draw, "Pearson's T", options.cases, [options.seed, place])
        )

    def any_kind(rng: np.random.Generator) -> tuple[Array, int]:
        return draws[rng.choice(list(draws))](rng)

    def equal(rng: np.random.Generator) -> tuple[Array, int]:
        return draws[rng.choice(["equal", "many: equal"])](rng)

    def sparse_ties(rng: np.random.Generator) -> tuple[Array, int]:
        return draws[rng.choice(["whole ratios", "geometric", "two or three values"])](
            rng
        )

    print_header("statistic", "methods", *columns)
    for place, test in enumerate(list(TESTS)[1:], len(draws)):
        for name, draw in (test, any_kind), (f"{test}, equal p", equal):
            found.append(
                sweep(name, draw, test, options.cases // 2, [options.seed, place])
            )
    for test in "lambda = 0", "probability":
        found.append(
            sweep(
                f"{test}, tied p", sparse_ties, test, options.cases, [options.seed, 99]
            )
        )
    rejection_rates(10_000)
    exit_if_missed(found)


if __name__ == "__main__":
    main()
