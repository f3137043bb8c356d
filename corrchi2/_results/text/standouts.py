"""Which cells of a table differ from their expected counts."""

import numpy as np

from corrchi2._results import formats
from corrchi2._results.facts import Facts
from corrchi2._results.text.grids import MOST_LINES
from corrchi2._results.view import LARGE_RESIDUAL, View
from corrchi2._typing import Array, Integers

_MOST_LISTED = 8
_MOST_DEVIANT = 3
# Exact p-values for this many cells take under a second. In a larger table only the
# cells with the largest residuals get one.
_MOST_TESTED = 2000


def standing_out(facts: Facts, view: View) -> list[str]:
    """Return a line for each cell that differs, or in a large table the likeliest."""
    cells, unit = _distinct_tests(facts, view)
    if cells.size < 2:  # the one test is that of the whole table
        return []
    sizes = abs(view.residuals.ravel())
    order = cells[np.argsort(-sizes[cells], kind="stable")]
    adjusted = np.full(sizes.size, np.nan)  # the logs
    tested = order[:_MOST_TESTED]
    adjusted[tested] = _holm(view.cell_log_pvalues(tested), cells.size)
    if np.isnan(adjusted).all():
        rule = f"|residual| > {LARGE_RESIDUAL}"
        found = order[sizes[order] > LARGE_RESIDUAL]
    else:
        rule = f"p < {formats.LEVEL} after Holm's adjustment"
        order = tested[adjusted[tested].argsort(kind="stable")]
        found = order[adjusted[order] < np.log(formats.LEVEL)]

    number = str(found.size or "no")
    if found.size == _MOST_TESTED:
        number = f"at least {number}"
    verb = " has" if found.size == 1 else "s have"
    heading = f"{number} {unit}{verb} {rule}"
    shown = found[:_MOST_LISTED]
    if not shown.size and sizes.size > MOST_LINES:
        heading += "; the most deviant are"
        shown = order[:_MOST_DEVIANT]
    return [heading, *(_line(view, place, adjusted[place]) for place in shown)]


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


def _line(view: View, place: int, adjusted: float) -> str:
    observed, expected = view.observed.flat[place], view.expected.flat[place]
    if np.isnan(adjusted):
        evidence = f"residual {formats.residual(view.residuals.flat[place])}"
    else:
        pvalue = formats.pvalue(formats.PValue(adjusted), is_impossible=not expected)
        evidence = f"adjusted {pvalue}"
    counts = f"{formats.count(observed)} against {formats.expected(expected)}"
    return f"{view.cell_label(place)}: {counts}, {evidence}"
