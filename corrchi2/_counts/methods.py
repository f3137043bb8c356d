"""Each method's p-values, for one-way tables, two-way tables, or sums over strata."""

import math
from typing import TypeAlias

import numpy as np
from scipy import stats

from corrchi2._counts import options
from corrchi2._counts.advice import (
    refuse_past_limit,
    warn_if_not_exact,
    warn_if_rough,
    warn_if_short_of,
)
from corrchi2._counts.found import Found
from corrchi2._distribution.corrected_chi2 import corrected_chi2
from corrchi2._engine.arithmetic.tails import LEAST_PLAIN, Answer
from corrchi2._engine.ladder.climb import Advance, unwatched
from corrchi2._engine.ladder.goals import ACCEPTABLE
from corrchi2._engine.ladder.request import Demand
from corrchi2._engine.one_way import policy as one_way
from corrchi2._engine.one_way.batch import Batch
from corrchi2._engine.shared.approximation.second_order import ANY_DIGIT
from corrchi2._engine.strata import policy as strata
from corrchi2._engine.strata.strata import Strata
from corrchi2._engine.two_way import policy as two_way
from corrchi2._engine.two_way.stack import Stack
from corrchi2._input.check.layout import Where, nowhere
from corrchi2._typing import Mask, Method, Values
from corrchi2._warnings import warn_accuracy

# Tables with a known null. Each kind has the methods that are called here.
Posed: TypeAlias = Batch | Stack | Strata

# A probability near 1e-308 overflows B and C, far past any meaning that they have.
_LARGEST_SHAPE = 1e100
_FEW_TO_PERMUTE = 170  # the factorial of more overflows


def pvalues(tables: Posed, settings: options.Settings, where: Where) -> Found:
    """Return the p-values by any checked method but "asymptotic"."""
    method, rtol, progress = settings
    if isinstance(method, stats.PermutationMethod):
        # As in SciPy, so many resamples that all permutations fit make it exact.
        n = tables.n.max()
        needed = math.factorial(int(n)) if n <= _FEW_TO_PERMUTE else math.inf
        method = "exact" if method.n_resamples >= needed else method
    with options.progress_bar(tables.t.size, progress) as advance:
        if options.is_resampling(method):
            return _simulated(tables, method, advance, where)
        if method in ("auto", "exact"):
            return _solved(tables, Demand(rtol, method == "exact"), advance, where)
        found = (
            _corrected(tables)
            if method == "corrected"
            else _second_order(tables, where)
        )
        advance(tables.t.size)
        return found


def _solved(
    tables: Posed, demand: Demand, advance: Advance = unwatched, where: Where = nowhere
) -> Found:
    """Return the engine's answers with their public names, and warn of rough ones."""
    if isinstance(tables, Stack):
        tail, names = two_way.solve(tables, demand, advance)
    elif isinstance(tables, Strata):
        tail, names = strata.solve(tables, demand, advance)
    else:
        if demand.is_exact:
            _refuse_past_limit(tables, True, where)  # before any work is done
        tail, names = one_way.solve(tables, demand, advance)
    is_rough = tail.log_error > tail.log_pvalue + math.log(ACCEPTABLE)
    is_simulated = demand.is_exact and (names == "monte_carlo").any()
    if not (is_rough.any() or demand.rtol or is_simulated):
        return Found.of_answer(Answer(tail, names))
    if tail.log_error.max() == np.inf:
        _refuse_past_limit(tables, tail.log_error == np.inf, where)
    is_approximate = names != "exact"
    names[is_rough & ~is_approximate] = "approximate"
    names[tail.is_upper_end & ~is_approximate] = "bound"
    if is_simulated or (demand.is_exact and not demand.rtol):
        warn_if_not_exact(tail, names, where)
    elif demand.rtol:
        warn_if_short_of(demand.rtol, tail, where)
    else:
        warn_if_rough(tail.pvalue, tail.error, is_approximate, where)
    return Found.of_answer(Answer(tail, names))


def _refuse_past_limit(tables: Posed, among: Mask | bool, where: Where) -> None:
    if isinstance(tables, Strata):
        raise ValueError(
            f"These strata{where(among)} are past the work limit. That is "
            f"{strata.MAX_DF:,} degrees of freedom, and for method='exact' about a "
            "million tables in all strata. Use method='auto', or with more degrees of "
            "freedom, method=scipy.stats.MonteCarloMethod()."
        )
    if isinstance(tables, Stack):
        raise ValueError(
            f"The exact distribution for a table of shape {tables.counts.shape[1:]} "
            f"and {tables.n[among][0]:.6g} counts{where(among)} is past the work "
            "limit. That is a shorter side of 4, or 5 with small counts, and more only "
            "if the table is sparse enough to list. Use method='auto', or merge rare "
            "rows and columns."
        )
    for row, null in tables.nulls_past_limit(among):
        refuse_past_limit(null, where(np.arange(tables.t.size) == row))


def _simulated(tables: Posed, method: Method, advance: Advance, where: Where) -> Found:
    """Return simulated p-values. The tables of one null share their draws."""
    plan = options.read_simulation(method)
    options.refuse_too_many_to_draw(tables.n, tables.most_drawn, where)
    hits = np.empty(tables.t.size)
    thresholds = tables.thresholds
    for at, drawn in tables.drawn_statistics(plan):
        hits[at] = plan.draws - drawn.searchsorted(thresholds[at])
        advance(at.size)
    return Found.of_draws(hits, plan.draws)


def _second_order(tables: Posed, where: Where) -> Found:
    """Return second-order p-values, but the default's where the expansion fails."""
    tail = tables.second_order(ANY_DIGIT)
    answer = Found.of_answer(Answer.of(tail, "second_order"))
    has_failed = tail.log_error == np.inf
    warn_if_rough(tail.pvalue, np.where(has_failed, 0, tail.error), True, where)
    if has_failed.any():
        warn_accuracy(
            f"The second order gives no correct digit{where(has_failed)}, since the "
            "expected counts are too small for so large a statistic. The default "
            "method was used instead. Pass method='auto' to ask for that."
        )
        answer.put(has_failed, _solved(tables.take(has_failed), Demand()))
    return answer


def _corrected(tables: Posed) -> Found:
    """Return first-order p-values, but never 0 for a possible table, and warn."""
    (k, B, C, scale), fault = tables.corrected_shapes()
    B, C = (np.clip(x, -_LARGEST_SHAPE, _LARGEST_SHAPE) for x in (B, C))
    t = tables.t
    pvalue: Values = corrected_chi2.sf(t, k, B, C, 0, scale)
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
            pvalue[finite] = np.fmax(pvalue[finite], tables.take(finite).lower_bound())
    answer = Found.of(pvalue, np.nan, "corrected")
    is_tiny = pvalue < LEAST_PLAIN
    if is_tiny.any():
        logs: Values = corrected_chi2.logsf(t, k, B, C, 0, scale)
        answer.logpvalue[is_tiny] = logs[is_tiny]
    if unreached.size:
        solved = _solved(tables.take(unreached), Demand())
        differs = (solved.pvalue > 0) | ~np.isfinite(answer.logpvalue[unreached])
        answer.put(unreached[differs], tuple(x[differs] for x in solved))
    return answer
