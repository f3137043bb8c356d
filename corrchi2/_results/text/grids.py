"""The tables of a summary as rows of text, cut short where they are large."""

from collections.abc import Callable

import numpy as np

from corrchi2._results import formats
from corrchi2._results.text.typesetting import Grid
from corrchi2._results.view import View
from corrchi2._typing import Array

MORE = "..."
# These keep a summary to a screen or two. A larger table shows its corners.
MOST_LINES = 40
_MOST_ROWS = 20
_MOST_COLUMNS = 15
_CORNER = 4


def shown_places(size: int, most: int) -> list[int | None]:
    """Return every position, or the first and last few with None between them."""
    if size <= most:
        return list(range(size))
    return [*range(_CORNER), None, *range(size - _CORNER, size)]


def categories(view: View, name: str) -> Grid:
    """Return one line for each category, with observed and expected counts."""
    observed = view.observed.ravel()
    expected = view.expected.ravel()
    residuals = view.residuals.ravel()
    rows = [[name, "observed", "expected", "residual"]]
    for i in shown_places(observed.size, MOST_LINES):
        if i is None:
            rows.append([MORE] * 4)
            continue
        counts = formats.count(observed[i]), formats.expected(expected[i])
        rows.append([view.cell_label(i), *counts, formats.residual(residuals[i])])
    # A result that 0.1.0 stored has only the expected counts.
    n = np.nansum(expected if np.isnan(observed).all() else observed)
    totals = formats.count(round(n, 6)), formats.expected(np.nansum(expected))
    return [*rows, ["total", *totals, ""]]


def contingency(view: View) -> Grid:
    """Return the counts with their totals, and the expected ones in brackets."""
    counts = _with_totals(view)
    height, width = view.observed.shape

    def cell(i: int, j: int) -> str:
        if i == height or j == width:
            return formats.count(counts[i, j])
        expected = formats.expected(view.expected[i, j])
        return f"{formats.count(counts[i, j])} ({expected})"

    return _two_way(view, "observed (expected)", cell)


def row_percentages(view: View) -> Grid:
    """Return each count as a share of its row."""
    counts = _with_totals(view)
    percent = 100 * counts / counts[:, -1:]
    places = formats.places_for(np.nanmax(percent[:, :-1], axis=0))
    grid = _two_way(
        view, "percent of row", lambda i, j: formats.percent(percent[i, j], places)
    )
    return [row[:-1] for row in grid]


def _with_totals(view: View) -> Array:
    counts = np.column_stack([view.observed, view.observed.sum(axis=1)])
    return np.vstack([counts, counts.sum(axis=0)])


def _two_way(view: View, corner: str, cell: Callable[[int, int], str]) -> Grid:
    """Return the cells under their labels. The last row and column are the totals."""
    height, width = view.observed.shape

    def label(axis: int, place: int | None) -> str:
        if place is None:
            return MORE
        return (
            "total" if place == view.observed.shape[axis] else view.label(axis, place)
        )

    columns = [*shown_places(width, _MOST_COLUMNS), width]
    grid = [[corner, *(label(1, j) for j in columns)]]
    for i in [*shown_places(height, _MOST_ROWS), height]:
        cells = (MORE if i is None or j is None else cell(i, j) for j in columns)
        grid.append([label(0, i), *cells])
    return grid
