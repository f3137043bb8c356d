"""The plot of a result: observed against expected counts, rates, or a mosaic."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from corrchi2._engine.strata import common_odds
from corrchi2._results import formats
from corrchi2._results.deviant_cells import stands_out
from corrchi2._results.facts import Facts, StratifiedFacts
from corrchi2._results.naming import as_text
from corrchi2._results.plots import forest, mosaic
from corrchi2._results.plots.axes import (
    BESIDE,
    LITERAL,
    SHADES,
    SLANTED,
    checked_pyplot,
    set_labels,
    shortened,
    text_size,
)
from corrchi2._results.plots.names import name_each
from corrchi2._results.verdict import why_untested
from corrchi2._results.view import LARGE_RESIDUAL, NEAREST, View
from corrchi2._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURE_SIZE = 7.5, 4.5  # with room for the legend
_INCHES_FOR_A_NAME = 0.22
_MOST_INCHES = 16
_MOST_TICKS = 24
_MOST_BARS = 60  # more categories are drawn as one band
_THIN = 0.05  # a share of a mosaic in which no difference can be seen


def draw(facts: Facts, ax: "Axes | None") -> "Axes":
    answers = facts.answers
    if answers.pvalue.size != 1:
        raise ValueError(
            f"plot() draws one table, but this result has {answers.pvalue.size} "
            "p-values. Test the one table that you want to see, or use summary()."
        )
    if facts.is_two_way and not facts.n[0] > 0:
        raise ValueError("This table has no counts to draw. Check the input.")
    is_stratified = isinstance(facts, StratifiedFacts)
    if is_stratified and (facts.observed.shape[2:] != (2, 2) or why_untested(facts)):
        raise ValueError(
            "plot() draws the odds ratios of strata, so they must be 2 x 2, and one at "
            "least must vary. Use summary(), or test one stratum alone and plot that."
        )
    pyplot = checked_pyplot(ax, "plot()")
    ax = ax or pyplot.subplots(figsize=_figure_size(facts), layout="constrained")[1]
    ax.set_title(_title(facts))
    if is_stratified:
        forest.draw(ax, facts)
        return ax
    view = View(facts)
    names = [*map(as_text, facts.notes.names), "", ""]
    if not facts.is_two_way:
        _counts(ax, facts, view)
        ax.set_xlabel(", ".join(filter(None, names)), **LITERAL)
    elif thin := _thin_line(view):
        _rates(ax, view, *thin, names)
    else:
        mosaic.draw(ax, view, stands_out(facts, view))
        ax.set_ylabel(names[0], **LITERAL)
        ax.set_xlabel(names[1], **LITERAL)
    return ax


def _figure_size(facts: Facts) -> tuple[float, float]:
    """Return the usual size, or a larger one if a table's names need it."""
    width, height = _FIGURE_SIZE
    if isinstance(facts, StratifiedFacts):
        lines = _INCHES_FOR_A_NAME * facts.observed.shape[1]
        return width, np.clip(height / 3 + lines, height, _MOST_INCHES)
    if not facts.is_two_way:
        return width, height
    rows, columns = (_INCHES_FOR_A_NAME * size[0] for size in facts.used_shape)
    width = np.clip(width / 2 + 1.5 * columns, width, _MOST_INCHES)
    return width, np.clip(height / 3 + rows, height, _MOST_INCHES)


def _title(facts: Facts) -> str:
    if reason := why_untested(facts):
        return f"No test: {reason}"
    is_impossible = facts.pearson[0] == np.inf
    pvalue = formats.pvalue(facts.answers.at(0), is_impossible)
    if isinstance(facts, StratifiedFacts):
        ratio = formats.measure(common_odds.estimate(facts.observed)[0])
        return f"{pvalue}, common odds ratio = {ratio}"
    return f"{pvalue}, {facts.effect_name} = {facts.effect_size[0]:.2f}"


def _counts(ax: "Axes", facts: Facts, view: View) -> None:
    observed, expected = view.observed.ravel(), view.expected.ravel()
    low, high = _by_chance(facts, view)
    places = np.arange(expected.size)
    is_few = places.size <= _MOST_BARS
    x = np.add.outer(places, [-0.35, 0.35, np.nan] if is_few else [-0.5, 0.5])
    bottom, top, mean = (y.repeat(x.shape[1]) for y in (low, high, expected))
    ax.fill_between(x.ravel(), bottom, top, color="0.85", lw=0, label="95% by chance")
    ax.plot(x.ravel(), mean, color="0.4", lw=1.5 if is_few else 0.8, label="expected")
    is_outside = (observed < low) | (observed > high)
    size = 7 if is_few else 2.5
    for at, marker, color, label in (
        (~is_outside, "o", SHADES[-1], "observed"),
        (is_outside, "D", SHADES[0], "observed, outside"),
    ):
        if (at & ~np.isnan(observed)).any():
            ax.plot(places[at], observed[at], marker, ms=size, c=color, label=label)
    ticks = _every_few(places.size, _MOST_TICKS if is_few else _MOST_TICKS // 3)
    labels = shortened([view.cell_label(i) for i in ticks])
    widest = max(text_size(ax.xaxis, label)[0] for label in labels)
    set_labels(ax.xaxis, ticks, labels, **(SLANTED if widest * len(ticks) > 1 else {}))
    ax.set_ylabel("count")
    ax.legend(**BESIDE)


def _by_chance(facts: Facts, view: View) -> tuple[Array, Array]:
    """Return the range that holds each count about 95% of the time."""
    expected = view.expected.ravel()
    if facts.deviations is not None:  # a fit draws the expected counts to the observed
        reach = np.fmax(LARGE_RESIDUAL * view.arranged(facts.deviations), NEAREST)
        return np.maximum(expected - reach, 0), expected + reach
    shares = expected / np.nansum(expected)
    ends = stats.binom.interval(1 - formats.LEVEL, np.round(facts.n[0]), shares)
    return np.nan_to_num(ends[0]), np.nan_to_num(ends[1])


def _every_few(size: int, most: int) -> list[int]:
    return list(range(0, size, -(-size // most)))


def _thin_line(view: View) -> tuple[int, int] | None:
    """Return the axis and the place of one of two columns or rows, if it is rare."""
    for axis in 1, 0:
        rarer = view.rarer_of_two(axis)
        if rarer is None:
            continue
        if view.observed.take(rarer, axis).sum() < _THIN * view.observed.sum():
            return axis, rarer
    return None


def _rates(ax: "Axes", view: View, axis: int, place: int, names: list[str]) -> None:
    """Draw each group's rate, with Clopper and Pearson's interval."""
    sizes: Array = np.sum(view.observed, axis=axis)
    (groups,) = sizes.nonzero()
    sizes = sizes[groups]
    events = (view.observed.T if axis else view.observed)[place, groups]
    tail = formats.LEVEL / 2
    low = np.where(events > 0, stats.beta.ppf(tail, events, sizes - events + 1), 0)
    high = np.where(events < sizes, stats.beta.isf(tail, events + 1, sizes - events), 1)
    heights = np.arange(groups.size)
    pooled = events.sum() / sizes.sum()
    ax.axvline(100 * pooled, color="0.5", linestyle="--", label="pooled rate")
    ax.hlines(heights, 100 * low, 100 * high, SHADES[-1], label="exact 95% interval")
    ax.plot(
        100 * events / sizes, heights, "o", c=SHADES[-1], label="rate", clip_on=False
    )
    ax.set_ylim(groups.size - 0.5, -0.5)
    group_names = [view.label(1 - axis, i) for i in groups.tolist()]
    name_each(ax.yaxis, heights, shortened(group_names))
    ax.set_xlim(left=0)
    variable = names[axis] or ("row", "column")[axis]
    ax.set_xlabel(f"percent in {variable} {view.label(axis, place)}", **LITERAL)
    ax.set_ylabel(names[1 - axis], **LITERAL)
    ax.legend(**BESIDE)
