"""A two-way table as bands, one for each row, of tiles with areas for their counts."""

from typing import TYPE_CHECKING

import numpy as np

from corrchi2._results import formats
from corrchi2._results.plots.axes import BESIDE, SHADES, shortened
from corrchi2._results.plots.names import name_each
from corrchi2._results.view import View
from corrchi2._typing import Array, Mask

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VERY_LARGE = 4  # a residual that gets the darker shade, as in R's vcd
_MEANINGS = "far fewer", "fewer", "does not stand out", "more", "far more"
_PLAIN = 2  # the place of the shade of a cell that does not stand out
_GAPS = 0.05  # the share of a side that lies between the tiles
_MOST_OUTLINED = 60  # rows or columns, past which outlines would hide the tiles
_ROOM_FOR_A_DIGIT = 0.028
_ROOM_FOR_A_LINE = 0.05


def draw(ax: "Axes", view: View, stands_out: Mask) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    rows = np.flatnonzero(view.observed.any(axis=1)).tolist()
    columns = np.flatnonzero(view.observed.any(axis=0)).tolist()
    used = np.ix_(rows, columns)
    table = view.observed[used]
    residuals = np.nan_to_num(view.residuals[used])
    depths = stands_out[used] * np.where(abs(residuals) > _VERY_LARGE, 2, 1)
    shades = _PLAIN + np.sign(residuals).astype(np.int64) * depths
    tops, heights = _pieces(table.sum(axis=1))
    lefts, widths = _pieces(table)
    x = np.stack([lefts, lefts + widths, lefts + widths, lefts], -1)
    y = np.stack([tops, tops, tops + heights, tops + heights], -1)[:, np.newaxis]
    corners = np.stack(np.broadcast_arrays(x, y), -1).reshape(-1, 4, 2)
    colors = np.array(SHADES)[shades.ravel()]
    # An empty cell is a line, which its outline keeps visible.
    outlines = np.where(shades.ravel() == _PLAIN, "0.6", colors)
    line_width = 0.7 if max(table.shape) <= _MOST_OUTLINED else 0
    ax.add_collection(
        PolyCollection(list(corners), fc=colors, ec=outlines, lw=line_width)
    )
    for i, j in np.argwhere((heights > _ROOM_FOR_A_LINE)[:, np.newaxis] & (table > 0)):
        text = formats.count(table[i, j])
        if widths[i, j] > _ROOM_FOR_A_DIGIT * len(text):
            color = "white" if depths[i, j] == 2 else "black"
            middle = lefts[i, j] + widths[i, j] / 2, tops[i] + heights[i] / 2
            ax.text(*middle, text, ha="center", va="center", color=color)

    ax.set(xlim=(-0.01, 1.01), ylim=(1.01, -0.01), frame_on=False)
    row_names = shortened([view.label(0, i) for i in rows])
    name_each(ax.yaxis, tops + heights / 2, row_names)
    column_names = shortened([view.label(1, j) for j in columns])
    name_each(ax.xaxis, (lefts + widths / 2)[-1], column_names)
    patches = [Patch(fc=shade, ec="0.6") for shade in SHADES]
    ax.legend(patches[::-1], _MEANINGS[::-1], title="against expected", **BESIDE)


def _pieces(counts: Array) -> tuple[Array, Array]:
    """Return the starts and the lengths that divide 0 to 1 along the last axis."""
    lengths = (1 - _GAPS) * counts / counts.sum(axis=-1, keepdims=True)
    spaced = lengths + _GAPS / max(counts.shape[-1] - 1, 1)
    return spaced.cumsum(axis=-1) - spaced, lengths
