"""Recompute each value in tests/data that the oracles can reach, and compare.

Run it as ``python -m tests.recompute``. It calls nothing of the product.
"""

import json
import math
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from tests.oracles import one_way, strata, two_way
from tests.oracles.corrected import Oracle

DATA = Path(__file__).parent / "data"
ORDERS = {"pearson": 1, "g": 0, "probability": "probability"}
# What a listing may cost: one-way tables, or the product of a two-way table's ranges.
MOST_TABLES = 10**6
MOST_RANGES = 10**7
MOST_TO_PARTITION = 50
# A p-value is checked by draws if it would get this many hits.
DRAWS = 100_000
FEWEST_HITS = 100
STANDARD_ERRORS = 4.5
OUT_OF_REACH = "out of reach", True


def exactly(found, stored, rtol):
    return "exact", bool(np.allclose(found, stored, rtol, atol=0))


def by_draws(simulate, stored, error=0.0):
    if stored * DRAWS < FEWEST_HITS:
        return OUT_OF_REACH
    found, standard_error = simulate(DRAWS, np.random.default_rng(0))
    allowed = STANDARD_ERRORS * max(standard_error, 1 / DRAWS) + error
    return "by draws", abs(found - stored) <= allowed


def number_of_tables(k, n):
    return math.comb(n + k - 1, k - 1)


def counts_test(counts, weights, order, stored):
    k, n = len(counts), sum(counts)
    if number_of_tables(k, n) <= MOST_TABLES:
        found = math.exp(one_way.log_brute_force(counts, weights, order))
        return exactly(found, stored, 1e-8)
    if len(set(weights)) == 1 and n <= MOST_TO_PARTITION and order in (0, 1):
        t = one_way.divergence(counts, n / k, order) * (1 - 1e-12)
        if order == 0:
            values, chances = one_way.g_law(k, n)
            return exactly(chances[values >= t].sum(), stored, 1e-8)
        values, tails = one_way.equal_law(k, n)
        return exactly(tails[values >= t][0], stored, 1e-8)
    return by_draws(partial(one_way.simulated, counts, weights, order), stored)


def without_empty_lines(table):
    table = np.array(table, np.int64)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    # The oracle lists all but the last row and column, so the largest come last.
    table = table[table.sum(axis=1).argsort()][:, table.sum(axis=0).argsort()]
    return table.T if table.shape[0] < table.shape[1] else table


def ranges_of(table):
    table = without_empty_lines(table)
    ranges = np.minimum.outer(table.sum(axis=1)[:-1], table.sum(axis=0)[:-1]) + 1
    return math.prod(ranges.ravel().tolist())


def table_test(table, order, log_stored, rtol):
    table = without_empty_lines(table)
    is_diagonal = np.count_nonzero(table) == max(table.shape) == min(table.shape)
    if ranges_of(table) <= MOST_RANGES:
        found = two_way.log_brute_force(table, order)
        two_way.all_tables.cache_clear()
    elif is_diagonal and (order != 1 or len(set(table.sum(axis=0))) == 1):
        found = two_way.log_of_a_diagonal(table.sum(axis=0))
    else:
        stored = math.exp(log_stored)
        return by_draws(
            partial(strata.simulated, [table], order), stored, rtol * stored
        )
    return exactly(math.exp(found - log_stored), 1, rtol)


def law(row):
    oracle = Oracle(row["k"], row["B"], row["C"])
    for name in "pdf", "cdf", "sf", "logsf":
        stored = -math.inf if row[name] is None else row[name]
        yield exactly(float(getattr(oracle, name)(row["x"])), stored, 1e-12)


def counts(row):
    yield counts_test(
        row["observed"], row["weights"], row.get("statistic", 1), row["pvalue"]
    )


def equal(row):
    observed = np.arange(len(row["tally"])).repeat(row["tally"]).tolist()
    for name in "g", "probability":
        yield counts_test(observed, [1] * len(observed), ORDERS[name], row[name])


def tables(row):
    for name, order in ORDERS.items():
        if row.get(name):
            stored, error, _ = row[name]
            yield table_test(
                row["table"], order, math.log(stored), max(3 * error, 1e-8)
            )


def awkward(row):
    yield table_test(row["table"], row["statistic"], row["logpvalue"], 1e-6)


def deep(row):
    observed, p = row["counts"], row["p"]
    for name, order in ORDERS.items():
        if p is None:
            yield table_test(observed, order, row[name], 1e-5)
        elif number_of_tables(len(p), sum(observed)) <= 10 * MOST_TABLES:
            found = one_way.log_brute_force(observed, p, order)
            yield exactly(math.exp(found - row[name]), 1, 1e-5)
        else:
            yield OUT_OF_REACH


def power(row):
    if number_of_tables(len(row["weights"]), row["n"]) > MOST_TABLES:
        yield OUT_OF_REACH
        return
    null = row["weights"], row["n"], row["statistic"]
    _, pvalues, chances = one_way.brute_force(*null, truth=row["alternative"])
    yield exactly(chances[pvalues <= row["alpha"]].sum(), row["power"], 1e-8)


def odds(row):
    for alternative, stored in row["logpvalue"].items():
        found = strata.log_mantel_haenszel(row["tables"], alternative)
        yield exactly(math.exp(found - stored), 1, 1e-9)
    for side, end in zip((1, 0), row["interval"], strict=True):
        if end:
            yield exactly(strata.tails_at(row["tables"], end)[side], 0.025, 1e-9)


def summed(row):
    for name in "pearson", "g":
        stored, order = row[name], ORDERS[name]
        if stored["source"] == "listing":
            found = strata.brute_force(row["tables"], order)
            yield exactly(found, stored["pvalue"], 1e-9)
        else:
            simulate = partial(strata.simulated, row["tables"], order)
            yield by_draws(simulate, stored["pvalue"], stored["error"])


CHECKS = {
    "law": law,
    "exact": counts,
    "statistics": counts,
    "published": counts,
    "large": counts,
    "equal": equal,
    "power": power,
    "two_way": tables,
    "ordinary": tables,
    "strong": tables,
    "far": tables,
    "awkward": awkward,
    "deep": deep,
    "strata odds": odds,
    "strata summed": summed,
}


def rows_of(name):
    file, _, part = name.partition(" ")
    rows = json.loads((DATA / f"{file}.json").read_text())
    return rows[part] if part else rows


def main(names):
    """Print how many values of each file were reached, and return how many differ."""
    differ = 0
    print("| values of | exact | by draws | out of reach |\n| --- | --- | --- | --- |")
    for name in names:
        reached = Counter()
        for number, row in enumerate(rows_of(name)):
            for how, agrees in CHECKS[name](row):
                reached[how] += 1
                if not agrees:
                    differ += 1
                    print(f"Row {number} of {name} differs ({how}).", file=sys.stderr)
        figures = (reached[how] for how in ("exact", "by draws", "out of reach"))
        print(f"| {name} | {' | '.join(map(str, figures))} |", flush=True)
    return differ


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or CHECKS) > 0)
