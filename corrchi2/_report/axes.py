"""matplotlib, which is an extra, and users' text in its figures."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A label is drawn as it was written, even if it holds dollar signs.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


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
