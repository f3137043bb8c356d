"""A forest plot: the odds ratio of each stratum, and the common one."""

from typing import TYPE_CHECKING, Any

import numpy as np

from corrchi2._engine.strata import common_odds
from corrchi2._results import odds
from corrchi2._results.facts import Facts
from corrchi2._results.naming import as_text
from corrchi2._results.plots.axes import BESIDE, LITERAL, SHADES, shortened
from corrchi2._results.plots.names import name_each
from corrchi2._results.text.strata import in_order, sides

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 2  # the factor by which the axis passes the last finite end
_LARGEST_MARKER = 80  # in square points, for the largest stratum


def draw(ax: "Axes", facts: Facts) -> None:
    """Draw the strata that can vary. An interval with no end runs off the axis."""
    names, tables = in_order(facts)
    ratios = common_odds.estimate(tables[:, np.newaxis])
    (shown,) = (~np.isnan(ratios)).nonzero()
    each, kind = odds.shown_interval(tables[shown, np.newaxis])
    common, _ = odds.shown_interval(facts.observed)
    ratios = np.append(ratios[shown], common_odds.estimate(facts.observed))
    ends = np.hstack([each, common])
    finite = np.append(ends[(ends > 0) & (ends < np.inf)], 1)
    limits = finite.min() / _MARGIN, finite.max() * _MARGIN
    heights = np.arange(ratios.size)

    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.axvline(1, color="0.5", linestyle="--", label="no effect")
    low, high = np.clip(ends, *limits)
    ax.hlines(heights, low, high, "0.3", label=f"{kind} 95% interval")
    n = tables[shown].sum(axis=(1, 2))
    sizes = _LARGEST_MARKER * np.sqrt(n / n.max())
    x = np.clip(ratios, *limits)
    style: dict[str, Any] = {"zorder": 3, "clip_on": False}
    ax.scatter(
        x[:-1], heights[:-1], sizes, SHADES[-1], marker="s", label="stratum", **style
    )
    ax.scatter(
        x[-1],
        heights[-1],
        _LARGEST_MARKER,
        SHADES[0],
        marker="D",
        label="common",
        **style,
    )
    ax.set_xlim(*limits)
    ax.set_ylim(ratios.size - 0.5, -0.5)
    name_each(ax.yaxis, heights, shortened([*(names[i] for i in shown), "common"]))
    rows, columns = sides(facts)
    ax.set_xlabel(f"odds of {columns[0]}, in {rows[0]} over {rows[1]}", **LITERAL)
    ax.set_ylabel(as_text(facts.notes.names[0]), **LITERAL)
    ax.legend(**BESIDE)
