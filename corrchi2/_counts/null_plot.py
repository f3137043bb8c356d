"""The paper's figure, for any null."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from corrchi2._boundary import public_boundary
from corrchi2._counts.goodness_of_fit import power_divergence
from corrchi2._distribution.corrected_chi2 import corrected_chi2
from corrchi2._engine.arithmetic.statistics import PEARSON, PowerDivergence
from corrchi2._engine.ladder.goals import QUICK
from corrchi2._engine.one_way.limits import is_in_reach
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.series import lattice
from corrchi2._engine.one_way.solver import Solver
from corrchi2._engine.shared.simulation import Simulation, draws_within
from corrchi2._formulas.coefficients import divergence_shapes
from corrchi2._input.check.weights import as_single_null
from corrchi2._input.plain import as_lambda
from corrchi2._input.reading import read
from corrchi2._results.plots.axes import checked_pyplot
from corrchi2._typing import Array, Counts, Lambda

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOWEST_TAIL = 1e-5
# Each band of t costs a series, so past this many distinct probabilities it simulates.
_MAX_EXACT_GROUPS = 1000
_WORK_FOR_DRAWS = 1e9  # about a second


@public_boundary
def plot_null(
    p: Counts,
    n: int,
    *,
    observed: Counts | None = None,
    lambda_: Lambda = 1,
    tail: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the distribution of Pearson's statistic with its two approximations.

    The distribution is exact where that is quick, and otherwise simulated with a fixed
    seed; the legend says which. This needs matplotlib, the ``plot`` extra.

    Parameters
    ----------
    p : array_like or dict
        Probabilities, percentages, ratios or expected counts, for one null.
    n : int
        The number of observations.
    observed : float, array_like or dict, optional
        A statistic to mark, or the counts that give it.
    lambda_ : float or str, optional
        The statistic, as for `power_divergence`. By default Pearson's.
    tail : bool, optional
        Draw the three tail probabilities on a log scale, in place of a histogram
        with the two densities.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from corrchi2 import plot_null
    >>> ax = plot_null([9, 3, 3, 1], n=32, observed=[14, 7, 6, 5])
    >>> ax.get_legend_handles_labels()[1]
    ['exact', 'chi-square, df = 3', 'corrected', 'observed, T = 5.556']
    """
    pyplot = checked_pyplot(ax, "plot_null")
    given, n = as_single_null(p, n)
    power = as_lambda(lambda_)
    null = Null(float(n) * given.p, n, PowerDivergence(power))
    marked = None if observed is None else _statistic(observed, p, n, power)
    k, B, C, scale = divergence_shapes(given.p, n, power)
    chi2 = stats.chi2(k - 1)
    corrected = corrected_chi2(k, B, C, scale=scale)

    level = _LOWEST_TAIL if tail else 2e-3
    low = chi2.ppf(1e-4) if k > 30 else 0.0
    high = np.fmax(
        chi2.isf(level), np.minimum(corrected.isf(level), 2 * chi2.isf(level))
    )
    if marked is not None and marked < np.inf:
        low, high = min(low, marked), max(high, min(1.05 * marked, 3 * high))
    t = np.linspace(low, high, 400)
    curves = [
        distribution.sf(t) if tail else distribution.pdf(t)
        for distribution in (chi2, corrected)
    ]

    ax = ax or pyplot.subplots()[1]
    if tail:
        _draw_tail(ax, null, t)
    else:
        _draw_histogram(ax, null, t, curves)
    ax.plot(t, curves[0], "--", color="C0", label=f"chi-square, df = {k - 1}")
    ax.plot(t, curves[1], color="C3", label="corrected")
    if marked is not None:
        ax.axvline(
            marked, color="k", linestyle=":", label=f"observed, T = {marked:.4g}"
        )
    name = "Pearson's statistic" if power == 1 else f"power divergence ({power:.3g})"
    ax.set_xlabel(f"{name} t")
    ax.set_title(f"k = {k}, n = {n}, B = {B:.3g}, C = {C:.3g}")
    ax.legend(loc="lower left" if tail else "upper right")
    return ax


def _draw_tail(ax: Axes, null: Null, t: Array) -> None:
    source, tails = _true_tail(null, t)
    ax.step(t, tails, where="mid", color="0.55", linewidth=2.5, label=source)
    ax.set(yscale="log", ylim=(_LOWEST_TAIL / 10, 1.5), ylabel=r"$P(T \geq t)$")


def _draw_histogram(ax: Axes, null: Null, t: Array, curves: list[Array]) -> None:
    edges = _bin_edges(null, t[0], t[-1])
    source, tails = _true_tail(null, edges)
    heights = np.maximum(-np.diff(tails), 0) / np.diff(edges)
    style: dict[str, Any] = {"color": "0.82", "edgecolor": "white", "linewidth": 0.3}
    ax.hist(edges[:-1], list(edges), weights=heights, label=source, **style)
    # The first points are left out, since with two categories there is a pole at 0.
    top = np.nanmax([heights.max(), *(curve[8:].max() for curve in curves)])
    ax.set(ylim=(0, 1.08 * top), ylabel="density")


def _statistic(observed: Any, p: Any, n: int, lambda_: float) -> float:
    values = read(observed, "observed").values
    if values.ndim == 0 and values >= 0:
        return float(values)
    if values.ndim != 1 or values.sum() != n:
        raise ValueError(
            "`observed` must be a statistic of 0 or more, or one table of counts that "
            f"sums to n = {n}. Check it against `n`."
        )
    result = power_divergence(observed, p=p, lambda_=lambda_, method="asymptotic")
    return float(result.statistic)


def _true_tail(null: Null, t: Array) -> tuple[str, Array]:
    """Return the name of the source, and P(T >= t)."""
    if null.sizes.size <= _MAX_EXACT_GROUPS and is_in_reach(null):
        return "exact", Solver(null, QUICK).pvalue(t)[0]
    plan = Simulation.seeded(draws_within(_WORK_FOR_DRAWS, null.k, null.n))
    drawn = plan.statistics(null.statistic, null.p, null.n)
    below = drawn.searchsorted(null.statistic.threshold(t, null.n))
    return f"{plan.draws:,} simulated", 1 - below / plan.draws


def _bin_edges(null: Null, low: float, high: float) -> Array:
    """Return edges that give every bin the same number of steps of T, if it has any."""
    if null.k == 2:  # T is a square, so its steps are even on the root scale
        mean = null.expected[0]
        variance = mean * null.expected[-1] / null.n
        reach = np.sqrt(high * variance)
        stride = np.ceil(reach / 25)
        first = stride - 0.5 if abs(mean - round(mean)) < 0.25 else stride
        return np.append(0, np.arange(first, reach + stride, stride)) ** 2 / variance
    bins = min(5 * null.k, 50)  # few categories make few and uneven atoms
    # Probabilities near small whole ratios make clusters, which alias just as badly.
    ratios = null.p / null.p[0]
    if null.statistic == PEARSON and abs(ratios / ratios.round() - 1).max() < 0.03:
        null = Null(ratios.round() * (null.n / ratios.round().sum()), null.n)
    found = lattice.find(null, high)
    if not found:
        return np.linspace(low, high, bins + 1)
    first, last = found.steps_to(np.array([low - found.step / 4, high]))
    stride = np.ceil((last - first) / bins) or 1
    return found.origin + found.step * (
        np.arange(first, last + stride + 1, stride) - 0.5
    )
