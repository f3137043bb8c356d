"""The plot of a result: observed against expected counts, or a mosaic."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from corrchi2._report import numbers
from corrchi2._report.axes import LITERAL, checked_pyplot
from corrchi2._report.facts import Facts, as_text
from corrchi2._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# ColorBrewer's RdBu, by Cynthia Brewer, which the colour-blind can tell apart. The
# cuts are those of the residual shading of R's vcd.
_CUTS = -4, -2, 2, 4
_SHADES = "#ca0020", "#f4a582", "#e8e8e8", "#92c5de", "#0571b0"
_RANGES = "below -4", "-4 to -2", "-2 to 2", "2 to 4", "above 4"
_MOST_TICKS, _MOST_BARS = 24, 60
_FIGURE_SIZE, _CHARACTERS_ACROSS = (7.5, 4.5), 60  # with room for the legend
_GAPS = 0.05  # the share of a mosaic's side that lies between its tiles
_ROOM_FOR_A_DIGIT, _ROOM_FOR_A_LINE = 0.028, 0.05


def draw(result: Any, facts: Facts, ax: "Axes | None") -> "Axes":
    if np.size(result.pvalue) != 1:
        raise ValueError(
            f"plot() draws one table, but this result has {np.size(result.pvalue)} "
            "p-values. Test the one table that you want to see, or use summary()."
        )
    pyplot = checked_pyplot(ax, "plot()")
    ax = ax or pyplot.subplots(figsize=_FIGURE_SIZE, layout="constrained")[1]
    names = [*map(as_text, result._names), "", ""]
    if facts.is_two_way:
        _mosaic(ax, facts)
        ax.set_ylabel(names[0], **LITERAL)
        ax.set_xlabel(names[1], **LITERAL)
    else:
        _counts(ax, facts)
        ax.set_xlabel(", ".join(filter(None, names)), **LITERAL)
    pvalue, error = (np.ravel(x)[0] for x in (result.pvalue, result.pvalue_error))
    shown = numbers.pvalue(pvalue, error, facts.pearson[0] == np.inf)
    ax.set_title(f"{shown}, {facts.effect_name} = {facts.effect_size[0]:.2f}")
    return ax


def _counts(ax: "Axes", facts: Facts) -> None:
    observed, expected = facts.observed.ravel(), facts.expected.ravel()
    k, n = expected.size, facts.n[0]
    with np.errstate(all="ignore"):
        shares = expected / np.nansum(expected)
        low, high = np.nan_to_num(stats.binom.interval(0.95, np.round(n), shares))
    places, is_few = np.arange(k), k <= _MOST_BARS
    # Few categories are drawn apart, and many as one band.
    x = np.add.outer(places, [-0.35, 0.35, np.nan] if is_few else [-0.5, 0.5])
    low_, high_, mean = (y.repeat(x.shape[1]) for y in (low, high, expected))
    ax.fill_between(x.ravel(), low_, high_, color="0.85", lw=0, label="95% by chance")
    ax.plot(x.ravel(), mean, color="0.4", lw=1.5 if is_few else 0.8, label="expected")
    is_outside = (observed < low) | (observed > high)
    style: dict[str, Any] = {"linestyle": "", "markersize": 7 if is_few else 2.5}
    for at, marker, color, label in (
        (~is_outside, "o", _SHADES[-1], "observed"),
        (is_outside, "D", _SHADES[0], "observed, outside"),
    ):
        if (at & ~np.isnan(observed)).any():
            ax.plot(
                places[at],
                observed[at],
                marker=marker,
                color=color,
                label=label,
                **style,
            )
    ticks = places[:: -(-k // (_MOST_TICKS if is_few else _MOST_TICKS // 3))]
    _label_x(ax, ticks, [facts.cell_label(i) for i in ticks])
    ax.set_ylabel("count")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _label_x(ax: "Axes", ticks: Any, labels: list[str]) -> None:
    is_crowded = len(labels) * (max(map(len, labels)) + 2) > _CHARACTERS_ACROSS
    slant: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(ticks, labels, **LITERAL, **(slant if is_crowded else {}))


def _mosaic(ax: "Axes", facts: Facts) -> None:
    """Draw each row as a band, and in it each cell with an area for its count."""
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch

    table = facts.observed[0]
    rows, columns = (table.any(axis=axis).nonzero()[0] for axis in (1, 0))
    if not rows.size:
        raise ValueError("This table has no counts to draw. Check the input.")
    used = np.ix_(rows, columns)
    table, residuals = table[used], np.nan_to_num(facts.residuals()[0][used])
    tops, heights = _pieces(table.sum(axis=1))
    lefts, widths = _pieces(table)
    x = np.stack([lefts, lefts + widths, lefts + widths, lefts], -1)
    y = np.stack([tops, tops, tops + heights, tops + heights], -1)[:, np.newaxis]
    shades = np.digitize(residuals, _CUTS)
    corners = np.stack(np.broadcast_arrays(x, y), -1).reshape(-1, 4, 2)
    colors = np.array(_SHADES)[shades.ravel()]
    # An empty cell is a line, which its outline keeps visible.
    outlines = np.where(shades.ravel() == len(_CUTS) // 2, "0.6", colors)
    lines = 0.7 * (max(table.shape) <= _MOST_BARS)
    ax.add_collection(PolyCollection(list(corners), fc=colors, ec=outlines, lw=lines))
    for i, j in np.argwhere((heights > _ROOM_FOR_A_LINE)[:, np.newaxis] & (table > 0)):
        text = numbers.count(table[i, j])
        if widths[i, j] > _ROOM_FOR_A_DIGIT * len(text):
            color = "white" if shades[i, j] in (0, len(_CUTS)) else "black"
            middle = lefts[i, j] + widths[i, j] / 2, tops[i] + heights[i] / 2
            ax.text(*middle, text, ha="center", va="center", color=color)
    ticks, at = _spread(tops + heights / 2)
    ax.set_yticks(ticks, [facts.label(0, i) for i in rows[at]], **LITERAL)
    ticks, at = _spread((lefts + widths / 2)[-1])
    _label_x(ax, ticks, [facts.label(1, j) for j in columns[at]])
    ax.set(xlim=(-0.01, 1.01), ylim=(1.01, -0.01), frame_on=False)
    ax.tick_params(length=0)
    patches = [Patch(fc=shade, ec="0.6") for shade in _SHADES]
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    ax.legend(patches[::-1], _RANGES[::-1], title="residual", frameon=False, **place)


def _pieces(counts: Array) -> tuple[Array, Array]:
    """Return the starts and the lengths that divide 0 to 1 along the last axis."""
    lengths = (1 - _GAPS) * counts / counts.sum(axis=-1, keepdims=True)
    spaced = lengths + _GAPS / max(counts.shape[-1] - 1, 1)
    return spaced.cumsum(axis=-1) - spaced, lengths


def _spread(middles: Array) -> tuple[Array, slice]:
    """Return places for labels that do not overlap, and which of them are kept."""
    kept = slice(None, None, -(-middles.size // _MOST_TICKS))
    room = np.arange(middles[kept].size) / _MOST_TICKS
    places = np.maximum.accumulate(middles[kept] - room)
    return np.minimum(places, 1 - room[-1]) + room, kept
