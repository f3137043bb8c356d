"""The names of a table's rows or columns along an axis, each with room of its own."""

from typing import TYPE_CHECKING, Any

import numpy as np

from corrchi2._results.plots.axes import POINTS_PER_INCH, SLANTED, set_labels, text_size
from corrchi2._typing import Array, Values

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_MOST_NAMES = 300  # more could not be read at any size, so every few are shown
# A name needs this much more room than its height, since a layout shrinks the axes to
# fit the names. A slanted one needs more.
_LEVEL_ROOM = 1.15
_SLANTED_ROOM = 1.8
_MARGIN = 0.025  # the share of the axes that a leader line crosses, outside of them
_ROUNDING = 1e-9


def name_each(axis: "Axis", middles: Values, names: list[str]) -> None:
    """Name each line at its middle, or as near as there is room, with a leader line.

    The middles must rise, and the limits of the axis must be set.
    """
    every = -(-len(names) // _MOST_NAMES)
    middles, names = middles[::every], names[::every]
    low, high = sorted(axis.get_view_interval())
    shares = (middles - low) / (high - low)
    widths, heights = np.transpose([text_size(axis, name) for name in names])
    room = _LEVEL_ROOM * heights
    style: dict[str, Any] = {}
    if axis is axis.axes.xaxis:
        room = widths
        if widths.sum() > 1:
            room, style = _SLANTED_ROOM * heights, SLANTED
    if room.sum() > 1:
        size = float(axis.get_major_ticks()[0].label1.get_fontsize())
        axis.set_tick_params(labelsize=size / room.sum())
        room = room / room.sum()
    places = low + (high - low) * _spread(shares, room)
    if (abs(places - middles) > _ROUNDING * (high - low)).any():
        _draw_leaders(axis, middles, places)
    else:
        places = middles
    set_labels(axis, places.tolist(), names, **style)


def _spread(middles: Array, room: Array) -> Array:
    """Return places from 0 to 1, near the middles, each with its room around it."""
    packed = room.cumsum() - room / 2
    shifts = middles - packed  # which may not fall, or names would overlap
    pushed_on = np.maximum.accumulate(shifts)
    pushed_back = np.minimum.accumulate(shifts[::-1])[::-1]
    return packed + np.clip((pushed_on + pushed_back) / 2, 0, max(1 - room.sum(), 0))


def _draw_leaders(axis: "Axis", middles: Array, places: Array) -> None:
    """Replace the tick marks by lines from each name to its row or column."""
    from matplotlib.collections import LineCollection

    ax = axis.axes
    ends = zip(places, middles, strict=True)
    lines = np.array([[(place, -_MARGIN), (middle, 0)] for place, middle in ends])
    transform = ax.get_xaxis_transform()
    across = ax.bbox.height
    if axis is ax.yaxis:
        lines, transform, across = (
            lines[..., ::-1],
            ax.get_yaxis_transform(),
            ax.bbox.width,
        )
    leaders = LineCollection(list(lines), colors="0.3", lw=0.6, transform=transform)
    ax.add_collection(leaders, autolim=False).set_clip_on(False)
    axis.set_tick_params(
        length=0, pad=_MARGIN * across / ax.figure.dpi * POINTS_PER_INCH
    )
