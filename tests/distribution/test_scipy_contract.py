"""The distribution in the hands of the rest of SciPy."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import differential_evolution

from corrchi2 import corrected_chi2, from_multinomial
from tests.support import POINTWISE, SHAPES

from .scipy_suite import run_fit_checks, run_suite

NULL = from_multinomial([9, 3, 3, 1], n=32)
SAMPLE = corrected_chi2.rvs(6, 0.3, 0.4, size=4000, random_state=0)


@pytest.mark.parametrize(
    ("shapes", "skip"),
    [
        ((6, 0.05, 0.02), []),
        ((3, 0, 0), []),
        (SHAPES["fractional k"], []),
        ((2, -1 / 120, 0.0), []),  # these two end on the floor
        ((4, -0.5, 0.0), []),
        # This check needs a positive density at x = 0.5.
        (SHAPES["late start"], ["check_named_args"]),
        # The reference for this one, a plain `quad`, does not converge on a jump.
        (SHAPES["gap"], ["check_private_entropy"]),
    ],
)
def test_generic_checks(shapes, skip):
    run_suite(corrected_chi2, shapes, skip)


def test_generic_fit_checks():
    run_fit_checks(corrected_chi2, (6, 0.05, 0.02))


class Inflated(type(corrected_chi2)):
    def _stats(self, k, B, C):
        return [1.001 * value for value in super()._stats(k, B, C)]


def test_generic_checks_can_fail():
    with pytest.raises(AssertionError):
        run_suite(Inflated(a=0.0, name="inflated"), (6, 0.05, 0.02))


def test_types_and_attributes():
    assert isinstance(corrected_chi2, stats.rv_continuous)
    assert corrected_chi2.shapes == "k, B, C"
    law = corrected_chi2(*SHAPES["late start and floor"])
    assert isinstance(law, type(stats.chi2(1)))
    assert (law.a, law.b) == law.support() == law.dist.support(*law.args, **law.kwds)
    assert repr(corrected_chi2(df=2, loc=1)) == (
        "corrected_chi2(k=3, B=0, C=0, df=2, loc=1, scale=1, reliable=True)"
    )


@pytest.mark.parametrize("name", POINTWISE)
def test_scipys_own_wrappers_agree_with_ours(name):
    arguments = (
        [[-1], [0], [0.3], [1], [30]],
        [4, 15, 2],
        0.085,
        [1.05, 1.54, -0.1],
        -1,
        2,
    )
    generic = getattr(stats.rv_continuous, name)(corrected_chi2, *arguments)
    assert_allclose(getattr(corrected_chi2, name)(*arguments), generic, rtol=1e-14)


@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_copies(clone):
    null = from_multinomial([9, 3, 3, 1], n=32)
    null.random_state = 3
    twin = clone(null)
    assert repr(twin) == repr(null)
    assert twin.ppf(0.95, 3) == clone(corrected_chi2).ppf(0.95, *null.args)
    assert_array_equal(twin.rvs(size=4), null.rvs(size=4))


def test_seeding_a_frozen_law_leaves_the_family_alone():
    before = corrected_chi2.random_state
    corrected_chi2(4, 0, 0).random_state = 1
    assert corrected_chi2.random_state is before


def test_process_pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        frozen = pool.submit(NULL.sf, 7.0)
        unfrozen = pool.submit(corrected_chi2.sf, 7.0, *NULL.args)
        assert frozen.result() == unfrozen.result() == NULL.sf(7.0)


def test_fit_recovers_the_coefficients():
    fitted = corrected_chi2.fit(SAMPLE, fk=6, floc=0, fscale=1)
    assert_allclose(fitted[1:3], [0.3, 0.4], rtol=0.35)


def test_fit_by_moments():
    k, B, *_ = corrected_chi2.fit(SAMPLE, method="MM", fC=0.4, floc=0, fscale=1)
    assert_allclose([k - 1, 2 * (k - 1) + 8 * B], [SAMPLE.mean(), SAMPLE.var()], 1e-3)


def test_fit_censored_data():
    data = stats.CensoredData.right_censored(np.minimum(SAMPLE, 12), SAMPLE > 12)
    k, *_ = corrected_chi2.fit(data, fB=0.3, fC=0.4, floc=0, fscale=1)
    assert_allclose(k, 6, rtol=0.03)


def test_stats_fit():
    result = stats.fit(
        corrected_chi2,
        SAMPLE,
        {"k": (6, 6), "B": (-1, 1), "C": (0.4, 0.4)},
        optimizer=lambda *args, **kwds: differential_evolution(*args, **kwds, seed=1),
    )
    assert_allclose(result.params.B, 0.3, rtol=0.35)


def test_goodness_of_fit_tools():
    law = corrected_chi2(6, 0.3, 0.4)
    assert stats.kstest(SAMPLE, law.cdf).pvalue > 0.05
    assert stats.kstest(SAMPLE, corrected_chi2.cdf, args=(6, 1.5, 0)).pvalue < 1e-6
    (quantiles, _), _ = stats.probplot(SAMPLE, dist=law)
    _, line = stats.probplot(3 + 2 * quantiles, dist=law)
    assert_allclose(line, [2, 3, 1], rtol=1e-12)
    known = {"k": 6, "B": 0.3, "C": 0.4, "loc": 0, "scale": 1}
    result = stats.goodness_of_fit(
        corrected_chi2,
        SAMPLE[:300],
        known_params=known,
        n_mc_samples=99,
        random_state=1,
    )
    assert result.pvalue > 0.05


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")
def test_make_distribution():
    k, B, C = np.transpose([SHAPES["gap"], SHAPES["late start"]])
    new, old = (
        stats.make_distribution(corrected_chi2)(k=k, B=B, C=C),
        corrected_chi2(k, B, C),
    )
    assert_allclose(
        [new.ccdf(9), new.icdf(0.3), new.variance(), new.entropy(), *new.support()],
        [old.sf(9), old.ppf(0.3), old.var(), old.entropy(), *old.support()],
        rtol=1e-12,
    )
    assert_allclose(new.sample(4000, rng=1).mean(axis=0), old.mean(), rtol=0.05)


def test_conditional_expectation_in_a_far_tail():
    # Chi-square with 2 degrees of freedom is memoryless.
    got = corrected_chi2.expect(df=2, lb=90, conditional=True, epsabs=0)
    assert_allclose(got, 92, rtol=1e-8)
