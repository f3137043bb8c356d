"""Which cells of a table differ from their expected counts."""

import numpy as np

from corrchi2._results import formats
from corrchi2._results.deviant_cells import MOST_TESTED, cell_tests
from corrchi2._results.facts import Facts
from corrchi2._results.text.grids import MOST_LINES
from corrchi2._results.view import LARGE_RESIDUAL, View

_MOST_LISTED = 8
_MOST_DEVIANT = 3


def standing_out(facts: Facts, view: View) -> list[str]:
    """Return a line for each cell that differs, or in a large table the likeliest."""
    tests = cell_tests(facts, view)
    if tests is None:
        return []
    unit, order, found, adjusted = tests
    rule = f"p < {formats.LEVEL} after Holm's adjustment"
    if np.isnan(adjusted).all():
        rule = f"|residual| > {LARGE_RESIDUAL}"
    number = str(found.size or "no")
    if found.size == MOST_TESTED:
        number = f"at least {number}"
    verb = " has" if found.size == 1 else "s have"
    heading = f"{number} {unit}{verb} {rule}"
    shown = found[:_MOST_LISTED]
    if not shown.size and adjusted.size > MOST_LINES:
        heading += "; the most deviant are"
        shown = order[:_MOST_DEVIANT]
    return [heading, *(_line(view, place, adjusted[place]) for place in shown)]


def _line(view: View, place: int, adjusted: float) -> str:
    observed, expected = view.observed.flat[place], view.expected.flat[place]
    if np.isnan(adjusted):
        evidence = f"residual {formats.residual(view.residuals.flat[place])}"
    else:
        pvalue = formats.pvalue(formats.PValue(adjusted), is_impossible=not expected)
        evidence = f"adjusted {pvalue}"
    counts = f"{formats.count(observed)} against {formats.expected(expected)}"
    return f"{view.cell_label(place)}: {counts}, {evidence}"
