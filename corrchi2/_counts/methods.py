"""Each method's p-values, for a batch of one-way tables or a stack of two-way ones."""

import math
from typing import TypeAlias

import numpy as np
from scipy import stats

from corrchi2._corrected.evaluate import evaluate
from corrchi2._counts import options
from corrchi2._counts.advice import refuse_past_limit, warn_if_not_exact, warn_if_rough
from corrchi2._engine.one_way import policy
from corrchi2._engine.one_way.batch import Batch
from corrchi2._engine.shared import simulation
from corrchi2._engine.shared.effort import ACCEPTABLE, TINY, Effort
from corrchi2._engine.shared.ladder import Advance, unwatched
from corrchi2._engine.shared.problem import declined
from corrchi2._engine.two_way import table_policy
from corrchi2._engine.two_way.stack import Stack
from corrchi2._input.check.layout import Where, nowhere
from corrchi2._typing import (
    Array,
    Mask,
    Method,
    Values,
)
from corrchi2._warnings import warn_accuracy

# Tables with a known null. Both kinds have the methods that are called here.
Posed: TypeAlias = Batch | Stack
# The p-values, their errors and the name of what ran.
Found: TypeAlias = tuple[Array, Values, Values]

# A probability near 1e-308 overflows B and C, far past any meaning that they have.
_LARGEST_SHAPE = 1e100
_FEW_TO_PERMUTE = 170  # the factorial of more overflows


def pvalues(tables: Posed, method: Method, progress: bool, where: Where) -> Found:
    """Return the p-values by any checked method but "asymptotic"."""
    if isinstance(method, stats.PermutationMethod):
        # As in SciPy, so many resamples that all permutations fit make it exact.
        n = tables.n.max()
        needed = math.factorial(int(n)) if n <= _FEW_TO_PERMUTE else math.inf
        method = "exact" if method.n_resamples >= needed else method
    with options.progress_bar(tables.t.size, progress) as advance:
        if options.is_resampling(method):
            return _simulated(tables, method, advance, where)
        if method == "auto":
            return _solved(tables, Effort.AUTO, advance, where)
        if method == "exact":
            return _solved(tables, Effort.EXACT, advance, where)
        found = (
            _corrected(tables)
            if method == "corrected"
            else _second_order(tables, where)
        )
        advance(tables.t.size)
        return found


def _solved(
    tables: Posed, effort: Effort, advance: Advance = unwatched, where: Where = nowhere
) -> Found:
    """Return the engine's answers with their public names, and warn of rough ones."""
    if isinstance(tables, Stack):
        pvalue, error, names = table_policy.solve(tables, effort, advance)
    else:
        if effort is Effort.EXACT:
            _refuse_past_limit(tables, True, where)  # before any work is done
        pvalue, error, names = policy.solve(tables, effort, advance)
    if error.max() == np.inf:
        _refuse_past_limit(tables, error == np.inf, where)
    is_approximate = names != "exact"
    is_rough = error > ACCEPTABLE * pvalue + TINY
    names[is_rough & ~is_approximate] = "approximate"
    names[(error >= pvalue) & (pvalue > 0) & ~is_approximate] = "bound"
    if effort is Effort.EXACT and (is_rough | (names == "monte_carlo")).any():
        warn_if_not_exact(pvalue, error, names, where)
    else:
        warn_if_rough(pvalue, error, is_approximate, where)
    return pvalue, error, names


def _refuse_past_limit(tables: Posed, among: Mask | bool, where: Where) -> None:
    if isinstance(tables, Stack):
        raise ValueError(
            f"The exact distribution for a table of shape {tables.counts.shape[1:]} "
            f"and {tables.n[among][0]:.6g} counts{where(among)} is past the work limit "
            "(see docs/internals/speed.md). Use method='auto', or merge rare rows and "
            "columns."
        )
    for row, null in tables.nulls_past_limit(among):
        refuse_past_limit(null, where(np.arange(tables.t.size) == row))


def _simulated(tables: Posed, method: Method, advance: Advance, where: Where) -> Found:
    """Return simulated p-values. The tables of one null share their draws."""
    plan = options.read_simulation(method)
    options.refuse_too_many_to_draw(tables.n, tables.most_drawn, where)
    pvalue, error = declined(tables.t.size)
    thresholds = tables.thresholds
    for at, drawn in tables.drawn_statistics(plan):
        pvalue[at], error[at] = simulation.tail(drawn, thresholds[at])
        advance(at.size)
    return pvalue, error, "monte_carlo"


def _second_order(tables: Posed, where: Where) -> Found:
    """Return second-order p-values, but the default's where the expansion fails."""
    pvalue, error = tables.second_order(np.inf)
    names = np.full(pvalue.size, "second_order")
    has_failed = error == np.inf
    warn_if_rough(pvalue, np.where(has_failed, 0, error), True, where)
    if has_failed.any():
        warn_accuracy(
            f"The second order gives no correct digit{where(has_failed)}, since the "
            "expected counts are too small for so large a statistic. The default "
            "method was used instead. Pass method='auto' to ask for that."
        )
        (at,) = has_failed.nonzero()
        pvalue[at], error[at], names[at] = _solved(tables.take(at), Effort.AUTO)
    return pvalue, error, names


def _corrected(tables: Posed) -> Found:
    """Return first-order p-values, but never 0 for a possible table, and warn."""
    (k, B, C, scale), fault = tables.corrected_shapes()
    B, C = (np.clip(x, -_LARGEST_SHAPE, _LARGEST_SHAPE) for x in (B, C))
    t = tables.t
    pvalue, error = evaluate("sf", t, k, B, C, 0, scale), np.full(t.size, np.nan)
    names = np.full(t.size, "corrected", dtype="U12")
    if fault:
        warn_accuracy(
            f"The correction is unreliable: {fault}. The p-value may be far off. Use "
            "method='auto'."
        )
    # No smooth distribution reaches an infinite statistic, or a tail that underflows.
    unreached = past = np.flatnonzero(~(pvalue > 0))
    if isinstance(tables, Batch):  # which has a quick lower bound for a finite one
        finite = past[t[past] < np.inf]
        unreached = past[t[past] == np.inf]
        if finite.size:
            pvalue[finite] = np.maximum(
                pvalue[finite], tables.take(finite).lower_bound()
            )
    if unreached.size:
        found = _solved(tables.take(unreached), Effort.AUTO)
        pvalue[unreached], error[unreached], names[unreached] = found
    return pvalue, error, names
