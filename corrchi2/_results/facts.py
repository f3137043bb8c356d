"""What a summary or a plot needs to know of a result, whichever test gave it."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.two_way.measures import total_score
from corrchi2._results.formats import PValue
from corrchi2._typing import Array, Integers, Values

Labels = Sequence[Hashable] | None


@dataclass(frozen=True)
class Notes:
    """What a test notes for the summary. Results stored before 0.4.0 lack it."""

    order: float | str | None  # lambda, or the name of another statistic
    has_yates: bool
    side: str  # of a one-sided test
    null: str  # the distribution or the model
    names: Sequence[Hashable]  # of the variable along each axis, or ""
    batch_labels: Sequence[Labels]
    param_names: Sequence[str]
    fixed: Sequence[str]


@dataclass(frozen=True)
class Answers:
    """The p-values of a result, in flat arrays. A table has one for each `ddof`."""

    table: Values  # which one each belongs to
    statistic: Array
    pvalue: Array
    logpvalue: Array
    error: Array
    log_error: Array
    is_upper_end: Values
    method: Values
    df: Values

    def at(self, place: int) -> PValue:
        logs = float(self.logpvalue[place]), float(self.log_error[place])
        return PValue(*logs, bool(self.is_upper_end[place]))


@dataclass(frozen=True)
class Facts:
    """A result with its tables along the first axis of `observed` and `expected`."""

    observed: Array  # nan if a stored result did not keep it
    expected: Array
    n: Array
    pearson: Array  # with no continuity correction
    batch_shape: tuple[int, ...]
    is_contingency: bool
    labels: list[Labels]  # for each axis of a table, or one list for all its cells
    answers: Answers
    notes: Notes
    residuals: Callable[[], Array]
    # Takes a mask of cells. It is None if parameters were fitted.
    cell_log_pvalues: Callable[[Values], Array] | None
    params: Array | None = None
    deviations: Array | None = None  # each count's standard deviation around a fit

    @property
    def is_two_way(self) -> bool:
        return self.is_contingency and self.expected.ndim == 3

    @property
    def effect_name(self) -> str:
        return "Cramer's V" if self.is_two_way else "Cohen's w"

    @cached_property
    def used_shape(self) -> tuple[Values, Values]:
        """The numbers of rows and of columns that are not empty, in two-way tables."""
        is_used = self.observed > 0
        return is_used.any(axis=2).sum(axis=1), is_used.any(axis=1).sum(axis=1)

    @cached_property
    def effect_size(self) -> Array:
        shorter = np.minimum(*self.used_shape) if self.is_two_way else 2
        size = np.sqrt(self.pearson / (self.n * (shorter - 1)))
        return np.where(shorter > 1, size, np.nan)

    @property
    def corrected_v(self) -> float:
        """The first table's Cramer's V, less its bias (Bergsma, 2013), or nan."""
        rows, columns = (float(size[0]) for size in self.used_shape)
        n = float(self.n[0])
        if n <= max(rows, columns):
            return np.nan
        excess = self.pearson[0] / n - (rows - 1) * (columns - 1) / (n - 1)
        shorter = min(size - (size - 1) ** 2 / (n - 1) for size in (rows, columns))
        return float(np.sqrt(max(excess, 0) / (shorter - 1)))

    @cached_property
    def may_have_yates(self) -> Values:
        """For each p-value, whether the result's statistic has Yates' correction."""
        return (self.answers.df == 1) & self.notes.has_yates

    @cached_property
    def uses_yates(self) -> Values:
        """For each p-value, whether it is that of the statistic with the correction."""
        answers = self.answers
        is_its_tail = np.isclose(
            answers.pvalue, special.chdtrc(1, answers.statistic), atol=0
        )
        return self.may_have_yates & (answers.method == "asymptotic") & is_its_tail

    @cached_property
    def without_yates(self) -> Array:
        """For each p-value, the statistic with no continuity correction."""
        if not (self.may_have_yates.any() and isinstance(self.notes.order, float)):
            return self.answers.statistic
        statistic = PowerDivergence(self.notes.order)
        plain = total_score(statistic, self.observed, self.expected)
        return np.where(self.may_have_yates, plain, self.answers.statistic)

    @cached_property
    def tested(self) -> Array:
        """For each p-value, the statistic that it belongs to."""
        return np.where(self.uses_yates, self.answers.statistic, self.without_yates)


@dataclass(frozen=True)
class StratifiedFacts(Facts):
    """A result whose cells run over tests, strata, rows and columns.

    Its labels and its names are those of the strata, the rows and the columns.
    """

    @property
    def effect_name(self) -> str:
        return "Cramer's V"

    @cached_property
    def effect_size(self) -> Array:
        """The root of the summed statistic, over the most that it can be."""
        is_used = self.observed > 0
        shorter = np.minimum(*(is_used.any(axis).sum(axis=2) for axis in (2, 3)))
        most = self.observed.sum(axis=(2, 3)) * np.maximum(shorter - 1, 0)
        return np.sqrt(self.pearson / most.sum(axis=1))


def pearson_statistics(observed: Array, expected: Array) -> Array:
    """Return Pearson's statistic of each table, without its omitted or empty cells."""
    terms = (observed - expected) ** 2 / expected
    return np.nansum(terms, axis=tuple(range(1, terms.ndim)))


def tables_first(cells: Array | Integers, axes: tuple[int, ...]) -> Array:
    """Return cells with one table for each entry of the first axis."""
    moved = np.moveaxis(np.asarray(cells, float), axes, range(-len(axes), 0))
    return moved.reshape(-1, *moved.shape[-len(axes) :])


def strata_first(cells: Values, axes: tuple[int, ...], along: tuple[int, ...]) -> Array:
    """Return cells by test, stratum, row and column. The strata lie along some axes."""
    tables = tables_first(cells, (*along, *(x for x in axes if x not in along)))
    strata = math.prod(tables.shape[1:-2])
    return tables.reshape(len(tables), strata, *tables.shape[-2:])


def batch_shape(shape: tuple[int, ...], axes: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for axis, size in enumerate(shape) if axis not in axes)
