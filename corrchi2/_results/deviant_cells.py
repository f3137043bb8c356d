"""Which cells differ from their expected counts, for summaries and plots alike."""

from typing import NamedTuple

import numpy as np

from corrchi2._results import formats
from corrchi2._results.facts import Facts
from corrchi2._results.view import LARGE_RESIDUAL, View
from corrchi2._typing import Array, Integers, Mask

# Exact p-values for this many cells take under a second. In a larger table only the
# cells with the largest residuals get one.
MOST_TESTED = 2000


class CellTests(NamedTuple):
    """The distinct tests of a table's cells. Places are in the flattened table."""

    unit: str  # what one test is of: a cell, a row or a column
    order: Integers  # the tested places, the most deviant first
    found: Integers  # those that stand out
    adjusted: Array  # for every place: the log of Holm's p-value, or nan


def cell_tests(facts: Facts, view: View) -> CellTests | None:
    """Test each cell, unless the one test is that of the whole table."""
    cells, unit = _distinct_tests(facts, view)
    if cells.size < 2:
        return None
    sizes = abs(view.residuals.ravel())
    order = cells[np.argsort(-sizes[cells], kind="stable")]
    adjusted = np.full(sizes.size, np.nan)
    tested = order[:MOST_TESTED]
    adjusted[tested] = _holm(view.cell_log_pvalues(tested), cells.size)
    if np.isnan(adjusted).all():
        found = order[sizes[order] > LARGE_RESIDUAL]
    else:
        order = tested[adjusted[tested].argsort(kind="stable")]
        found = order[adjusted[order] < np.log(formats.LEVEL)]
    return CellTests(unit, order, found, adjusted)


def stands_out(facts: Facts, view: View) -> Mask:
    """Tell which cells of a two-way table belong to a test that stands out."""
    shape = view.observed.shape
    tests = cell_tests(facts, view)
    if tests is None:
        return np.full(shape, facts.answers.pvalue[0] < formats.LEVEL)
    is_found = np.zeros(shape, bool)
    is_found.flat[tests.found] = True
    if tests.unit != "cell":
        is_found |= is_found.any(axis=1 if tests.unit == "row" else 0, keepdims=True)
    return is_found


def _distinct_tests(facts: Facts, view: View) -> tuple[Integers, str]:
    """Return one cell for each distinct test, and what such a test is of."""
    is_tested = ~np.isnan(view.residuals)
    places = np.arange(is_tested.size).reshape(is_tested.shape)
    is_binomial = not facts.is_contingency and facts.params is None
    has_one_test = is_tested.sum() == 2 if is_binomial else facts.answers.df[0] == 1
    if has_one_test:
        return places.ravel()[:0], "cell"
    if facts.is_two_way:
        for axis, unit in (1, "row"), (0, "column"):
            rarer = view.rarer_of_two(axis)
            if rarer is not None:
                return places.take([rarer], axis)[is_tested.take([rarer], axis)], unit
    return places[is_tested], "cell"


def _holm(logs: Array, tests: int) -> Array:
    """Adjust the logs of the smallest p-values of so many tests, by Holm's method."""
    order = logs.argsort()
    scaled = logs[order] + np.log(tests - np.arange(order.size))
    adjusted = np.empty(order.size)
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 0)
    return adjusted
