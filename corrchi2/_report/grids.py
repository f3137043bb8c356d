"""The table of a summary as rows of text, cut short where it is large."""

from typing import Any

import numpy as np

from corrchi2._report import numbers
from corrchi2._report.document import fits
from corrchi2._report.facts import Facts, as_text, table_labels

MORE = "..."
# With the findings below them, these keep a summary under 80 lines.
MOST_LINES, _MOST_ROWS, _CORNER = 40, 20, 5
_SHORT_HEADER = 10


def _ends(size: int, most: int, kept: int = _CORNER) -> list[Any]:
    """Return every position, or the first and last few with None between them."""
    if size <= most:
        return list(range(size))
    return [*range(kept), None, *range(size - kept, size)]


def categories(facts: Facts, name: str) -> list[list[str]]:
    """Return one line for each category, with observed and expected counts."""
    observed, expected = facts.observed.ravel(), facts.expected.ravel()
    residuals = facts.residuals().ravel()
    rows = [[name, "observed", "expected", "residual"]]
    for i in _ends(observed.size, MOST_LINES):
        if i is None:
            rows.append([MORE] * 4)
            continue
        counts = numbers.count(observed[i]), numbers.expected(expected[i])
        residual = "-" if np.isnan(residuals[i]) else f"{residuals[i] + 0:+.2f}"
        rows.append([facts.cell_label(i), *counts, residual])
    totals = numbers.count(facts.n[0]), numbers.expected(np.nansum(expected))
    return [*rows, ["total", *totals, ""]]


def contingency(facts: Facts) -> list[list[str]]:
    """Return the fullest form of a contingency table that fits the page."""
    height, width = facts.expected.shape[1:]
    rows = _ends(height, _MOST_ROWS)
    forms = [(_ends(width, _MOST_ROWS), is_tight) for is_tight in (False, True)]
    forms += [(_ends(width, 2 * kept, kept), True) for kept in range(_CORNER, 0, -1)]
    for columns, is_tight in forms:
        if fits(grid := _cells(facts, rows, columns, is_tight)):
            break
    return grid


def _cells(facts: Facts, rows: Any, columns: Any, is_tight: bool) -> list[list[str]]:
    """Return counts with the expected ones in brackets, if tight on a line below."""
    observed, expected = facts.observed[0], facts.expected[0]

    def line(first: str, values: Any, show: Any, last: str) -> list[str]:
        return [first, *(MORE if j is None else show(values[j]) for j in columns), last]

    def header(j: int) -> str:
        label = facts.label(1, j)
        is_cut = is_tight and len(label) > _SHORT_HEADER + len(MORE)
        return f"{label[: _SHORT_HEADER - 4]}{MORE}{label[-4:]}" if is_cut else label

    corner = "" if is_tight else "observed (expected)"
    grid = [line(corner, range(observed.shape[1]), header, "total")]
    for i in rows:
        if i is None:
            grid.append([MORE] * len(grid[0]))
            continue
        total = numbers.count(observed[i].sum())
        counts = line(facts.label(0, i), observed[i], numbers.count, total)
        means = line("", expected[i], lambda x: f"({numbers.expected(x)})", "")
        if is_tight:
            grid += [counts, means]
        else:
            pairs = zip(counts, means, strict=True)
            grid.append([f"{x} {y}" if y.startswith("(") else x for x, y in pairs])
    n = numbers.count(facts.n[0])
    return [*grid, line("total", observed.sum(axis=0), numbers.count, n)]


def batch(result: Any, facts: Facts) -> list[list[str]]:
    """Return one line for each table, and for each `ddof` if there are several."""
    shape = np.shape(result.statistic)
    tables = np.arange(len(facts.n)).reshape(shape) + np.zeros_like(result.pvalue, int)
    sizes = tuple(size for size in shape if size > 1) or (1,)
    labels = result._batch_labels
    if len(labels) != len(sizes):
        labels = [None] * len(sizes)
    names, effects = table_labels(labels, sizes), facts.effect_size
    fields = (
        result.statistic,
        facts.df,
        result.pvalue,
        result.pvalue_error,
        result.method,
    )
    statistic, df, pvalue, error, method = (
        np.broadcast_to(x, tables.shape) if np.size(x) < tables.size else np.ravel(x)
        for x in fields
    )
    rows = [["table", "n", "statistic", "df", "p-value", "method", facts.effect_name]]
    for i in _ends(tables.size, MOST_LINES):
        if i is None:
            rows.append([MORE] * len(rows[0]))
            continue
        table = tables.flat[i]
        is_impossible = facts.pearson[table] == np.inf
        shown = numbers.pvalue(pvalue.flat[i], error.flat[i], is_impossible)
        rows.append([as_text(names[table]), numbers.count(facts.n[table])])
        rows[-1] += [numbers.measure(statistic.flat[i]), numbers.count(df.flat[i])]
        rows[-1] += [
            shown.removeprefix("p = "),
            method.flat[i],
            f"{effects[table]:.3f}",
        ]
    return rows
