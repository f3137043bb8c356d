"""A two-way table as bands, one for each row, of tiles with areas for their counts."""

from typing import TYPE_CHECKING

import numpy as np

from corrchi2._results import formats
from corrchi2._results.plots.axes import (
    BESIDE,
    SHADES,
    SLANTED,
    set_labels,
    shortened,
    text_size,
)
from corrchi2._results.view import View
from corrchi2._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_CUTS = -4, -2, 2, 4  # those of the residual shading of R's vcd
_RANGES = "below -4", "-4 to -2", "-2 to 2", "2 to 4", "above 4"
_GAPS = 0.05  # the share of a side that lies between the tiles
_MOST_OUTLINED = 60  # rows or columns, past which outlines would hide the tiles
_ROOM_FOR_A_DIGIT = 0.028
_ROOM_FOR_A_LINE = 0.05
# Slanted labels need this much more room than their height. It also allows for a
# layout that shrinks the axes to fit them.
_SLANT_ROOM = 1.8


def draw(ax: "Axes", view: View) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    rows = np.flatnonzero(view.observed.any(axis=1)).tolist()
    columns = np.flatnonzero(view.observed.any(axis=0)).tolist()
    used = np.ix_(rows, columns)
    table = view.observed[used]
    shades = np.digitize(np.nan_to_num(view.residuals[used]), _CUTS)
    tops, heights = _pieces(table.sum(axis=1))
    lefts, widths = _pieces(table)
    x = np.stack([lefts, lefts + widths, lefts + widths, lefts], -1)
    y = np.stack([tops, tops, tops + heights, tops + heights], -1)[:, np.newaxis]
    corners = np.stack(np.broadcast_arrays(x, y), -1).reshape(-1, 4, 2)
    colors = np.array(SHADES)[shades.ravel()]
    # An empty cell is a line, which its outline keeps visible.
    outlines = np.where(shades.ravel() == len(_CUTS) // 2, "0.6", colors)
    line_width = 0.7 if max(table.shape) <= _MOST_OUTLINED else 0
    ax.add_collection(
        PolyCollection(list(corners), fc=colors, ec=outlines, lw=line_width)
    )
    for i, j in np.argwhere((heights > _ROOM_FOR_A_LINE)[:, np.newaxis] & (table > 0)):
        text = formats.count(table[i, j])
        if widths[i, j] > _ROOM_FOR_A_DIGIT * len(text):
            color = "white" if shades[i, j] in (0, len(_CUTS)) else "black"
            middle = lefts[i, j] + widths[i, j] / 2, tops[i] + heights[i] / 2
            ax.text(*middle, text, ha="center", va="center", color=color)

    ax.set(xlim=(-0.01, 1.01), ylim=(1.01, -0.01), frame_on=False)
    row_names = shortened([view.label(0, i) for i in rows])
    _name_rows(ax.yaxis, tops + heights / 2, table.sum(axis=1), row_names)
    column_names = shortened([view.label(1, j) for j in columns])
    _name_columns(ax.xaxis, (lefts + widths / 2)[-1], table.sum(axis=0), column_names)
    patches = [Patch(fc=shade, ec="0.6") for shade in SHADES]
    ax.legend(patches[::-1], _RANGES[::-1], title="residual", **BESIDE)


def _pieces(counts: Array) -> tuple[Array, Array]:
    """Return the starts and the lengths that divide 0 to 1 along the last axis."""
    lengths = (1 - _GAPS) * counts / counts.sum(axis=-1, keepdims=True)
    spaced = lengths + _GAPS / max(counts.shape[-1] - 1, 1)
    return spaced.cumsum(axis=-1) - spaced, lengths


def _name_rows(axis: "Axis", middles: Array, totals: Array, names: list[str]) -> None:
    heights = np.array([text_size(axis, name)[1] for name in names])
    kept = _largest_that_fit(middles, totals, heights)
    set_labels(axis, middles[kept].tolist(), [names[i] for i in kept])


def _name_columns(
    axis: "Axis", middles: Array, totals: Array, names: list[str]
) -> None:
    """Name the tiles of the last row, with slanted names if more of them then fit."""
    widths, heights = np.transpose([text_size(axis, name) for name in names])
    level = _largest_that_fit(middles, totals, widths)
    slanted = _largest_that_fit(middles, totals, _SLANT_ROOM * heights)
    kept, style = (slanted, SLANTED) if len(slanted) > len(level) else (level, {})
    set_labels(axis, middles[kept].tolist(), [names[i] for i in kept], **style)


def _largest_that_fit(middles: Array, totals: Array, room: Array) -> list[int]:
    """Return which names stay: each at its own middle, and the largest lines' first."""
    kept: list[int] = []
    for i in np.argsort(-totals, kind="stable").tolist():
        if (abs(middles[kept] - middles[i]) >= (room[kept] + room[i]) / 2).all():
            kept.append(i)
    return sorted(kept)
