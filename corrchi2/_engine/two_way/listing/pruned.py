"""List only the tables that reach t, which are few if t is near its maximum.

This is the network of Mehta and Patel (1983), built a cell at a time and in logs. A
node is what is left of each row and of the current column. Three passes find the tail:

1. Forward, build the nodes from which a bound says that t can still be reached.
2. Backward, find the least and the most that each node can add, and its total weight.
3. Forward, list the partial tables, but for those that must or cannot reach t.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import FEW_EPS, ROUNDING, log_poisson
from corrchi2._engine.arithmetic.runs import expanded, log_sums, run_starts
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.work import Work
from corrchi2._engine.two_way.margins import STEEPEST, Margins
from corrchi2._typing import Array, Integers

# Nanoseconds, from profiles on tests/data/awkward.json.
_WORK_PER_CELL = 80_000
_WORK_PER_BOUND = 3
_WORK_PER_COUNT = 25
_WORK_PER_EDGE = 120
_WORK_PER_TABLE = 130
# Later cells are expected to cost this share of the present one, each.
_SHARE_TO_COME = 0.25


class _Edges(NamedTuple):
    """The counts that one cell can take, in the order of the nodes that they leave."""

    parents: Integers
    children: Integers
    scores: Array
    log_weights: Array


class _Future(NamedTuple):
    """What the later cells add, for each node."""

    least: Array
    most: Array
    log_weights: Array


def tail(margins: Margins, t: float, work: Work) -> LogTail:
    """Return P(T >= t), for a t that some table reaches."""
    layers = list(_layers(margins, t, work))
    futures = [_Future(*np.zeros((3, 1)))]
    for edges in layers[::-1]:
        futures.insert(0, _future(edges, futures[0]))
    log_weight = _log_weight_reaching(layers, futures, t, work)
    log_pvalue = np.array([log_weight - margins.log_probability])
    return LogTail.to_a_factor(log_pvalue, ROUNDING - FEW_EPS * log_weight)


def _layers(margins: Margins, t: float, work: Work) -> Iterator[_Edges]:
    """Yield the edges for each cell, down each column in turn."""
    rows, columns = (x.astype(np.int64) for x in (margins.rows, margins.columns))
    expected = margins.expected
    fullest = np.minimum.outer(margins.rows, margins.columns)
    work.spend(_WORK_PER_CELL * margins.k)
    work.spend(_WORK_PER_BOUND * fullest.sum(axis=1) @ margins.rows)
    counts = np.arange(min(rows.max(), columns.max()) + 1.0)
    scores = margins.statistic.scores(counts, expected[..., np.newaxis])
    scores = np.minimum(scores, STEEPEST * t)
    logs = log_poisson(counts, expected[..., np.newaxis])
    most = [_most_by_total(*each, columns) for each in zip(scores, rows, strict=True)]
    # Nodes are told apart by a random linear hash, which wraps around at 64 bits.
    multipliers = np.random.default_rng(0).integers(2**62, size=rows.size)

    left = rows[:, np.newaxis]  # in each row, for each node
    best = np.zeros(1)  # the highest score on the way to each node
    # The most that the later cells can add, if each row is filled on its own.
    by_row = [own[0][total] for own, total in zip(most, rows, strict=True)]
    ceiling = np.array([sum(by_row)])
    for j, total in enumerate(columns):
        wanted = np.full(best.size, total)
        for i in range(rows.size):
            own = left[i]
            first = np.maximum(wanted - left[i + 1 :].sum(axis=0), 0)
            lengths = np.minimum(own, wanted) - first + 1
            to_come = 1 + _SHARE_TO_COME * (margins.k - j * rows.size - i)
            work.spend(_WORK_PER_COUNT * lengths.sum(), to_come)
            parents, x = expanded(first, lengths)
            ceilings = (ceiling - most[i][j][own])[parents]
            ceilings += most[i][j + 1][own[parents] - x]
            reached = best[parents] + scores[i, j][x]
            (kept,) = (reached + ceilings >= t).nonzero()
            work.spend(_WORK_PER_EDGE * kept.size, to_come)
            parents, x = parents[kept], x[kept]

            keys = (multipliers @ left)[parents] - multipliers[i] * x
            order = keys.argsort()
            is_new = np.diff(keys[order], prepend=keys[order[:1]] - 1) != 0
            children = np.empty(kept.size, np.intp)
            children[order] = is_new.cumsum() - 1
            yield _Edges(parents, children, scores[i, j][x], logs[i, j][x])

            one = order[is_new]  # one edge into each new node
            best = np.maximum.reduceat(reached[kept][order], is_new.nonzero()[0])
            ceiling = ceilings[kept[one]]
            wanted = wanted[parents[one]] - x[one]
            left = left[:, parents[one]]
            left[i] -= x[one]


def _most_by_total(scores: Array, total: int, columns: Integers) -> list[Array]:
    """Return the most that a row can score from each column on, by its sum."""
    tables = [np.append(0, np.full(total, -np.inf))]
    for own, column in zip(scores[::-1], columns[::-1], strict=True):
        size = min(column, total) + 1
        padded = np.append(np.full(size - 1, -np.inf), tables[0])
        windows = np.lib.stride_tricks.sliding_window_view(padded, size)
        tables.insert(0, (windows + own[:size][::-1]).max(axis=1))
    return tables


def _future(edges: _Edges, later: _Future) -> _Future:
    """Return the future of the nodes before a cell, from that of the nodes after it."""
    starts = run_starts(edges.parents)
    nodes = edges.parents[starts]
    least, most, logs = (x.take(edges.children, mode="clip") for x in later)
    dead_end = [[np.inf], [-np.inf], [-np.inf]]
    future = _Future(*np.repeat(dead_end, int(nodes[-1]) + 2, axis=1))
    future.least[nodes] = np.minimum.reduceat(edges.scores + least, starts)
    future.most[nodes] = np.maximum.reduceat(edges.scores + most, starts)
    future.log_weights[nodes] = log_sums(edges.log_weights + logs, starts)
    return future


def _log_weight_reaching(
    layers: list[_Edges], futures: list[_Future], t: float, work: Work
) -> float:
    nodes = np.zeros(1, np.intp)
    scores = logs = np.zeros(1)
    settled = []
    for done, edges in enumerate(layers):
        least, most, log_weights = futures[done + 1]
        first = edges.parents.searchsorted(nodes)
        lengths = edges.parents.searchsorted(nodes, "right") - first
        work.spend(_WORK_PER_COUNT * lengths.sum(dtype=float))
        tables, at = expanded(first, lengths)
        nodes = np.minimum(edges.children[at], most.size - 1)
        scores = scores[tables] + edges.scores[at]
        (kept,) = (scores + most[nodes] >= t).nonzero()
        nodes, scores = nodes[kept], scores[kept]
        logs = logs[tables[kept]] + edges.log_weights[at[kept]]
        is_sure = scores + least[nodes] >= t
        settled.append(np.logaddexp.reduce(logs[is_sure] + log_weights[nodes[is_sure]]))

        (open_,) = (~is_sure).nonzero()
        if not open_.size:
            break
        to_come = 1 + _SHARE_TO_COME * (len(layers) - done) / 2
        work.spend(_WORK_PER_TABLE * open_.size, to_come)
        order = open_[np.lexsort([scores[open_], nodes[open_]])]
        is_new = np.diff(nodes[order], prepend=-1) > 0
        is_new |= np.diff(scores[order], prepend=0) > ROUNDING * t
        (starts,) = is_new.nonzero()
        nodes = nodes[order[starts]]
        scores = scores[order[starts]]
        logs = log_sums(logs[order], starts)
    return float(np.logaddexp.reduce(settled))
