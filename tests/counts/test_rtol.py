"""The tolerance that a user asks for."""

import warnings
from functools import partial

import numpy as np
import pytest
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
from tests.oracles.fitted import bootstrap_limit, genotypes
from tests.support import BENFORD, ORDERS, reference, two_way_test

SURVEY = [
    [1, 9, 28, 24, 11],
    [2, 20, 43, 36, 22],
    [6, 18, 41, 44, 17],
    [2, 10, 19, 22, 7],
    [0, 4, 4, 7, 3],
]
TESTS = [
    partial(chisquare, [5, 2, 1]),
    partial(power_divergence, [5, 2, 1], lambda_=0),
    partial(multinomial_test, [5, 2, 1]),
    partial(chi2_contingency, [[5, 5, 5], [8, 3, 0]]),
    partial(fisher_exact, [[5, 5, 5], [8, 3, 0]]),
    partial(binned_test, [3, 1, 4, 1, 5, 2, 6], stats.poisson(3)),
    partial(binned_test, range(5), stats.poisson, counts=[109, 65, 22, 3, 1], fit=True),
    partial(fitted_test, [30, 40, 30], genotypes, 0.5, bounds=[(0, 1)]),
]


def is_within(pvalue, want, rtol, doubt=0):
    """The definition of the tolerance."""
    return abs(np.log(pvalue / want)) <= rtol * max(1, np.log10(want) / -4) + doubt


@pytest.mark.parametrize("test", TESTS)
def test_every_test_takes_it_and_checks_it(test):
    result = test(rtol=0.05)
    assert result.pvalue_error <= 0.05 * result.pvalue
    for rtol in 0, -1, np.nan, np.inf, "0.1", True, [0.1]:
        with pytest.raises(ValueError, match="`rtol` must be one positive number"):
            test(rtol=rtol)
    for method in "asymptotic", stats.MonteCarloMethod():
        with pytest.raises(ValueError, match="`rtol` was given, but `method` is"):
            test(rtol=0.1, method=method)


@pytest.mark.parametrize("rtol", [0.1, 0.01])
def test_one_way_references(rtol):
    rows = reference("exact")
    for row in rows:
        result = chisquare(row["observed"], p=row["weights"], rtol=rtol)
        assert is_within(result.pvalue, row["pvalue"], rtol)
        assert (
            abs(result.pvalue - row["pvalue"])
            <= result.pvalue_error + 1e-9 * row["pvalue"]
        )
        assert result.method != "exact" or result.pvalue_error <= 0.01 * result.pvalue
    assert len(rows) >= 120


def test_two_way_references():
    held = []
    for row in reference("two_way") + reference("far") + reference("ordinary"):
        for name, order in ORDERS.items():
            if row.get(name):
                want, doubt, _ = row[name]
                result = two_way_test(row["table"], order, rtol=0.1)
                is_covered = (
                    abs(result.pvalue - want) <= result.pvalue_error + doubt * want
                )
                held.append(is_covered and is_within(result.pvalue, want, 0.1, doubt))
    assert len(held) > 300
    assert np.mean(held) >= 0.98


def test_a_loose_one_takes_a_quicker_route_unless_exact_is_asked_for():
    assert chi2_contingency(SURVEY, rtol=0.1).method in ("second_order", "monte_carlo")
    assert chi2_contingency(SURVEY, rtol=0.1, method="exact").method == "exact"
    counts = np.random.default_rng(0).multinomial(400, BENFORD)
    assert chisquare(counts, p=BENFORD, rtol=0.1).method == "second_order"
    assert chisquare(counts, p=BENFORD).method == "exact"


def test_a_tight_one_buys_digits_in_a_batch():
    tables = np.random.default_rng(0).multinomial(70, BENFORD, 20)
    usual = chisquare(tables, p=BENFORD, axis=1)
    tight = chisquare(tables, p=BENFORD, axis=1, rtol=1e-10)
    assert (usual.pvalue_error > 1e-10 * usual.pvalue).any()
    assert (tight.pvalue_error <= 1e-10 * tight.pvalue).all()


def test_a_miss_warns_once_but_not_of_a_decisive_value():
    tables = np.random.default_rng(0).multinomial(1000, BENFORD, 3)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        chisquare(tables, p=BENFORD, axis=1, rtol=1e-12)
    assert [warning.category for warning in caught] == [AccuracyWarning]
    assert "`rtol` = 1e-12" in str(caught[0].message)
    assert chisquare([100] * 9, p=BENFORD, rtol=1e-12).pvalue < 1e-40


def test_a_bootstrap_draws_as_much_as_it_needs():
    test = partial(fitted_test, [30, 44, 26], genotypes, 0.5, bounds=[(0, 1)])
    loose, tight = test(rtol=0.2), test(rtol=0.01)
    want = bootstrap_limit([30, 44, 26], 1)
    assert abs(loose.pvalue - want) <= loose.pvalue_error <= 0.2 * loose.pvalue
    assert abs(tight.pvalue - want) <= tight.pvalue_error <= 0.01 * tight.pvalue
    assert tight.pvalue_error < test().pvalue_error < loose.pvalue_error / 2
