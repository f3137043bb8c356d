"""A table as lines of text. Long labels wrap, and a wide table continues in panels."""

import textwrap
import unicodedata
from typing import TypeAlias

# Rows of cells. The first row and the first column hold labels.
Grid: TypeAlias = list[list[str]]

WIDTH = 88
GAP = 2
_WIDEST_ROW_LABEL = 32
_WIDEST_HEADER = 24


def typeset(grid: Grid) -> list[str]:
    """Return the lines of a table, none of them wider than the page."""
    stub, *columns = (list(column) for column in zip(*grid, strict=True))
    lines = _panel(stub, columns, is_tight=False)
    if _fits(lines):
        return lines
    lines = []
    start = 0
    for end in range(1, len(columns)):
        if not _fits(_panel(stub, columns[start : end + 1], is_tight=True)):
            lines += [*_panel(stub, columns[start:end], is_tight=True), ""]
            start = end
    return lines + _panel(stub, columns[start:], is_tight=True)


def _panel(stub: list[str], columns: list[list[str]], is_tight: bool) -> list[str]:
    """Return lines with the labels to the left, and the other columns to the right."""
    headers = [_wrapped(stub[0], _WIDEST_ROW_LABEL)]
    for header, *cells in columns:
        widest = max(map(_width, [*cells, *header.split()])) if is_tight else WIDTH
        headers.append(_wrapped(header, min(widest, _WIDEST_HEADER)))
    height = max(map(len, headers))
    lowered = ([""] * (height - len(header)) + header for header in headers)
    rows = [list(row) for row in zip(*lowered, strict=True)]
    for place, label in enumerate(stub[1:], 1):
        first, *rest = _wrapped(label, _WIDEST_ROW_LABEL)
        rows.append([first, *(column[place] for column in columns)])
        rows += [[f"  {line}", *[""] * len(columns)] for line in rest]

    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for label, *cells in rows:
        line = label + " " * (widths[0] - _width(label))
        for cell, width in zip(cells, widths[1:], strict=True):
            line += " " * (GAP + width - _width(cell)) + cell
        lines.append(line.rstrip())
    return lines


def _wrapped(text: str, width: int) -> list[str]:
    if _width(text) <= width:
        return [text]
    characters = max(width * len(text) // _width(text), 1)
    return textwrap.wrap(text, characters, break_on_hyphens=False) or [""]


def _fits(lines: list[str]) -> bool:
    return max(map(_width, lines)) <= WIDTH


def _width(text: str) -> int:
    """Return the columns that text takes in a terminal."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(x) in "WF" for x in text)
    combining = sum(unicodedata.combining(x) > 0 for x in text)
    return len(text) + wide - combining
