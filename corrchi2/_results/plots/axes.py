"""matplotlib, which is an extra, and users' text in its figures."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# A label is drawn as it was written, even if it holds dollar signs.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
SLANTED: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
BESIDE: dict[str, Any] = {
    "loc": "upper left",
    "bbox_to_anchor": (1, 1),
    "frameon": False,
}
# ColorBrewer's RdBu, by Cynthia Brewer, which the colour-blind can tell apart.
SHADES = "#ca0020", "#f4a582", "#e8e8e8", "#92c5de", "#0571b0"

_LONGEST_LABEL = 28
_KEPT_END = 8  # long labels often differ only at their ends
_LINE_HEIGHT = 1.15  # of the font's size
_CHARACTER_WIDTH = 0.62
POINTS_PER_INCH = 72


def checked_pyplot(ax: "Axes | None", caller: str) -> Any:
    """Return matplotlib's pyplot, if it is installed and `ax` is one of its Axes."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            f'{caller} needs matplotlib. Install it with: pip install "corrchi2[plot]"'
            ' (in a clone: pip install ".[plot]").'
        ) from error
    if not (ax is None or isinstance(ax, pyplot.Axes)):
        raise TypeError(
            f"`ax` must be one matplotlib Axes, not {type(ax).__name__}. From "
            "pyplot.subplots with several panels, pass one of them, such as "
            "axes.flat[0]."
        )
    return pyplot


def shortened(labels: list[str]) -> list[str]:
    """Return labels for a figure: cut in the middle, or wrapped if they need it all."""
    kept_start = _LONGEST_LABEL - _KEPT_END - 3
    short = [
        f"{x[:kept_start]}...{x[-_KEPT_END:]}" if len(x) > _LONGEST_LABEL else x
        for x in labels
    ]
    if len(set(short)) == len(set(labels)):
        return short
    return [textwrap.fill(label, _LONGEST_LABEL) for label in labels]


def text_size(axis: "Axis", label: str) -> tuple[float, float]:
    """Return about how wide and high a tick's label is, as shares of this axis."""
    box = axis.axes.bbox
    pixels = box.width if axis is axis.axes.xaxis else box.height
    points = pixels / axis.axes.figure.dpi * POINTS_PER_INCH
    size = float(axis.get_major_ticks()[0].label1.get_fontsize()) / points
    lines = label.split("\n")
    width = _CHARACTER_WIDTH * (max(map(len, lines)) + 2)
    return size * width, size * _LINE_HEIGHT * len(lines)


def set_labels(
    axis: "Axis", places: Sequence[float], labels: list[str], **style: Any
) -> None:
    """Put users' text at some places along an axis."""
    axis.set_ticks(places, labels, **LITERAL, **style)
    axis.set_major_formatter(_Literal(axis, dict(zip(places, labels, strict=True))))


class _Literal:
    """Gives each tick its label. Axes that share it draw their own ticks with it."""

    def __init__(self, axis: "Axis", labels: dict[float, str]) -> None:
        self._axis = axis
        self._labels = labels

    def __call__(self, place: float, index: float | None) -> str:
        label = self._labels.get(place, "")
        if "$" in label:
            ax = self._axis.axes
            is_x = self._axis is ax.xaxis
            shared = ax.get_shared_x_axes() if is_x else ax.get_shared_y_axes()
            for other in shared.get_siblings(ax):
                for tick in (other.xaxis if is_x else other.yaxis).get_major_ticks():
                    tick.label1.set(**LITERAL)
                    tick.label2.set(**LITERAL)
        return label
