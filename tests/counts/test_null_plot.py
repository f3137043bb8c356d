"""What plot_null draws."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

from corrchi2 import ExactNull, from_multinomial, plot_null
from tests.oracles.one_way import equal_law, listed_law


def histogram(ax):
    edges = [bar.get_x() for bar in ax.patches]
    edges = np.append(edges, edges[-1] + ax.patches[-1].get_width())
    return edges, np.array([bar.get_height() * bar.get_width() for bar in ax.patches])


@pytest.mark.parametrize(
    ("weights", "n"), [([9, 3, 3, 1], 12), ([1, 1], 20), ([3, 7], 25)]
)
def test_the_bars_and_curves_are_the_three_laws(weights, n):
    _, given = pyplot.subplots()
    ax = plot_null(weights, n, ax=given)
    assert ax is given
    values, tails = listed_law(weights, n)
    edges, masses = histogram(ax)
    want = np.histogram(values, edges, weights=-np.diff(tails, append=0))[0]
    assert_allclose(masses, want, rtol=1e-9, atol=1e-15)
    assert masses.sum() > 0.99
    laws = stats.chi2(len(weights) - 1), from_multinomial(weights, n)
    for line, law in zip(ax.lines, laws, strict=True):
        assert_allclose(line.get_ydata(), law.pdf(line.get_xdata()), rtol=1e-12)


@pytest.mark.parametrize("spread", [0, 1e-3])
def test_bins_do_not_alias_on_a_lattice(spread):
    edges, masses = histogram(plot_null(1 + spread * np.arange(10), 40))
    steps = (edges - equal_law(10, 40)[0][0]) / 0.5
    assert_allclose(steps % 1, 0.5)
    assert_allclose(np.diff(steps), round(steps[1] - steps[0]))
    assert np.count_nonzero(np.diff(np.sign(np.diff(masses[:20])))) <= 3


def test_each_bin_of_a_coin_holds_one_value():
    edges, masses = histogram(plot_null([1, 1], 20))
    heads = np.arange(masses.size)  # in excess of 10, either way
    assert_allclose(edges[1:], (heads + 0.5) ** 2 / 5)
    assert_allclose(
        masses, stats.binom.pmf(10 + heads, 20, 0.5) * np.minimum(heads + 1, 2)
    )


def test_tails():
    ax = plot_null([1] * 6, 30, tail=True)
    assert ax.get_yscale() == "log"
    values, tails = equal_law(6, 30)
    exact, chi2, corrected = ax.lines
    t = exact.get_xdata()
    assert_allclose(exact.get_ydata(), tails[values.searchsorted(t)], rtol=1e-11)
    assert_allclose(chi2.get_ydata(), stats.chi2.sf(t, 5))
    assert_allclose(corrected.get_ydata(), from_multinomial([1] * 6, 30).sf(t))
    ax.figure.canvas.draw()


@pytest.mark.parametrize("observed", [6, {"b": 2, "a": 5, "c": 1}, [5, 2, 1]])
def test_the_observed_statistic_is_marked(observed):
    ax = plot_null({"a": 1, "b": 2, "c": 1}, 8, observed=observed)
    assert list(ax.lines[-1].get_xdata()) == [6, 6]
    assert ax.get_legend().get_texts()[-1].get_text() == "observed, T = 6"


def test_an_impossible_table_is_named_in_the_legend():
    ax = plot_null([1, 1, 0], 8, observed=[4, 3, 1])
    assert ax.get_legend().get_texts()[-1].get_text() == "observed, T = inf"
    ax.figure.canvas.draw()


def test_a_large_null_is_simulated_and_says_so():
    ax = plot_null(np.linspace(1, 3, 5000), 200)
    assert ax.get_legend().get_texts()[0].get_text() == "16,667 simulated"
    assert histogram(ax)[1].sum() > 0.98


@pytest.mark.parametrize("observed", [-1, np.nan, [5, 2, 2]])
def test_bad_observed(observed):
    with pytest.raises(ValueError, match="`observed` must be"):
        plot_null([1, 2, 1], 8, observed=observed)


def test_another_statistic():
    weights, n = [9, 3, 3, 1], 120
    ax = plot_null(weights, n, observed=[60, 30, 20, 10], lambda_=0, tail=True)
    exact, _, corrected, mark = ax.lines
    t = exact.get_xdata()
    assert_allclose(exact.get_ydata(), ExactNull(weights, n, lambda_=0).pvalue(t), 1e-9)
    assert_allclose(
        corrected.get_ydata(), from_multinomial(weights, n, lambda_=0).sf(t)
    )
    want = stats.power_divergence([60, 30, 20, 10], [67.5, 22.5, 22.5, 7.5], lambda_=0)
    assert_allclose(mark.get_xdata(), want.statistic, rtol=1e-12)


def test_an_array_of_axes_is_refused():
    with pytest.raises(TypeError, match=r"one matplotlib Axes.*axes.flat\[0\]"):
        plot_null([1, 2, 1], 8, ax=pyplot.subplots(1, 2)[1])


def test_matplotlib_is_needed_only_here():
    script = (
        "import sys; sys.modules['matplotlib'] = sys.modules['pandas'] = None\n"
        "import corrchi2; corrchi2.chisquare([5, 2, 1]); corrchi2.plot_null([1, 1], 5)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ImportError: plot_null needs matplotlib" in run.stderr
    assert 'pip install "corrchi2[plot]"' in run.stderr
