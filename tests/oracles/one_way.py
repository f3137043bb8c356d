"""The exact law of T in rational arithmetic, by routes of its own."""

from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise
from math import comb, factorial, log, prod

import numpy as np
from scipy import special, stats


def statistic(counts, weights):
    n, total = sum(counts), sum(map(Fraction, weights))
    expected = [n * Fraction(w) / total for w in weights]
    return sum((x - e) ** 2 / e for x, e in zip(counts, expected, strict=True))


def all_tables(k, n):
    for bars in combinations(range(n + k - 1), k - 1):
        yield [high - low - 1 for low, high in pairwise([-1, *bars, n + k - 1])]


def _with_tails(atoms):
    """Return the rising values of T, and P(T >= each)."""
    values = sorted(atoms)
    tails = np.cumsum([atoms[t] for t in reversed(values)])[::-1]
    return np.array(values, dtype=float), tails.astype(float)


def listed_law(weights, n):
    """The law by going through every table."""
    p = [Fraction(w) / sum(map(Fraction, weights)) for w in weights]
    atoms = defaultdict(Fraction)
    for counts in all_tables(len(p), n):
        ways = factorial(n) // prod(map(factorial, counts))
        chance = ways * prod(q**x for q, x in zip(p, counts, strict=True))
        atoms[statistic(counts, weights)] += chance
    return _with_tails(atoms)


def _partitions(left, largest, slots):
    if not left:
        yield ()
    elif left <= largest * slots:
        for part in range(min(left, largest), 0, -1):
            rests = _partitions(left - part, part, slots - 1)
            yield from ((part, *rest) for rest in rests)


def _ways(parts, k):
    """The samples in k categories whose positive counts are these."""
    placings = comb(k, len(parts)) * factorial(len(parts))
    placings //= prod(map(factorial, Counter(parts).values()))
    return placings * (factorial(sum(parts)) // prod(map(factorial, parts)))


@cache
def equal_law(k, n):
    """The law for equal probabilities, by going through the partitions of n."""
    ways = Counter()
    for parts in _partitions(n, n, k):
        ways[sum(x * x for x in parts)] += _ways(parts, k)
    return _with_tails(
        {Fraction(k * s, n) - n: Fraction(count, k**n) for s, count in ways.items()}
    )


@cache
def g_law(k, n):
    """G for each partition of n into equal categories, and its chance."""
    rows = [
        (2 * sum(x * log(x * k / n) for x in parts), _ways(parts, k) / k**n)
        for parts in _partitions(n, n, k)
    ]
    return np.transpose(rows)


def divergence(tables, expected, lambda_):
    """The textbook power divergence of each row, with its limits."""
    x = np.asarray(tables, dtype=np.longdouble)
    with np.errstate(all="ignore"):
        ratios = x / expected
        if lambda_ == 0:
            terms = 2 * x * np.log(ratios)
        elif lambda_ == -1:
            terms = -2 * expected * np.log(ratios)
        else:
            terms = 2 * x * (ratios**lambda_ - 1) / (lambda_ * (lambda_ + 1))
    return np.where(x > 0, terms, 0 if lambda_ > -1 else np.inf).sum(axis=-1)


def brute_force(weights, n, order, truth=None):
    """Every table, its p-value by a lambda or by "probability", and its true chance."""
    p = np.divide(weights, np.sum(weights), dtype=np.longdouble)
    tables = np.array(list(all_tables(len(p), n)))
    ways = np.array([factorial(n) / prod(map(factorial, x)) for x in tables.tolist()])
    chances = ways * (p**tables).prod(axis=1)
    values = (
        -np.log(chances) if order == "probability" else divergence(tables, n * p, order)
    )
    rising = values.argsort()
    tails = np.append(chances[rising][::-1].cumsum()[::-1], 0)
    ties = np.where(values < np.inf, values * (1 - 1e-13) - 1e-13, values)
    pvalues = tails[values[rising].searchsorted(ties)]
    if truth is not None:
        chances = ways * (np.divide(truth, np.sum(truth)) ** tables).prod(axis=1)
    return tables, pvalues.astype(float), chances.astype(float)


def log_brute_force(counts, weights, order):
    """The log of one table's p-value, however small it is."""
    p = np.divide(weights, np.sum(weights))
    n = sum(counts)
    tables = np.array([counts, *all_tables(len(p), n)])
    logs = stats.multinomial.logpmf(tables, n, p)
    values = -logs if order == "probability" else divergence(tables, n * p, order)
    is_counted = values[1:] >= values[0] * (1 - 1e-12) - 1e-12
    return special.logsumexp(logs[1:][is_counted])


def simulated(counts, weights, order, draws, rng):
    """One table's p-value from NumPy's draws, and its standard error."""
    p = np.divide(weights, np.sum(weights))
    n = sum(counts)
    hits = 0
    for _ in range(draws // 1000):
        tables = np.vstack([counts, rng.multinomial(n, p, 1000)])
        if order == "probability":
            values = -stats.multinomial.logpmf(tables, n, p)
        else:
            values = divergence(tables, n * p, order)
        hits += np.sum(values[1:] >= values[0] * (1 - 1e-12))
    pvalue = hits / draws
    return pvalue, np.sqrt(pvalue * (1 - pvalue) / draws)
