"""`summary()`, `effect_size` and `plot()` of every kind of result."""

import pickle
import re
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import corrchi2
from corrchi2 import binned_test, chi2_contingency, chisquare, fisher_exact, fitted_test
from corrchi2._results import formats
from tests.support import DATA

RNG = np.random.default_rng(0)
TRIAL = pd.DataFrame(
    [[19, 3], [8, 12]],
    pd.Index(["drug", "placebo"], name="arm"),
    pd.Index(["well", "ill"], name="outcome"),
)
AWKWARD = ["$x^$ and $", "_hidden", "<script>&", "two\nlines"]


def asymptotic(test, *args, **options):
    return partial(test, *args, method="asymptotic", **options)


RESULTS = {
    "counts": partial(chisquare, [5, 2, 1], p=[1, 2, 1]),
    "impossible": partial(chisquare, [5, 2, 1], p=[1, 2, 0]),
    "omitted": partial(chisquare, [5, np.nan, 1], nan_policy="omit"),
    "missing": partial(chisquare, [5, np.nan, 1]),
    "one category": partial(chisquare, [5]),
    "infinite": partial(corrchi2.power_divergence, [0, 5, 7], lambda_=-1),
    "fractional": asymptotic(chisquare, [5.5, 20.25]),
    "several axes": partial(chisquare, TRIAL, axis=None),
    "kept axes": partial(chisquare, [5, 2, 1], keepdims=True),
    "multinomial": partial(corrchi2.multinomial_test, [5, 2, 1]),
    "200,000": asymptotic(chisquare, RNG.poisson(20, 200_000)),
    "underflow": partial(chisquare, [5000, 0]),
    "bins": partial(binned_test, [0.1, 0.5, -1, 2], stats.expon()),
    "one-sided": partial(fisher_exact, TRIAL, "greater"),
    "empty row": partial(fisher_exact, [[5, 5, 5], [0, 0, 0], [8, 3, 0]]),
    "one row": partial(chi2_contingency, [[5, 5, 5]]),
    "empty cell": partial(fisher_exact, [[5, 0], [1, 4]]),
    "huge 2 x 2": partial(fisher_exact, [[10**7, 10**7], [10**7, 10**7 + 9]]),
    "three-way": asymptotic(chi2_contingency, RNG.poisson(9, (2, 3, 2))),
    "60 x 60": asymptotic(chi2_contingency, RNG.poisson(1e6, (60, 60))),
    "resampled": partial(chi2_contingency, TRIAL, method=stats.MonteCarloMethod(99)),
}
BATCHES = {
    "columns": partial(chisquare, TRIAL),
    "ddof": asymptotic(chisquare, [15, 12, 21], ddof=[0, 1]),
    "ddof by table": asymptotic(chisquare, np.ones((9, 3)), ddof=[[0], [1]]),
    "many": asymptotic(chisquare, RNG.poisson(9, (4, 50, 20))),
    "stack": partial(
        chi2_contingency, [TRIAL.to_numpy(), np.zeros((2, 2))], axes=(1, 2)
    ),
}


@pytest.mark.parametrize("name", RESULTS | BATCHES)
def test_every_result_explains_itself(name):
    result = (RESULTS | BATCHES)[name]()
    assert "effect_size" not in vars(result)
    lines = str(result.summary()).splitlines()
    assert len(lines) < 80
    assert max(map(len, lines)) <= 88
    assert (
        ElementTree.fromstring(result.summary()._repr_html_()).find("table/tr/th")
        is not None
    )
    assert np.shape(result.effect_size) == np.shape(result.statistic)
    if name in BATCHES:
        with pytest.raises(ValueError, match="one table"):
            result.plot()
    elif name != "200,000":
        result.plot().figure.canvas.draw()


def test_a_two_by_two_table():
    result = chi2_contingency(TRIAL)
    text, odds = str(result.summary()), stats.contingency.odds_ratio(TRIAL.to_numpy())
    plain = stats.chi2_contingency(TRIAL, correction=False).pvalue
    for part in (
        "are arm and outcome independent?",
        "19 (14.1)",
        f"p = {stats.fisher_exact(TRIAL).pvalue:.4g} (exact",
        f"p = {plain:.4g}",
        "exact 95% interval {:.4g} to {:.4g}".format(*odds.confidence_interval()),
        f"χ²(1, N = 42) = {42 * (19 * 12 - 3 * 8) ** 2 / (22 * 20 * 27 * 15):.2f}, ",
        "p = .003, V = .48 (exact p)",
    ):
        assert part in text
    assert repr(result).endswith("n=42, shape=(2, 2))")


def test_labels_follow_axes_given_in_falling_order():
    text = str(chi2_contingency(TRIAL, axes=(1, 0)).summary())
    assert re.search(r"drug +19 \(14.1\) +3 ", text)


def test_holms_adjustment():
    counts = dict(zip("abcde", [41, 6, 20, 11, 22], strict=True))
    raw = sorted(stats.binomtest(x, 100, 0.2).pvalue for x in counts.values())
    shown = re.findall(r"(\w): .* adjusted p = (\S+)", str(chisquare(counts).summary()))
    assert [label for label, _ in shown] == ["a", "b"]
    assert_allclose([float(p) for _, p in shown], [5 * raw[0], 4 * raw[1]], rtol=1e-3)


def test_a_large_table_shows_its_most_deviant_cell():
    counts = np.full(200_000, 20)
    counts[123_456] = 70
    assert "123456: 70 against" in str(chisquare(counts, method="asymptotic").summary())


def test_parameters_have_names():
    def model(share, ratio=2):
        return [share**2, ratio * share * (1 - share), (1 - share) ** 2]

    result = fitted_test([50, 40, 10], model, 0.5, bounds=(0, 1), method="asymptotic")
    assert re.search(r"share = 0.7\nHeld fixed +ratio = 2", str(result.summary()))
    sample = stats.gamma(2).rvs(60, random_state=0)
    result = binned_test(sample, stats.gamma, fit=True, method="asymptotic")
    assert re.search(
        r"a = \S+, scale = \S+\nHeld fixed +loc = 0", str(result.summary())
    )


@pytest.mark.parametrize(
    ("pvalue", "error", "shown", "for_a_paper"),
    [
        (0.0595703, 1e-14, "p = 0.05957", "p = .060"),
        (0.049951, 1e-14, "p = 0.04995", "p = .04995"),
        (0.2345, 0.006, "p = 0.23", "p = .23"),
        (3.12e-20, 3.12e-20, "p < 3.2e-20", "p < .001"),
        (0.072, 0.072, "p < 0.072", "p < .072"),
        (0.5702, 0.003, "p = 0.570", "p = .57"),
        (0.0, 0.0, "p < 1e-300", "p < .001"),
    ],
)
def test_a_pvalue_has_the_digits_that_its_error_allows(
    pvalue, error, shown, for_a_paper
):
    with np.errstate(divide="ignore"):
        logs = formats.PValue(*np.log([pvalue, error]), pvalue == error > 0)
    assert formats.pvalue(logs) == shown
    assert formats.pvalue_for_a_paper(logs)[0] == for_a_paper


@pytest.mark.parametrize("lambda_", [1, 0, -0.5])
@pytest.mark.parametrize("shape", [(2, 2), (3, 5)])
def test_effect_sizes(shape, lambda_):
    tables = np.random.default_rng(0).integers(1, 30, (3, *shape))
    want = [stats.contingency.association(table) for table in tables]
    options = {"method": "asymptotic", "axes": (1, 2)}
    padded = np.pad(tables, [(0, 0), (0, 1), (0, 1)])
    for stack in tables, padded:
        assert_allclose(
            chi2_contingency(stack, True, lambda_, **options).effect_size, want
        )
        assert_allclose(fisher_exact(stack, **options).effect_size, want)
    counts = tables[0]
    result = corrchi2.power_divergence(counts, lambda_=lambda_, method="asymptotic")
    want = np.sqrt(stats.chisquare(counts).statistic / counts.sum(axis=0))
    assert_allclose(result.effect_size, want)


def test_labels_stay_text():
    frame = pd.DataFrame(RNG.poisson(9, (4, 4)), AWKWARD, AWKWARD).rename_axis("$n^$")
    for result in (
        chi2_contingency(frame, method="asymptotic"),
        chisquare(frame.iloc[:, 0]),
    ):
        page = ElementTree.fromstring(result.summary()._repr_html_())
        assert page.find(".//script") is None
        assert all(label in "".join(page.itertext()) for label in AWKWARD[:3])
        ax = result.plot()
        ax.figure.canvas.draw()  # which fails on a broken formula
        assert [x.get_text() for x in ax.get_xticklabels()][:3] == AWKWARD[:3]


def test_a_plot_goes_where_it_is_asked():
    _, (left, right) = pyplot.subplots(1, 2)
    assert chisquare([30, 10, 20]).plot(left) is left
    band = left.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == stats.binom.interval(0.95, 60, 1 / 3)
    tiles = chi2_contingency(TRIAL).plot(right).collections[0].get_paths()
    areas = np.array([np.ptp(tile.vertices, axis=0).prod() for tile in tiles])
    assert_allclose(areas / areas.sum() * 42, TRIAL.to_numpy().ravel())


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0", "0.3.0"])
def test_stored_results_have_all_three(version):
    stored = pickle.loads((DATA / f"stored-{version}.pickle").read_bytes())
    results = [x for x in stored.values() if hasattr(x, "pvalue_error")]
    assert results
    for result in results:
        assert "p" in str(result.summary())
        assert np.ravel(result.effect_size)[0] > 0
        if np.size(result.pvalue) == 1:
            assert result.plot().has_data()
    if version == "0.1.0":
        assert_allclose(stored["result"].effect_size, (6 / 8) ** 0.5)


def test_only_an_impossible_table_reads_as_a_pvalue_of_zero():
    assert formats.pvalue(formats.PValue(-np.inf), is_impossible=True) == "p = 0"
    assert formats.pvalue(formats.PValue(-np.inf)) == "p < 1e-300"
