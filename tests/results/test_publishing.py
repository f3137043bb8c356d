"""What a summary or a plot states is true, and nothing that matters is hidden."""

import dataclasses
import io
import pickle
import re
import warnings
from functools import partial
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import (
    AccuracyWarning,
    binned_test,
    chi2_contingency,
    chisquare,
    fisher_exact,
    fitted_test,
    multinomial_test,
    power_divergence,
)

two_way = partial(chi2_contingency, method="asymptotic")
seeds = st.integers(0, 2**32)


def text_of(result):
    return str(result.summary())


def html_tables(result):
    page = ElementTree.fromstring(result.summary()._repr_html_())
    return [
        [["".join(cell.itertext()) for cell in row] for row in table]
        for table in page.iter("table")
    ]


PAPER = re.compile(
    r"(?:(?P<symbol>\S+)\((?P<df>\d+), N = (?P<n>\d+)\) = (?P<t>\S+)"
    r"|(?P<name>.+), N = (?P<size>\d+)), p (?P<sign>[=<]) (?P<p>\S+), "
    r"[Vw] = (?P<effect>\S+) \((?P<how>.+)\)"
)
HOW = {
    "exact": "exact",
    "second_order": "corrected to second",
    "corrected": "corrected to first",
    "asymptotic": "asymptotic",
    "monte_carlo": "simulated",
}
SIMULATION = stats.MonteCarloMethod(n_resamples=199)
METHODS = ["auto", "exact", "second_order", "corrected", "asymptotic", SIMULATION]


def hardy_weinberg(share):
    return [share**2, 2 * share * (1 - share), (1 - share) ** 2]


TESTS = {
    "counts": lambda x, **how: power_divergence(x.ravel(), **how),
    "2 x 2": lambda x, **how: chi2_contingency(x[:, :2], **how),
    "2 x 3": chi2_contingency,
    "binned": lambda x, **how: binned_test(
        range(3), stats.binom(2, 0.5), counts=x[0], edges=range(-1, 3), **how
    ),
    "fitted": lambda x, **how: fitted_test(
        x[0], hardy_weinberg, 0.5, bounds=(0, 1), **how
    ),
    "fisher": lambda x, lambda_, method: fisher_exact(x, method=method),
    "fisher 2 x 2": lambda x, lambda_, method: fisher_exact(x[:, :2], method=method),
    "multinomial": lambda x, lambda_, method: multinomial_test(x[0], method=method),
}
TAKEN = [
    (name, method)
    for name in TESTS
    for method in METHODS
    if not (method == "corrected" and name.startswith(("fisher", "multinomial")))
    and not (name == "fitted" and method in ("exact", "second_order", "corrected"))
]


@pytest.mark.parametrize(("name", "method"), TAKEN)
@settings(max_examples=4)
@given(seed=seeds, lambda_=st.sampled_from([1, 0, 2 / 3]))
def test_the_line_for_a_paper_reads_back(name, method, seed, lambda_):
    counts = np.random.default_rng(seed).integers(4, 25, (2, 3))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        result = TESTS[name](counts, lambda_=lambda_, method=method)
    line = PAPER.fullmatch(dict(html_tables(result)[-1])["For a paper"])
    assert HOW[result.method] in line["how"]
    assert ("exact" in line[0]) == (result.method == "exact")
    assert int(line["n"] or line["size"]) == result.observed.sum()
    assert abs(float(line["effect"]) - result.effect_size) <= 0.005001
    if line["sign"] == "<":
        assert result.pvalue <= float(line["p"])
    else:
        assert abs(float(line["p"]) - result.pvalue) <= 0.5001 * 0.1 ** len(
            line["p"].split(".")[1]
        )
    if line["name"]:
        assert ("Fisher" in line["name"]) == name.startswith("fisher")
        return

    assert line["symbol"] == {1: "χ²", 0: "G"}.get(lambda_, "CR")
    has_yates = name == "2 x 2" and method == "asymptotic"
    assert ("Yates" in line["how"]) == has_yates
    if name.startswith("2 x"):
        t, _, df, _ = stats.chi2_contingency(result.observed, has_yates, lambda_)
    else:
        t = stats.power_divergence(result.observed, result.expected, lambda_=lambda_)[0]
        df = result.observed.size - 1 - (name == "fitted")
    assert int(line["df"]) == df
    assert abs(float(line["t"]) - t) <= 0.005001
    if result.method == "asymptotic":
        assert_allclose(stats.chi2.sf(t, df), result.pvalue, rtol=1e-6)


class TestDistinctTests:
    def test_one_test_has_no_such_line(self):
        for result in (
            chi2_contingency([[9, 3], [3, 9]]),
            chi2_contingency([[9, 0, 3], [3, 0, 9]]),
            chisquare([15, 5]),
            fitted_test([50, 10, 40], hardy_weinberg, 0.5, method="asymptotic"),
        ):
            assert "Stand out" not in text_of(result)

    @pytest.mark.parametrize("unit", ["row", "column"])
    def test_a_pair_of_cells_is_one_test(self, unit):
        table = np.array([[25, 15], [10, 30], [12, 28]])
        text = text_of(chi2_contingency(table if unit == "row" else table.T))
        assert f"1 {unit} has p < 0.05" in text
        (shown,) = re.findall(r"adjusted p = (\S+)", text)
        raw = stats.fisher_exact([table[0], table[1:].sum(axis=0)]).pvalue
        assert_allclose(float(shown), 3 * raw, rtol=1e-3)


class TestSlips:
    def test_omitted_categories_are_not_counted(self):
        result = chisquare([5, np.nan, 1], nan_policy="omit")
        assert "the 2 categories" in text_of(result)

    def test_a_distribution_with_no_name(self):
        dist = stats.rv_histogram(([1, 3], [0, 1, 2]), density=False)
        assert "rv_histogram" in text_of(binned_test([0.5, 1.5, 1.2], dist))

    @pytest.mark.parametrize(
        "run",
        [
            partial(chi2_contingency, [[5, 5, 5]]),
            partial(fisher_exact, [[5, 0], [3, 0]]),
            partial(chisquare, [5]),
            partial(chisquare, [5, np.nan]),
            partial(chisquare, [15, 25], ddof=1),
        ],
    )
    def test_no_test_has_a_reason(self, run):
        result = run()
        for text in text_of(result), result.plot().get_title():
            assert "No test" in text
            assert "nan" not in text

    def test_a_fitted_plot_marks_the_large_residuals(self):
        # The fit leaves the common category little variance.
        result = fitted_test(
            [985, 10, 5], hardy_weinberg, 0.9, bounds=(0, 1), method="asymptotic"
        )
        assert (abs(result.residuals) > 2).all()
        lines = {line.get_label(): line for line in result.plot().lines}
        assert_array_equal(lines["observed, outside"].get_xdata(), [0, 1, 2])


ANSWERS = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


class TestWholeTables:
    @pytest.mark.parametrize("shape", [(3, 5), (12, 12)])
    def test_every_cell_and_percentage_is_shown(self, shape):
        table = 1000 + 7 * np.arange(np.prod(shape)).reshape(shape)
        header = [f"{ANSWERS[j % 5]} {j}" for j in range(shape[1])]
        result = two_way(pd.DataFrame(table, columns=header), axes=(0, 1))
        text = text_of(result)
        assert max(map(len, text.splitlines())) <= 88
        assert all(f"{count} (" in text for count in table.flat)
        percentages = 100 * table / table.sum(axis=1, keepdims=True)
        assert all(f"{x:.1f}%" in text for x in percentages.flat)
        counts, shares, _ = html_tables(result)
        assert counts[0][1:-1] == shares[0][1:] == header
        assert shares[1][1:] == [f"{x:.1f}%" for x in percentages[0]]

    @pytest.mark.parametrize(
        "labels",
        [
            [f"{'long ' * 8}{word}{' tail' * 5}" for word in ("one", "two")],
            pd.date_range("2024-01-01", periods=3, freq="MS"),
            [1, "1", "1 "],
            ["a b", "a\nb", "a  b"],
        ],
    )
    def test_different_labels_differ(self, labels):
        frame = pd.DataFrame(30, pd.Index(labels), pd.Index(labels))
        result = two_way(frame)
        names = [" ".join(x.split()) for x in html_tables(result)[0][0][1:-1]]
        assert len(set(names)) == len(labels)
        assert "..." not in text_of(result)
        ticks = result.plot().get_yticklabels()
        assert len({tick.get_text() for tick in ticks}) == len(labels)

    @pytest.mark.parametrize("kind", [int, str, partial(pd.Timedelta, unit="D")])
    def test_numbers_and_dates_keep_their_own_order(self, kind):
        result = chisquare({kind(10): 50, kind(1): 30, kind(2): 20})
        assert [row[1] for row in html_tables(result)[0][1:-1]] == ["30", "20", "50"]
        assert "50 against" in text_of(result)
        points = np.vstack([line.get_xydata() for line in result.plot().lines[1:]])
        assert sorted(points.tolist()) == [[0, 30], [1, 20], [2, 50]]
        assert_array_equal(result.observed, [50, 30, 20])

    def test_a_reordered_table_says_which_odds_ratio_it_gives(self):
        text = text_of(
            fisher_exact(pd.DataFrame([[6, 2], [1, 4]], [2021, 2020], ["y", "n"]))
        )
        assert text.index("2020") < text.index("2021")
        assert re.search(
            r"Odds ratio +12 .*odds of column y, in row 2021 over 2020", text, re.S
        )

    def test_the_corrected_v(self):
        # By hand from Bergsma (2013): phi^2 = 1/4, less 1/23, over 1 - 1/23.
        want = ((1 / 4 - 1 / 23) / (22 / 23)) ** 0.5
        assert f"V = 0.500, or {want:.3f}" in text_of(two_way([[9, 3], [3, 9]]))
        assert "nan" not in text_of(chi2_contingency(np.eye(3)))


def test_a_batch_shows_its_findings():
    counts = np.random.default_rng(0).poisson(50, (4, 4000)).astype(float)
    counts[0, [1234, 2500]] = 120, 150
    counts[0, 7] = np.nan
    result = chisquare(pd.DataFrame(counts).add_prefix("gene"), method="asymptotic")
    table, findings = html_tables(result)
    assert [row[0] for row in table[1:3]] == ["gene2500", "gene1234"]
    adjusted = np.sort(stats.false_discovery_control(np.delete(result.pvalue, 7)))
    shown = [float(row[table[0].index("adjusted")]) for row in table[1:]]
    assert_allclose(shown, adjusted[:20], rtol=1e-3)
    assert dict(findings)["Pass"].startswith(f"{(adjusted < 0.05).sum()} of 3,999")
    assert "Benjamini" in dict(findings)["Adjusted"]


@pytest.mark.parametrize("is_transposed", [False, True])
def test_a_thin_column_is_drawn_as_rates(is_transposed):
    table = np.array([[120, 9880], [161, 9839], [0, 500]])
    ax = chi2_contingency(table.T if is_transposed else table).plot()
    ends = [stats.binomtest(k, k + rest).proportion_ci() for k, rest in table]
    drawn = np.array(ax.collections[0].get_segments())[..., 0]
    assert_allclose(drawn, 100 * np.array(ends), rtol=1e-6)
    pooled, rates = ax.lines
    assert_allclose(pooled.get_xdata(), 100 * 281 / 20500)
    assert_allclose(rates.get_xdata(), [1.2, 1.61, 0])


@settings(max_examples=12)
@given(st.integers(3, 30), st.integers(3, 30), seeds)
def test_each_name_in_a_mosaic_is_beside_its_own_line(height, width, seed):
    rng = np.random.default_rng(seed)
    sizes = np.outer(rng.lognormal(0, 2, height), rng.lognormal(0, 1, width))
    table = 1 + rng.poisson(20 * sizes)
    ax = two_way(table, axes=(0, 1)).plot()
    ax.figure.canvas.draw()
    tiles = [path.vertices for path in ax.collections[0].get_paths()]
    for side, axis in enumerate([ax.xaxis, ax.yaxis]):
        labels = axis.get_ticklabels()
        named = [int(label.get_text()) for label in labels]
        assert named == list(range(table.shape[1 - side]))
        # A name that had to move has a leader line to its tile.
        leaders = {
            line[0, side]: line[1, side]
            for collection in ax.collections[1:]
            for line in collection.get_segments()
            if line[0, 1 - side] < 0
        }
        for line, place in zip(named, axis.get_ticklocs(), strict=True):
            tile = tiles[line * width if side else (height - 1) * width + line][:, side]
            assert tile.min() <= leaders.get(place, place) <= tile.max()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    pyplot.close("all")


@pytest.mark.parametrize(
    "table", [[[30, 10], [20, 40]], [[3, 900], [9, 800]], [30, 10]]
)
def test_dollars_on_shared_axes(table):
    labels = ["$10_$20", "$x^$"]
    if np.ndim(table) == 1:
        result = chisquare(pd.Series(table, labels))
    else:
        result = chi2_contingency(pd.DataFrame(table, labels, labels))
    figure, axes = pyplot.subplots(2, 2, sharex=True, sharey=True)
    ax = result.plot(axes[0, 1])
    figure.add_axes((0, 0, 0.1, 0.1), sharex=ax, sharey=ax)
    figure.savefig(io.BytesIO())
    shown = [*axes[1, 0].get_xticklabels(), *axes[1, 0].get_yticklabels()]
    assert set(labels) <= {label.get_text() for label in shown}


@dataclasses.dataclass
class Holder:
    result: tuple


@pytest.mark.parametrize(
    ("run", "df"),
    [
        (partial(chisquare, [5, 2, 1]), 2),
        (partial(binned_test, [0.1, 0.7], stats.uniform(), k=2), 1),
        (partial(chi2_contingency, [[5, 5, 5], [8, 3, 0]]), 2),
        (partial(fisher_exact, [[5, 5, 0], [8, 3, 0]]), 1),
    ],
)
def test_results_as_objects(run, df):
    result = run()
    assert result.df == result.dof == df
    assert result.expected is result.expected_freq
    changed = pickle.loads(pickle.dumps(result._replace(pvalue=0.5)))
    assert (changed.pvalue, changed.method) == (0.5, result.method)
    assert "p = 0.5" in text_of(changed)
    assert "pvalue=" in repr(dataclasses.asdict(Holder(result)))


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
@pytest.mark.parametrize("lambda_", [0, 2 / 3])
def test_a_fourfold_summary_has_the_plain_pvalue_of_its_own_statistic(lambda_, method):
    table = [[14, 6], [5, 15]]
    summary = str(chi2_contingency(table, lambda_=lambda_, method=method).summary())
    line = summary.partition("Plain chi-square")[2].partition("Effect size")[0]
    shown = [float(x) for x in re.findall(r"p\s+=\s+([\d.]+)", line)]
    settings = (False, 1), (False, lambda_), (True, lambda_)
    want = [stats.chi2_contingency(table, *each).pvalue for each in settings]
    assert_allclose(shown, want, rtol=5e-4)


@pytest.mark.parametrize(
    ("table", "shaded"),
    [
        ([[14, 7, 8, 9], [8, 10, 11, 9], [6, 11, 10, 12]], []),  # a residual of 2.3
        ([[30, 8, 8], [9, 10, 11], [9, 11, 10]], [0]),
        ([[30, 5], [14, 12], [13, 12], [14, 13]], [0, 1]),  # where a row is one test
        ([[14, 6], [5, 15]], [0, 1, 2, 3]),
        ([[5, 1], [2, 6]], []),  # with residuals of 2.2, but p = 0.1
    ],
)
def test_a_mosaic_shades_what_the_summary_says_stands_out(table, shaded):
    result = chi2_contingency(table)
    assert abs(result.residuals).max() > 2
    colors = result.plot().collections[0].get_facecolors()
    assert np.flatnonzero(np.ptp(colors[:, :3], axis=1)).tolist() == shaded
    if result.df > 1:
        assert ("Stand out         no " in str(result.summary())) == (not shaded)
    pyplot.close("all")
