"""Tests of the statistic summed over strata, with the methods of a stack of tables."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.goals import Tolerance
from corrchi2._engine.shared.approximation.second_order import SummedSecondOrder
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._engine.two_way.measures import Measured, measure
from corrchi2._engine.two_way.simulation import random_tables
from corrchi2._engine.two_way.stack import Stack
from corrchi2._typing import Array, Integers, Mask, Values


def measure_strata(tables: Array, statistic: PowerDivergence) -> Measured:
    """Return the measures of each stratum, with a row for each test."""
    each = measure(tables.reshape(-1, *tables.shape[2:]), statistic)
    expected = np.nan_to_num(each.expected).reshape(tables.shape)
    shape = tables.shape[:2]
    return Measured(
        expected, each.n.reshape(shape), each.df.reshape(shape), each.t.reshape(shape)
    )


def drawn_sums(stack: Stack, plan: Simulation) -> Array:
    """Return sorted draws of the statistic, summed over the tables of a stack."""
    sums = np.zeros(plan.draws)
    for rows, columns in zip(*stack.margins, strict=True):
        null = rows[rows > 0], columns[columns > 0], stack.statistic
        sums += plan.rng.permutation(random_tables.drawn_statistics(plan, *null))
    return np.sort(sums)


class Strata(NamedTuple):
    """Whole counts by test, stratum, row and column. Some stratum of each can vary."""

    statistic: PowerDivergence
    counts: Array
    n: Array
    t: Array

    @property
    def most_drawn(self) -> float:
        return random_tables.MAX_DRAWN

    @property
    def thresholds(self) -> Array:
        """The least values that tie with `t`."""
        return self.statistic.threshold(self.t, self.n)

    def take(self, at: Integers | Mask) -> "Strata":
        return Strata(self.statistic, self.counts[at], self.n[at], self.t[at])

    def stacks(self) -> Iterator[Stack]:
        """Yield the strata of each test that can vary."""
        for tables in self.counts:
            _, n, df, t = measure(tables, self.statistic)
            yield Stack(self.statistic, tables, n, t).take(df > 0)

    def corrected_shapes(self) -> tuple[tuple[Values, ...], str]:
        """Return k, B, C and the scale of each sum, and any reason to doubt them."""
        shapes, faults = [], []
        for stack in self.stacks():
            (k, B, C, scale), fault = stack.corrected_shapes()
            df = k - 1  # which adds up, as each term of the correction does
            shapes.append([df.sum() + 1, B.sum(), C.sum(), df @ scale / df.sum()])
            faults.append(fault)
        return tuple(np.transpose(shapes)), next(filter(None, faults), "")

    def drawn_statistics(self, plan: Simulation) -> Iterator[tuple[Integers, Array]]:
        """Yield each test, and the sorted sums that are drawn for it."""
        for test, stack in enumerate(self.stacks()):
            yield np.array([test]), drawn_sums(stack, plan)

    def second_order(self, goal: Tolerance) -> LogTail:
        """Return every p-value to second order, with its error."""
        found = LogTail.none(self.t.size)
        for test, stack in enumerate(self.stacks()):
            expansion = SummedSecondOrder(self.statistic, *stack.margins)
            found.put(slice(test, test + 1), expansion.tail(self.t[[test]], goal))
        return found
