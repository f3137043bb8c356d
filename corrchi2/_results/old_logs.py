"""The logs of the p-values that had underflown in results stored before 0.6.0."""

import numpy as np

from corrchi2._corrected.evaluate import log_chi_square_tail
from corrchi2._engine.one_way import policy
from corrchi2._engine.one_way.batch import Batch
from corrchi2._engine.shared.ladder import Demand, unwatched
from corrchi2._engine.shared.statistics import Improbability, PowerDivergence, Statistic
from corrchi2._engine.two_way import table_policy
from corrchi2._engine.two_way.fourfold import one_sided
from corrchi2._engine.two_way.measures import total_score
from corrchi2._engine.two_way.stack import Stack
from corrchi2._results.facts import Facts
from corrchi2._typing import Array, Integers


def recover_logs(logs: Array, facts: Facts) -> None:
    """Fill in each log of -inf whose table is possible, from what the result kept."""
    answers = facts.answers
    is_lost = (logs == -np.inf) & (facts.pearson[answers.table] < np.inf)
    order = facts.notes.order
    if order is None and np.allclose(
        facts.tested, facts.pearson[answers.table], equal_nan=True
    ):
        order = 1.0  # releases before 0.4.0 did not name their statistic
    if order is None:
        return
    statistic = Improbability() if isinstance(order, str) else PowerDivergence(order)
    # Release 0.1.0 kept no counts, so there chi-square is all that is left.
    cells = facts.observed.reshape(len(facts.observed), -1)
    has_counts = np.count_nonzero(~np.isnan(cells), axis=1) > 0
    is_asymptotic = is_lost & (
        (answers.method == "asymptotic") | ~has_counts[answers.table]
    )
    if not isinstance(order, str):
        logs[is_asymptotic] = log_chi_square_tail(answers.statistic, answers.df)[
            is_asymptotic
        ]
        is_lost &= ~is_asymptotic
    if is_lost.any():
        logs[is_lost] = _solved(facts, statistic, answers.table[is_lost])


def _solved(facts: Facts, statistic: Statistic, tables: Integers) -> Array:
    observed, expected = (
        np.nan_to_num(x[tables]) for x in (facts.observed, facts.expected)
    )
    n = facts.n[tables]
    t = total_score(statistic, observed, expected)
    if facts.notes.side:
        return one_sided(observed, facts.notes.side == "greater").log_pvalue
    if facts.is_two_way:
        found = table_policy.solve(
            Stack(statistic, observed, n, t), Demand(), unwatched
        )
    else:
        p = expected.reshape(n.size, -1) / n[:, np.newaxis]
        batch = Batch(statistic, p, np.count_nonzero(p, axis=1), n, t)
        found = policy.solve(batch, Demand(), unwatched)
    return found.tail.as_reported().log_pvalue
