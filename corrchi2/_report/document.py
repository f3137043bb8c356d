"""A summary as a few blocks, which print as text or show as HTML."""

import html
import textwrap
import unicodedata

from corrchi2._stored import Public

WIDTH = 88
_GAP = 2


class Summary(metaclass=Public):
    """What a result's ``summary()`` returns: text in a terminal, HTML in a notebook.

    Examples
    --------
    >>> from corrchi2 import chisquare
    >>> summary = chisquare({"heads": 15, "tails": 5}).summary()
    >>> print(str(summary).splitlines()[0])
    Goodness of fit: are the 2 categories equally likely?
    """

    def __init__(
        self, title: str, table: list[list[str]], findings: list[tuple[str, str]]
    ) -> None:
        self._title, self._table, self._findings = title, table, findings

    def __repr__(self) -> str:
        indent = max((len(name) for name, _ in self._findings), default=0) + _GAP
        lines = [*textwrap.wrap(self._title, WIDTH), "", *aligned(self._table), ""]
        for name, text in self._findings:
            wrapped = textwrap.wrap(text, WIDTH - indent, break_on_hyphens=False)
            lines += [x.ljust(indent) + y for x, y in _hung(name, wrapped)]
        return "\n".join(lines).rstrip()

    def _repr_html_(self) -> str:
        header, *rows = self._table
        table = [_html_row(header, len(header)), *(_html_row(row, 1) for row in rows)]
        findings = (_html_row(list(pair), 1, "left") for pair in self._findings)
        return (
            f"<div><p><strong>{_escaped(self._title)}</strong></p>"
            f"<table>{''.join(table)}</table><table>{''.join(findings)}</table></div>"
        )


def _hung(name: str, lines: list[str]) -> list[tuple[str, str]]:
    return [("" if place else name, line) for place, line in enumerate(lines)]


def aligned(rows: list[list[str]]) -> list[str]:
    """Return lines with the first column to the left, and the others to the right."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for first, *others in rows:
        cells = zip(others, widths[1:], strict=True)
        rest = "".join(" " * (width + _GAP - _width(x)) + x for x, width in cells)
        lines.append((first + " " * (widths[0] - _width(first)) + rest).rstrip())
    return lines


def fits(rows: list[list[str]]) -> bool:
    return max(map(_width, aligned(rows))) <= WIDTH


def _width(text: str) -> int:
    """Return the columns that text takes in a terminal."""
    return sum(
        1 + (unicodedata.east_asian_width(x) in "WF") - bool(unicodedata.combining(x))
        for x in text
    )


def _html_row(cells: list[str], headers: int, side: str = "right") -> str:
    parts = (
        f'<{tag} style="text-align:{side if place else "left"}">{_escaped(x)}</{tag}>'
        for place, x in enumerate(cells)
        for tag in ["th" if place < headers else "td"]
    )
    return f"<tr>{''.join(parts)}</tr>"


def _escaped(text: str) -> str:
    # A notebook reads what lies between two dollar signs of one element as a formula.
    return html.escape(text).replace("$", "<span>$</span>")
