"""Counts against a model with parameters.

Literal estimates and statistics are from SciPy's Nelder-Mead on the likelihood, and
literal p-values from a separate bootstrap of at least 400,000 draws.
"""

import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from corrchi2 import AccuracyWarning, fitted_test
from corrchi2._fit import bootstrap
from tests.oracles.fitted import bootstrap_limit, genotypes

EDGES = np.array([-np.inf, 10, 15, 20, 25, 30, np.inf])
GROUPED = [45, 55, 38, 27, 25, 10]
SPREAD = [70, 38, 17, 10, 9, 6]
QUICK = {"method": "asymptotic"}


def blood(p, q):
    r = 1 - p - q
    return [r * r, p * p + 2 * p * r, q * q + 2 * q * r, 2 * p * q]


def poisson(mu):
    return np.append(stats.poisson.pmf(range(13), mu), stats.poisson.sf(12, mu))


def negative_binomial(size, mean):
    shapes = size, size / (size + mean)
    return np.append(stats.nbinom.pmf(range(5), *shapes), stats.nbinom.sf(4, *shapes))


def normal(mean, sd):
    return np.diff(stats.norm.cdf(EDGES, mean, sd))


CASES = [
    ([96, 3, 1], genotypes, [0.5], [0.975], 14.7929, 0.0177, 0.00012),
    ([9, 10, 1, 3], blood, [0.3, 0.3], [0.330801, 0.088496], 3.32798, 0.0572, 0.068),
    (
        [2, 3, 3, 5, 7, 2, 1, 1, 2, 3, 2, 1, 1, 0],
        *(poisson, [1], [4.878791], 40.5614, 0.0080, 5.8e-5),
    ),
    (SPREAD, negative_binomial, [3, 3], [0.949211, 1.168544], 2.34844, 0.51, 0.503),
    (GROUPED, normal, [10, 5], [15.98033, 8.579807], 8.70987, 0.0333, 0.0334),
]


@pytest.mark.parametrize("bounds", [None, (0, None)])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case[1].__name__)
def test_known_cases(case, bounds):
    counts, model, guess, params, statistic, pvalue, chi_square = case
    result = fitted_test(counts, model, guess, bounds=bounds)
    assert_allclose([*result.params, result.statistic], [*params, statistic], rtol=5e-6)
    assert abs(result.pvalue - pvalue) < result.pvalue_error < 0.25 * pvalue
    assert (result.method, result.df) == ("monte_carlo", len(counts) - 1 - len(guess))
    assert_allclose(fitted_test(counts, model, guess, **QUICK).pvalue, chi_square, 0.01)


@given(
    st.lists(st.integers(0, 15), min_size=3, max_size=3).filter(any),
    st.sampled_from([1, 0]),
    st.sampled_from([None, [(0, 1)]]),
)
def test_against_every_table(counts, lambda_, bounds):
    method = stats.MonteCarloMethod(40_000)
    method.rng = np.random.default_rng(0)
    options = {"bounds": bounds, "lambda_": lambda_, "method": method}
    result = fitted_test(counts, genotypes, 0.4, **options)
    share = (counts[0] + counts[1] / 2) / sum(counts)
    assert_allclose(result.params, share, rtol=1e-6, atol=1e-7)
    assert (
        abs(result.pvalue - bootstrap_limit(counts, lambda_))
        < 1.3 * result.pvalue_error
    )


@pytest.mark.parametrize("case", CASES[1:4], ids=lambda case: case[1].__name__)
def test_the_grid_changes_no_verdict(case, monkeypatch):
    def pvalue():
        method = stats.MonteCarloMethod(2000)
        method.rng = np.random.default_rng(0)
        return fitted_test(*case[:3], method=method).pvalue

    on_the_grid = pvalue()
    monkeypatch.setattr(bootstrap, "MOST_GRIDDED", 0)
    assert pvalue() == on_the_grid


class TestModels:
    @pytest.mark.parametrize(
        "model",
        [
            lambda a: np.array(genotypes(a)),
            lambda a: stats.binom.pmf([2, 1, 0], 2, a),
            lambda a: [math.exp(math.log(x)) for x in genotypes(a)],
            lambda a: [a / (1 - a), 2, (1 - a) / a],
            lambda a: genotypes(np.mean(a)),  # on arrays it runs, but mixes the draws
        ],
    )
    def test_any_form_gives_the_same(self, model):
        want = fitted_test([20, 11, 9], genotypes, 0.5)
        got = fitted_test([20, 11, 9], model, 0.5, bounds=(0, 1))
        assert_allclose([*got, *got.params], [*want, *want.params], rtol=1e-6)

    def test_arrays_are_used_where_they_work(self):
        calls = []
        fitted_test(GROUPED, lambda *x: calls.append(x) or normal(*x), [10, 5])
        assert len(calls) < 300

    @pytest.mark.parametrize("make", [dict, pd.Series])
    def test_labels(self, make):
        def model(a):
            return make(dict(zip(["AA", "AB", "BB"], genotypes(a), strict=True)))

        result = fitted_test(["AB"] * 9 + ["BB"] * 4, model, 0.5)
        assert result.labels == ["AB", "BB", "AA"]
        assert_allclose(result, fitted_test([0, 9, 4], genotypes, 0.5), rtol=1e-6)

    def test_a_table_in_two_dimensions(self):
        table = np.array([[10, 5, 3], [4, 12, 6]])
        result = fitted_test(
            table, lambda a, b, c: np.outer([1, a], [1, b, c]), [1, 1, 1], **QUICK
        )
        want = stats.chi2_contingency(table)
        assert_allclose([*result, result.df], want[:3], rtol=1e-7)
        rows, columns = (x / 40 for x in stats.contingency.margins(table))
        variances = want.expected_freq * (1 - rows) * (1 - columns)
        adjusted = (table - want.expected_freq) / np.sqrt(variances)
        assert_allclose(result.residuals, adjusted, rtol=1e-6)
        assert not hasattr(result, "cell_pvalues")

    @pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
    def test_any_units(self, unit, origin):
        def model(mean, sd):
            return np.diff(stats.norm.cdf(origin + unit * EDGES, mean, sd))

        result = fitted_test(GROUPED, model, [origin, 20 * unit], **QUICK)
        got = (result.params - [origin, 0]) / unit
        assert_allclose([*got, result.statistic], [15.98033, 8.579807, 8.70987], 2e-6)


class TestLargeCounts:
    def test_chi_square_is_taken_where_it_is_closer(self):
        result = fitted_test([250_900, 498_400, 250_700], genotypes, 0.3)
        assert result.method == "asymptotic"
        assert_allclose(result.pvalue, stats.chi2.sf(result.statistic, 1))
        assert result.pvalue_error < 0.02 * result.pvalue

    @pytest.mark.parametrize("counts", [[6000, 3500, 500], [350, 560, 290]])
    def test_its_error_covers_a_long_simulation(self, counts):
        result = fitted_test(counts, genotypes, 0.3)
        method = stats.MonteCarloMethod(300_000)
        method.rng = np.random.default_rng(0)
        drawn = fitted_test(counts, genotypes, 0.3, method=method)
        assert (
            abs(result.pvalue - drawn.pvalue) < result.pvalue_error + drawn.pvalue_error
        )

    def test_a_strong_misfit_does_not_stop_at_the_floor(self):
        result = fitted_test([300, 100, 300], genotypes, 0.3)
        assert result.pvalue + result.pvalue_error < 1e-50

    def test_in_a_small_table_the_draws_go_on_until_it_is_decisive(self):
        result = fitted_test([12, 0, 12], genotypes, 0.3)
        assert result.is_upper_end
        assert bootstrap_limit([12, 0, 12], 1) < result.pvalue < 1e-4


class TestWhatGoesWrong:
    @pytest.mark.parametrize("bounds", [None, [(0, 1)]])
    def test_a_perfect_fit_on_a_bound(self, bounds):
        result = fitted_test([100, 0, 0], genotypes, 0.5, bounds=bounds)
        assert (result.pvalue, result.df) == (1, 1)
        assert_allclose(result.params, 1, rtol=1e-8)

    def test_a_bound_that_binds(self):
        with pytest.warns(AccuracyWarning, match="lies on a bound"):
            result = fitted_test(GROUPED, normal, [10, 5], bounds=[(0, 15), (0, None)])
        alone = fitted_test(GROUPED, lambda sd: normal(15, sd), 5, **QUICK)
        assert_allclose(result.params, [15, *alone.params], rtol=1e-5)

    def test_too_little_spread(self):
        counts = [14, 35, 40, 22, 7, 2]
        with pytest.warns(AccuracyWarning, match="lies on a bound"):
            result = fitted_test(counts, negative_binomial, [1, 1], bounds=(0, None))
        limit = fitted_test(
            counts, lambda x: [*poisson(x)[:5], poisson(x)[5:].sum()], 1
        )
        assert_allclose(result.statistic, limit.statistic, rtol=1e-5)

    def test_draws_whose_fit_fails(self):
        def model(a):  # it ends with no warning, where many draws would go
            return genotypes(a) if a < 0.52 else [np.nan] * 3

        with pytest.warns(AccuracyWarning) as caught:
            assert fitted_test([12, 16, 12], model, 0.4).pvalue_error > 0.1
        assert "did not converge in" in str(caught[0].message)

    def test_a_missing_tail(self):
        with pytest.warns(AccuracyWarning, match="`model` sums to.*tail"):
            fitted_test([30, 60, 70, 60], lambda mu: poisson(mu)[:4], 2, **QUICK)

    @pytest.mark.parametrize(
        ("model", "guess", "options", "message"),
        [
            (lambda a, b: [1, a + b, 2, 3], [1, 1], {}, "cannot be told apart"),
            (lambda a, b: [1, a * b, 2, 3], [1, 1], {"bounds": (0, 9)}, "told apart"),
            (lambda a, b: [1, a, 2, 3], [1, 1], {}, "has no effect"),
            (lambda a, b, c: [1, a, b, c], [1, 1, 1], {}, "no degrees of freedom"),
            (lambda a: [1, -a, 2, 3], 1, {}, r"`model\(\*guess\)` must be finite"),
            (lambda a: [1, np.nan, a, 3], 1, {}, "holds nan"),
            (lambda a: [1, a, 2, 3] if a < 2 else [np.nan] * 4, 1, {}, "not converge"),
            (genotypes, 0.5, {}, "gives 3 entries, but `f_obs` has 4"),
            (blood, [0.3, np.nan], {}, "`guess` must be"),
            (blood, [0.3, 0.3], {"bounds": [(0, 1)] * 3}, "`bounds` must be"),
            (blood, [0.3, 0.3], {"bounds": (0.4, 1)}, "must lie within"),
            (
                blood,
                [0.3, 0.3],
                {"method": "exact"},
                "no exact or corrected distribution",
            ),
        ],
    )
    def test_errors(self, model, guess, options, message):
        with pytest.raises(ValueError, match=message):
            fitted_test([10, 40, 10, 5], model, guess, **options)

    @pytest.mark.parametrize("counts", [[1.5, 2, 3], [1, np.nan, 3], [0, 0, 0]])
    def test_bad_counts(self, counts):
        with pytest.raises(ValueError, match="`f_obs` must be"):
            fitted_test(counts, genotypes, 0.5)

    def test_an_impossible_count(self):
        result = fitted_test([9, 9, 9, 1], lambda a: [*genotypes(a), 0], 0.5)
        assert tuple(result) == (np.inf, 0)


def test_the_result_pickles_though_the_model_is_a_lambda(capsys):
    result = fitted_test([20, 11, 9], lambda a: genotypes(a), 0.5, progress=True)
    assert "40000/40000" in capsys.readouterr().err
    twin = pickle.loads(pickle.dumps(result))
    assert repr(twin) == repr(result)
    assert_allclose(twin.residuals**2, result.statistic, rtol=1e-6)


@pytest.mark.parametrize("lambda_", [1, 0, -0.5, 2, -2])
@pytest.mark.parametrize(
    "counts",
    [
        *([1000, 0, 4], [200, 0, 8], [300, 10, 25], [400, 0, 70]),
        *([0, 145, 539], [150, 20, 80], [300, 100, 300]),
    ],
)
def test_a_strong_misfit_covers_the_bootstraps_value(counts, lambda_):
    result = fitted_test(counts, genotypes, 0.5, bounds=[(0, 1)], lambda_=lambda_)
    want = bootstrap_limit(counts, lambda_)
    assert abs(result.pvalue - want) <= result.pvalue_error
    if result.is_upper_end:
        assert want <= result.pvalue < 1e-4
    else:
        assert_allclose(result.logpvalue, np.log(want), rtol=0.1)


@pytest.mark.parametrize("draws", [19, 99])
def test_the_observed_table_counts_as_one_more_draw(draws):
    method = stats.MonteCarloMethod(n_resamples=draws)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        result = fitted_test([500, 10, 500], genotypes, 0.4, method=method)
    assert_allclose(result.pvalue, 1 / (draws + 1), rtol=1e-12)  # no draw is as extreme
