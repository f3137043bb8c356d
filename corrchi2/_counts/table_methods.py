"""Each method's p-values for a stack of two-way tables."""

import math
from typing import Any

import numpy as np
from scipy import stats

from corrchi2._counts import methods
from corrchi2._counts.methods import Found
from corrchi2._exact.approximate import simulation
from corrchi2._exact.choice.batch import Advance, unwatched
from corrchi2._exact.choice.policy import Effort
from corrchi2._exact.model.problem import declined
from corrchi2._exact.model.statistics import PowerDivergence, Statistic
from corrchi2._exact.two_way import approximate, stack
from corrchi2._input.layout import Where, nowhere
from corrchi2._law.coefficients import judge_table, table_shapes
from corrchi2._typing import Array

_NAMES = "auto", "exact", "second_order", "corrected", "asymptotic"
_FEW_TO_PERMUTE = 170  # the factorial of more overflows


def check(method: Any) -> Any:
    """Return the method, with None as the default."""
    if method is None or is_resampling(method):
        return method or "auto"
    if isinstance(method, str) and method in _NAMES:
        return method
    raise ValueError(
        f"`method` must be {', '.join(map(repr, _NAMES))}, None, or a "
        f"scipy.stats.MonteCarloMethod or PermutationMethod, not {method!r}."
    )


def is_resampling(method: Any) -> bool:
    return isinstance(method, stats.MonteCarloMethod | stats.PermutationMethod)


def pvalues(
    tables: Array,
    statistic: Statistic,
    t: Array,
    method: Any,
    advance: Advance,
    where: Where,
) -> Found:
    """Return the p-values of whole tables that have some degree of freedom."""
    if isinstance(method, stats.PermutationMethod):
        # As in SciPy, so many resamples that all permutations fit make it exact.
        n = tables.sum(axis=(1, 2)).max()
        needed = math.factorial(int(n)) if n <= _FEW_TO_PERMUTE else math.inf
        method = "exact" if method.n_resamples >= needed else method
    if is_resampling(method):
        return _simulated(tables, statistic, t, method, advance, where)
    if method == "corrected" and isinstance(statistic, PowerDivergence):
        return _corrected(tables, statistic, t, advance, where)
    if method == "second_order":
        pvalue, error, _ = stack.second_order(tables, statistic, t, is_forced=True)
        advance(t.size)
        return methods.with_fallback(
            pvalue,
            error,
            lambda at: pvalues(
                tables[at], statistic, t[at], "auto", unwatched, nowhere
            ),
            where,
        )
    effort = Effort.AUTO if method == "auto" else Effort.EXACT
    pvalue, error, route = stack.solve(tables, statistic, t, effort, advance)
    if error.max() == np.inf:
        is_lost = error == np.inf
        raise ValueError(
            f"The exact law of a table of shape {tables.shape[1:]} and "
            f"{tables[is_lost.argmax()].sum():.6g} counts{where(is_lost)} is past "
            "the work limit (see docs/speed.md). Use method='auto', or merge rare "
            "rows and columns."
        )
    return methods.checked(pvalue, error, route, where)


def _simulated(
    tables: Array,
    statistic: Statistic,
    t: Array,
    method: Any,
    advance: Advance,
    where: Where,
) -> Found:
    plan, n = methods.read_simulation(method), tables.sum(axis=(1, 2))
    if n.max() > approximate.MAX_DRAWN:
        raise ValueError(
            f"The counts sum to {n.max():.3g}{where(n == n.max())}, too many to draw. "
            "Use method='auto'."
        )
    (pvalue, error), thresholds = declined(t.size), statistic.threshold(t, n)
    for at, rows, columns in stack.by_margins(tables, np.arange(t.size)):
        drawn = approximate.drawn_statistics(plan, rows, columns, statistic)
        pvalue[at], error[at] = simulation.tail(drawn, thresholds[at])
        advance(at.size)
    return pvalue, error, "monte_carlo"


def _corrected(
    tables: Array, statistic: PowerDivergence, t: Array, advance: Advance, where: Where
) -> Found:
    rows, columns = tables.sum(axis=2), tables.sum(axis=1)
    shapes = table_shapes(rows, columns, statistic.lambda_)
    fault = judge_table(rows, columns, statistic.lambda_, *shapes[:3])[1]
    found = methods.by_corrected_law(t, shapes, fault)
    # No smooth law has an infinite statistic, nor one whose chi-square tail underflows.
    (beyond,) = np.nonzero(~(found[0] > 0))
    if beyond.size:
        solved = pvalues(
            tables[beyond], statistic, t[beyond], "auto", unwatched, nowhere
        )
        for ours, theirs in zip(found, solved, strict=True):
            ours[beyond] = theirs
    advance(t.size)
    return found
