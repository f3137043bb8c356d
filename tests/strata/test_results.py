"""What a result over strata shows."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from corrchi2 import chi2_contingency, fisher_exact
from tests.support import reference

BERKELEY = np.array(reference("strata")["odds"][0]["tables"])
LEVELS = {"dept": list("ABCDEF"), "sex": ["men", "women"]}
INDEX = pd.MultiIndex.from_product(LEVELS.values(), names=list(LEVELS))
TABLE = pd.DataFrame(BERKELEY.reshape(12, 2), INDEX, ["yes", "no"])
TESTS = chi2_contingency, fisher_exact


def words(result):
    return " ".join(str(result.summary()).split())


def test_the_summary_shows_simpsons_paradox():
    text = words(fisher_exact(TABLE, strata="dept"))
    pooled = stats.fisher_exact(BERKELEY.sum(axis=0))
    assert "independent given dept?" in text
    assert (
        "dept n yes in men yes in women odds ratio A 933 512 / 825 89 / 108 0.3492"
        in text
    )
    assert "pooled 4526 1198 / 2691 557 / 1835 1.841" in text
    assert "p = 0.2169 for Cochran, Mantel and Haenszel's 1.525" in text
    assert f"p = {pooled.pvalue:.3e} if the strata are ignored" in text
    assert text.endswith(
        "Exact Mantel-Haenszel test, N = 4526, p = .228, OR = 0.90, "
        "95% CI [0.77, 1.06] (exact p)"
    )


def test_the_pooled_test_has_the_same_side_and_the_same_statistic():
    one_sided = stats.fisher_exact(BERKELEY.sum(axis=0), "greater").pvalue
    assert f"{one_sided:.3e} if" in words(fisher_exact(BERKELEY, "greater", strata=0))
    tables = np.array([[[5, 1, 0], [1, 4, 2]], [[3, 3, 0], [0, 2, 4]]])
    for method in "auto", "asymptotic":
        options = {"lambda_": 0, "method": method}
        text = words(chi2_contingency(tables, strata=0, **options))
        pooled = chi2_contingency(tables.sum(axis=0), **options)
        assert f"Pooled p = {pooled.pvalue:.4g} if" in text
        assert f"pooled 25 {pooled.statistic:.4g} 2" in text
        assert "(summed over strata; " in text


def test_an_asymptotic_test_has_its_own_name():
    text = words(fisher_exact(BERKELEY, strata=0, method="asymptotic"))
    assert "For a paper Cochran-Mantel-Haenszel test, N = 4526, p = .217" in text


def test_fractional_counts_get_an_approximate_interval():
    # statsmodels' StratifiedTable gives 0.7719 to 1.0603, by the same formula.
    result = chi2_contingency(BERKELEY + 1e-6, strata=0, method="asymptotic")
    assert "approximate 95% interval 0.7719 to 1.06 " in words(result)


def test_many_strata_show_their_ends():
    text = str(fisher_exact(np.tile(BERKELEY, (20, 1, 1)), strata=0).summary())
    names = [line.split()[0] for line in text.split("\n\n")[1].splitlines()]
    assert names[4:] == ["3", "...", "116", "117", "118", "119", "pooled"]


@pytest.mark.parametrize("test", TESTS)
def test_the_cells_are_those_of_each_stratum(test):
    result = test(np.moveaxis(BERKELEY, 0, 1), strata=1)
    each = chi2_contingency(np.moveaxis(BERKELEY, 0, 1), False, axes=(0, 2))
    for name in "observed", "expected", "residuals", "cell_pvalues":
        assert_allclose(getattr(result, name), getattr(each, name), rtol=1e-12)
    assert_allclose(result.effect_size**2, each.statistic.sum() / 4526, rtol=1e-12)
    assert repr(result).endswith("n=4526, shape=(2, 2), strata=6)")


@pytest.mark.parametrize("test", TESTS)
def test_records_and_pickles(test):
    result = test(TABLE, strata="dept")
    record = json.loads(json.dumps(result.to_dict(for_json=True), allow_nan=False))
    assert (record["statistic"], record["pvalue"]) == result[:2]
    assert (record["df"], record["n"]) == (6 if test is chi2_contingency else 1, 4526)
    stored = pickle.dumps(result)
    assert b"corrchi2._" not in stored
    assert words(pickle.loads(stored)) == words(result)


@pytest.mark.parametrize("test", TESTS)
def test_a_batch_is_ranked(test):
    batch = test({"weak": BERKELEY // 9, "strong": BERKELEY}, strata=1, axes=(2, 3))
    assert batch.to_dict()["table"] == ["weak", "strong"]
    assert words(batch).index("strong") < words(batch).index("weak")
    assert ("odds ratio" in words(batch)) == (test is fisher_exact)


@pytest.mark.parametrize("test", TESTS)
def test_the_forest_plot(test):
    tables = {"$a$": BERKELEY[0], "fixed": [[0, 0], [1, 2]], "pure": [[3, 0], [0, 3]]}
    ax = test(tables, strata=0).plot()
    ax.figure.canvas.draw()
    assert [x.get_text() for x in ax.get_yticklabels()] == ["$a$", "pure", "common"]
    assert not ax.get_yticklabels()[0].get_parse_math()
    lines, strata, common = ax.collections
    first, pure, whole = np.array(lines.get_segments())[..., 0]
    result = fisher_exact(tables, strata=0)
    assert_allclose(
        first, stats.contingency.odds_ratio(BERKELEY[0]).confidence_interval()
    )
    assert_allclose(whole, result.confidence_interval())
    assert_allclose(common.get_offsets(), [[result.statistic, 2]])
    assert pure[1] == strata.get_offsets()[1, 0] == ax.get_xlim()[1]


@pytest.mark.parametrize("tables", [np.ones((2, 2, 3)), [[[1, 0], [2, 0]]] * 2])
def test_what_has_no_odds_ratio_has_no_plot(tables):
    with pytest.raises(ValueError, match="must be 2 x 2"):
        chi2_contingency(tables, strata=0).plot()


def test_strata_that_cannot_vary_say_so():
    text = words(fisher_exact([[[1, 0], [2, 0]]] * 2, strata=0))
    assert text.endswith("since no stratum has counts in two rows and two columns.")
