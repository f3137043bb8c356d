"""Fits that a default, a guess or the time could spoil.

Literal estimates and statistics are from SciPy's Nelder-Mead on the likelihood, and
literal p-values from a separate bootstrap of at least 400,000 draws.
"""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from corrchi2 import AccuracyWarning, binned_test, fitted_test
from corrchi2._fit import budget
from corrchi2._sample.adapters import quick_bins

QUICK = {"method": "asymptotic"}


def draws(dist, n=100, seed=0):
    return dist.rvs(n, random_state=seed)


@pytest.mark.parametrize(
    ("truth", "end"),
    [
        (stats.uniform(2, 3), "lower"),
        (stats.expon(10, 3), "lower"),
        (stats.triang(0.3, 0, 1.2), "upper"),
        (stats.beta(2, 2, -0.3, 1), "lower"),
        (stats.weibull_max(1, -8, 2), "upper"),
    ],
    ids=lambda x: x if isinstance(x, str) else x.dist.name,
)
def test_an_end_that_nobody_gave(truth, end):
    sample = draws(truth, 200)
    with pytest.warns(AccuracyWarning, match=f"holds the {end} end.*fit='all'"):
        binned_test(sample, truth.dist, fit=True, **QUICK)
    for dist, fit in (truth.dist, "all"), (truth, True):
        assert binned_test(sample, dist, fit=fit, **QUICK).pvalue > 0.01


def test_a_discrete_end_is_moved_by_loc():
    sample = draws(stats.geom(0.3, loc=-1))
    with pytest.warns(AccuracyWarning, match="lower end of `dist` at 1.*`loc`"):
        binned_test(sample, stats.geom, fit=True)
    assert binned_test(sample, stats.geom(0.5, loc=-1), fit=True, **QUICK).pvalue > 0.01


@pytest.mark.parametrize(
    ("truth", "fit", "size"),
    [
        (stats.loguniform(0.01, 1.25), True, 2),
        (stats.loguniform(0.01, 1.25, 10, 3), "all", 3),
        (stats.genhalflogistic(0.77), True, 2),
        (stats.nchypergeom_fisher(140, 80, 60, 0.5), True, 1),
        (stats.nchypergeom_wallenius(140, 80, 60, 0.5), True, 1),
        (stats.betabinom(12, 2.3, 0.63), True, 2),
        (stats.zipf(2.5), "all", 1),
        (stats.skewnorm(3), True, 3),
        (stats.gamma(2, 10, 3), "all", 3),
        (stats.pareto(2.6, 10, 3), "all", 3),
        (stats.genextreme(0.4), True, 3),
        (stats.uniform(10, 3), "all", 2),
    ],
    ids=lambda x: x.dist.name if hasattr(x, "dist") else "",
)
def test_a_family_accepts_its_own_sample(truth, fit, size):
    is_whole = any(shape.integrality for shape in truth.dist._shape_info())
    method = stats.MonteCarloMethod(99)
    method.rng = np.random.default_rng(0)
    dist = truth if is_whole else truth.dist
    result = binned_test(draws(truth, 300), dist, fit=fit, method=method)
    assert (result.params.size, result.pvalue > 0.01) == (size, True)


@pytest.mark.parametrize(
    "dist",
    [
        stats.skewnorm(3, 1, 2),
        stats.betabinom(12, 2.3, 0.63),
        stats.norminvgauss(1.25, 0.5, 1, 2),
        stats.geninvgauss(2.3, 1.5),
        stats.gausshyper(1.4, 0.8, 2.5, 5.2),
    ],
    ids=lambda x: x.dist.name,
)
def test_quick_bins_are_scipys(dist):
    cuts = np.unique(dist.ppf([0.05, 0.3, 0.5, 0.7]))
    names = [*dist.dist.shapes.split(", "), "loc", "scale"]
    arguments = {} if hasattr(dist, "pmf") else {"loc": 0, "scale": 1}
    arguments |= {x: np.full((2, 1), y) for x, y in zip(names, dist.args, strict=False)}
    want = np.diff([0, *dist.cdf(cuts), 1])
    with np.errstate(all="ignore"):
        assert_allclose(
            quick_bins.probabilities(dist.dist, cuts, arguments), [want] * 2, 1e-4
        )


def test_a_family_that_would_take_hours_is_refused():
    with pytest.raises(ValueError, match=r"too slow.*method='asymptotic'"):
        binned_test(draws(stats.norm()), stats.levy_stable, fit=True)


def test_outliers_in_the_open_bin():
    sample = [2, 3, 3, 4, 4, 4, 5, 5, 5, 5, 6, 6, 6, 7, 7, 8, 4950, 4980, 5020, 5100]
    with pytest.warns(AccuracyWarning, match="all but excludes the value 5100"):
        binned_test(sample, stats.poisson, fit=True)
    edges = [-1, 3, 5, 7, 100, np.inf]
    assert (
        binned_test(sample, stats.poisson, fit=True, edges=edges, **QUICK).pvalue < 1e-9
    )


@pytest.mark.parametrize(
    "truth", [stats.uniform(0, 3), stats.pareto(3), stats.genextreme(0.5)]
)
def test_an_end_that_moves_with_the_fit_is_no_cause_to_warn(truth):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(12):
            binned_test(draws(truth, 60, seed), truth.dist, fit=True, **QUICK)
    assert not caught


def test_a_plain_misfit_needs_no_warning():
    result = binned_test(draws(stats.nbinom(1, 0.15), 60), stats.poisson, fit=True)
    assert result.pvalue + result.pvalue_error < 1e-3


def test_a_small_pvalue_gets_its_first_digit(capsys):
    counts = [20, 75, 145, 140, 85, 35]
    dist = stats.binom(5, 0.5)
    result = binned_test(range(6), dist, counts=counts, fit=True, progress=True)
    assert abs(result.pvalue - 0.00033) < result.pvalue_error < 0.4 * result.pvalue
    assert capsys.readouterr().err


def test_a_slow_model_gets_fewer_draws():
    def total(work_per_draw):
        draws = 0
        while size := budget.next_batch(
            budget.Progress(draws, draws // 2, draws * work_per_draw), 40_000
        ):
            draws += size
        return draws

    assert (
        total(1e3) == 40_000 > total(1e5) > total(1e6) > total(1e7) >= 200 > total(1e8)
    )


@pytest.mark.parametrize("guess", [(0.6, 0.6), (0.65, 0.65), (0.55, 0.6), (0.2, 0.1)])
def test_the_highest_peak_is_found(guess):
    def blood(a, b):
        o = 1 - a - b
        return [a * a + 2 * a * o, b * b + 2 * b * o, 2 * a * b, o * o]

    result = fitted_test([186, 38, 13, 284], blood, guess, bounds=(0, 1), **QUICK)
    assert_allclose(result.params, [0.21359, 0.050145], rtol=1e-4)


@pytest.mark.parametrize("guess", [(500, 1), (-300, 2), (0, 0.01), (1e4, 1), (16, 1e5)])
@pytest.mark.parametrize("bounds", [None, [(None, None), (0, None)]])
def test_a_far_guess(guess, bounds):
    def normal(mean, sd):
        return np.diff(stats.norm.cdf([-np.inf, 10, 15, 20, 25, 30, np.inf], mean, sd))

    result = fitted_test(
        [45, 55, 38, 27, 25, 10], normal, guess, bounds=bounds, **QUICK
    )
    assert_allclose(result.params, [15.98033, 8.579807], rtol=1e-5)


def test_a_guess_too_far_is_named():
    def narrow(mean):
        return np.diff(stats.norm.cdf([-np.inf, 10, 11, 12, np.inf], mean))

    with pytest.raises(ValueError, match="`guess`"):
        fitted_test([20, 30, 30, 20], narrow, -1e9)


def test_a_model_that_updates_its_result_in_place():
    calls = []

    def in_place(w, mu):
        calls.append(w)
        q = stats.poisson.pmf(np.arange(7), mu)
        q *= 1 - w
        q[0] += w
        q[-1] = 1 - q[:-1].sum()
        return q

    def plain(w, mu):
        q = [(1 - w) * stats.poisson.pmf(x, mu) + w * (x == 0) for x in range(6)]
        return [*q, 1 - sum(q)]

    counts, options = [60, 25, 35, 30, 20, 9, 6], {"bounds": [(0, 1), (0, None)]}
    got, want = (fitted_test(counts, x, [0.2, 2], **options) for x in (in_place, plain))
    assert_allclose(got, want, rtol=1e-6)
    assert len(calls) < 400
