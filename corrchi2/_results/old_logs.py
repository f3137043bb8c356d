"""The logs of the p-values that had underflown in results stored before 0.6.0."""

import numpy as np

from corrchi2._distribution.corrected_chi2 import corrected_chi2
from corrchi2._engine.arithmetic.statistics import (
    PEARSON,
    Improbability,
    PowerDivergence,
    Statistic,
)
from corrchi2._engine.ladder.climb import unwatched
from corrchi2._engine.ladder.request import Demand
from corrchi2._engine.one_way import policy as one_way
from corrchi2._engine.one_way.batch import Batch
from corrchi2._engine.two_way import policy as two_way
from corrchi2._engine.two_way.listing.fourfold import one_sided
from corrchi2._engine.two_way.measures import from_the_likeliest, total_score
from corrchi2._engine.two_way.stack import Stack
from corrchi2._formulas.careful.gamma import log_chi_square_tail
from corrchi2._results.facts import Facts
from corrchi2._typing import Array, Mask


def recover_logs(logs: Array, facts: Facts) -> None:
    """Fill in each log of -inf whose table is possible, by the result's own method."""
    answers = facts.answers
    is_lost = (logs == -np.inf) & (facts.pearson[answers.table] < np.inf)
    statistic = _statistic_of(facts)
    # Release 0.1.0 kept no counts, so there chi-square is all that is left.
    cells = facts.observed.reshape(len(facts.observed), -1)
    lacks_counts = np.isnan(cells[answers.table]).all(axis=1)
    methods = np.where(lacks_counts, "asymptotic", answers.method)
    for method in np.unique(methods[is_lost]):
        at = is_lost & (methods == method)
        if method == "asymptotic" and not isinstance(statistic, Improbability):
            logs[at] = log_chi_square_tail(answers.statistic[at], answers.df[at])
        elif statistic is not None:
            logs[at] = _recomputed(facts, statistic, method, at)


def _statistic_of(facts: Facts) -> Statistic | None:
    """Return the statistic, which releases before 0.4.0 did not name, if it shows."""
    order = facts.notes.order
    if order is not None:
        return Improbability() if isinstance(order, str) else PowerDivergence(order)
    pearson = facts.pearson[facts.answers.table]
    if np.allclose(facts.tested, pearson, equal_nan=True):
        return PEARSON
    return Improbability() if not (facts.tested > 1).any() else None


def _recomputed(facts: Facts, statistic: Statistic, method: str, at: Mask) -> Array:
    tables = facts.answers.table[at]
    observed = np.nan_to_num(facts.observed[tables])
    expected = np.nan_to_num(facts.expected[tables])
    n = facts.n[tables]
    t = total_score(statistic, observed, expected)
    if facts.notes.side:
        return one_sided(observed, facts.notes.side == "greater").log_pvalue

    posed: Stack | Batch
    if facts.is_two_way:
        posed = Stack(statistic, observed, n, t)
    else:
        observed, expected = (x.reshape(n.size, -1) for x in (observed, expected))
        k = np.count_nonzero(expected, axis=1)
        posed = Batch(statistic, expected / n[:, np.newaxis], k, n, t)

    if method == "corrected":
        (k, B, C, scale), _ = posed.corrected_shapes()
        return np.asarray(corrected_chi2.logsf(t, k, B, C, 0, scale))
    if method == "asymptotic":
        if facts.is_two_way:
            t = from_the_likeliest(observed, t)
        else:
            t = statistic.report(t, observed, expected)[1]
        return log_chi_square_tail(t, facts.answers.df[at])
    if isinstance(posed, Stack):
        found = two_way.solve(posed, Demand(), unwatched)
    else:
        found = one_way.solve(posed, Demand(), unwatched)
    return found.tail.log_reported
