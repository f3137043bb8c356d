"""A summary as a few blocks, which print as text or show as HTML."""

import html
import textwrap
from collections.abc import Sequence

from corrchi2._results.text.typesetting import GAP, WIDTH, Grid, typeset
from corrchi2._stored import Public

_TABLE_STYLE = 'style="margin-bottom:1em;color:inherit"'


class Summary(metaclass=Public):
    """What a result's ``summary()`` returns: text in a terminal, HTML in a notebook.

    Examples
    --------
    >>> from corrchi2 import chisquare
    >>> summary = chisquare({"heads": 15, "tails": 5}).summary()
    >>> print(str(summary).splitlines()[0])
    Goodness of fit: are the 2 categories equally likely?
    """

    _more_tables: Sequence[Grid] = ()  # which a summary stored by 0.4.0 lacks

    def __init__(
        self,
        title: str,
        table: Grid,
        findings: list[tuple[str, str]],
        more_tables: Sequence[Grid] = (),
    ) -> None:
        self._title = title
        self._table = table
        self._findings = findings
        self._more_tables = more_tables

    def __repr__(self) -> str:
        lines = [*textwrap.wrap(self._title, WIDTH), ""]
        for table in self._table, *self._more_tables:
            lines += [*typeset(table), ""]
        indent = max((len(name) for name, _ in self._findings), default=0) + GAP
        for name, text in self._findings:
            lines += textwrap.wrap(
                text,
                WIDTH,
                initial_indent=name.ljust(indent),
                subsequent_indent=" " * indent,
                break_on_hyphens=False,
            )
        return "\n".join(lines).rstrip()

    def _repr_html_(self) -> str:
        tables = [
            [_html_row(header, len(header)), *(_html_row(row, 1) for row in rows)]
            for header, *rows in (self._table, *self._more_tables)
        ]
        tables.append([_html_row(list(pair), 1, "left") for pair in self._findings])
        body = "".join(f"<table {_TABLE_STYLE}>{''.join(x)}</table>" for x in tables)
        return f"<div><p><strong>{_escaped(self._title)}</strong></p>{body}</div>"


def _html_row(cells: list[str], headers: int, side: str = "right") -> str:
    parts = []
    for place, cell in enumerate(cells):
        tag = "th" if place < headers else "td"
        style = f"text-align:{side if place else 'left'};padding:0.2em 0.6em"
        if tag == "td" and side == "right":
            style += ";white-space:nowrap"
        parts.append(f'<{tag} style="{style}">{_escaped(cell)}</{tag}>')
    return f"<tr>{''.join(parts)}</tr>"


def _escaped(text: str) -> str:
    # A notebook reads what lies between two dollar signs of one element as a formula.
    return html.escape(text).replace("$", "<span>$</span>")
