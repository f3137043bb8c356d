"""Each method's p-values, for tables that come from a known multinomial null.

Every function takes the tables, the rows to test and their statistics, and
returns the p-values, their errors and the name of what ran.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy import special

from corrchi2._coefficients import coefficients, describe_breach, within_rule
from corrchi2._evaluate import evaluate
from corrchi2._exact.null import Null, log_single_category_bound, pearson
from corrchi2._exact.solver import STANDARD, THOROUGH, Solver
from corrchi2._exact_null import refuse_past_limit, warn_if_rough
from corrchi2._simulation import Simulation
from corrchi2._tables import Tables
from corrchi2._typing import Array, Integers, Values
from corrchi2._warnings import warn_accuracy

Found = tuple[Array, Values, Values]

# The most work that "auto" accepts for a first exact value.
_AUTO_LIMIT = 4.5e8
_KEPT_BYTES = 2**24


def _by_null(
    tables: Tables, rows: Integers
) -> Iterator[tuple[Integers, Array, int, Array]]:
    """Yield each null's places among `rows`, its p and n, and its statistics."""
    keys = tables.n[rows, np.newaxis].round()
    if len(tables.weights) > 1:
        keys = np.hstack([keys, tables.weights[rows]])
    order = np.lexsort(keys.T)
    (changes,) = np.nonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1))
    for places in np.split(order, changes + 1):
        (weights,), n = tables.weights_of(rows[places[:1]]), int(keys[places[0], 0])
        p = weights[weights > 0] / weights.sum()
        # Afresh, because ties are lost on expected counts that sum only nearly to n.
        counts = tables.observed[rows[places]][:, weights > 0].round()
        yield places, p, n, pearson(counts, float(n) * p).sum(axis=1)


@lru_cache(maxsize=4)
def _solver(p: bytes, n: int, budgets: tuple[float, ...]) -> Solver:
    """Return a solver that outlives the call, for loops that test one null."""
    return Solver(Null(np.frombuffer(p), n), budgets)


def _solve(
    tables: Tables, rows: Integers, budgets: tuple[float, ...], limit: float
) -> tuple[Array, Array]:
    pvalue, error = np.empty(rows.size), np.empty(rows.size)
    for places, p, n, t in _by_null(tables, rows):
        solver = _solver(p.tobytes(), n, budgets)
        pvalue[places], error[places] = solver.pvalue(t, limit)
        solver.forget_beyond(_KEPT_BYTES)
    return pvalue, error


def exact(tables: Tables, rows: Integers, statistic: Array) -> Found:
    """Solve every table exactly, after checking that none is past the limit."""
    for _, p, n, _ in _by_null(tables, rows):
        refuse_past_limit(_solver(p.tobytes(), n, THOROUGH))
    pvalue, error = _solve(tables, rows, THOROUGH, np.inf)
    warn_if_rough(pvalue, error)
    return pvalue, error, "exact"


def simulated(
    simulation: Simulation, tables: Tables, rows: Integers, statistic: Array
) -> Found:
    """Simulate each null once, for all of its tables."""
    pvalue, error = np.empty(rows.size), np.empty(rows.size)
    for places, p, n, t in _by_null(tables, rows):
        pvalue[places], error[places] = simulation.pvalue(p, n, t)
    return pvalue, error, "monte_carlo"


def corrected(tables: Tables, rows: Integers, statistic: Array) -> Found:
    """Take the corrected law, and warn where it is outside the paper's rule."""
    shapes = _shapes(tables, rows)
    pvalue, method = _corrected_tail(tables, rows, statistic, shapes)
    problems = []
    if not within_rule(*shapes).all():
        problems.append(describe_breach(*shapes))
    if (method != "corrected").any():
        problems.append("a statistic lies past its support, so chi-square stands in")
    if problems:
        warn_accuracy(
            f"The correction is unreliable: {'; and '.join(problems)}. "
            "Use method='auto' or method='exact'."
        )
    return pvalue, np.nan, method


def auto(tables: Tables, rows: Integers, statistic: Array) -> Found:
    """Solve exactly what is affordable, and correct the rest."""
    pvalue, error = _solve(tables, rows, STANDARD, _AUTO_LIMIT)
    method = np.full(rows.size, "exact", dtype="U10")
    doubt = error.copy()
    (rest,) = np.nonzero(np.isnan(pvalue))
    if rest.size:
        rows, statistic = rows[rest], statistic[rest]
        shapes = _shapes(tables, rows)
        tail, method[rest] = _corrected_tail(tables, rows, statistic, shapes)
        pvalue[rest] = np.maximum(tail, _lower_bound(tables, rows, statistic))
        doubt[rest] = pvalue[rest] * _correction_error(
            tables.expected[rows], statistic, *shapes
        )
        doubt[rest] += pvalue[rest] - tail
    warn_if_rough(pvalue, doubt)
    return pvalue, error, method


def _shapes(tables: Tables, rows: Integers) -> list[Array]:
    weights = tables.weights_of(rows)
    k, B, C = coefficients(weights / weights.sum(axis=1, keepdims=True), tables.n[rows])
    # A probability near 1e-308 overflows them, far past any meaning that they have.
    return [np.broadcast_to(k, B.shape), np.minimum(B, 1e100), np.minimum(C, 1e100)]


def _corrected_tail(
    tables: Tables, rows: Integers, statistic: Array, shapes: list[Array]
) -> tuple[Array, Values]:
    """Return the corrected tail and its name, but never 0 for a possible table."""
    pvalue = evaluate("sf", statistic, *shapes)
    method = np.full(rows.size, "corrected", dtype="U10")
    (zero,) = np.nonzero(pvalue == 0)
    if zero.size:
        # A law that ends early has a thinner tail than chi-square, which is thus safe.
        asymptotic = special.chdtrc(shapes[0][zero] - 1, statistic[zero])
        method[zero[asymptotic > 0]] = "asymptotic"
        pvalue[zero] = np.maximum(
            asymptotic, _lower_bound(tables, rows[zero], statistic[zero])
        )
    return pvalue, method


def _lower_bound(tables: Tables, rows: Integers, statistic: Array) -> Array:
    n, t = tables.n[rows, np.newaxis], statistic[:, np.newaxis] * (1 - 1e-9)
    return np.exp(log_single_category_bound(tables.expected[rows], n, t))


def _correction_error(expected: Array, t: Array, k: Array, B: Array, C: Array) -> Array:
    """Return a cautious guess at the corrected tail's relative error."""
    df = k - 1
    # To first order the tail is multiplied by 1 + B u**2 + C u**3.
    u = np.maximum(t / df - 1, 0) + np.sqrt(2 / df)
    first_order = abs(B) * u**2 + abs(C) * u**3
    # The smallest category makes T move in steps, and sets the order of the rest.
    smallest = expected.min(axis=1, where=expected > 0, initial=np.inf)
    hazard = u / (2 + 2 * u)
    return 4 * first_order**2 + 2 * hazard / smallest + (smallest < 1)
