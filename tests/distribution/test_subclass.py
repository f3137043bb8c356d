"""Every public method reaches its hook, as `rv_continuous` promises a subclass."""

import pickle
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from corrchi2 import corrected_chi2, corrected_chi2_gen
from tests.support import POINTWISE

SHAPES = 4, 0.02, 0.09


def with_hook(name, hook):
    return type("changed", (corrected_chi2_gen,), {name: hook})(a=0.0, name="changed")


def constant(self, x, k, B, C):
    return 0.123


class Unchanged(corrected_chi2_gen):
    pass


@pytest.mark.parametrize("method", POINTWISE)
def test_a_method_reaches_its_hook(method):
    family = with_hook(f"_{method}", constant)
    frozen = family(*SHAPES)
    assert getattr(family, method)(0.3, 4, 0, 0) == 0.123
    assert getattr(family, method)(0.3, df=3) == 0.123
    for each in frozen, frozen(3), family.from_multinomial([9, 3, 3, 1], 32):
        assert_array_equal(getattr(each, method)([0.3, 0.4], 3), [0.123, 0.123])
    with mock.patch.object(corrected_chi2, f"_{method}", return_value=0.123):
        assert getattr(corrected_chi2, method)(0.3, *SHAPES) == 0.123
        assert getattr(corrected_chi2(*SHAPES), method)(0.3) == 0.123


@pytest.mark.parametrize("shapes", [SHAPES, (4, 0, 0)])
def test_what_scipy_derives_from_a_hook(shapes):
    family = with_hook("_ppf", lambda self, q, k, B, C: 100 + q)
    frozen = family(*shapes, loc=1, scale=2)
    assert family.median(*shapes) == 100.5
    assert frozen.median() == 202
    assert frozen.interval(0.5) == (201.5, 202.5)
    assert_allclose(frozen.rvs(size=9), 202, rtol=0.005)


def test_the_hooks_without_a_point():
    assert with_hook("_stats", lambda self, k, B, C: (7, 4, 0, 0))(*SHAPES).std() == 2
    assert with_hook("_munp", lambda self, n, k, B, C: 7)(*SHAPES).moment(5) == 7
    assert with_hook("_entropy", lambda self, k, B, C: 7)(*SHAPES).entropy() == 7
    bounded = with_hook("_get_support", lambda self, k, B, C: (1, 5))(*SHAPES)
    assert bounded.support() == (1, 5)
    assert_array_equal(bounded.cdf([0.5, 6]), [0, 1])
    strict = with_hook("_argcheck", lambda self, k, B, C: k > 5)
    assert np.isnan([strict.sf(3, *SHAPES), strict.entropy(*SHAPES)]).all()


def test_a_hook_sees_only_what_scipy_would_pass():
    family = with_hook("_cdf", constant)
    assert_array_equal(family.cdf([-1, 3, np.inf], *SHAPES), [0, 0.123, 1])
    assert np.isnan(family.cdf(3, 0.5, 0, 0))


@pytest.mark.parametrize("method", POINTWISE)
def test_a_subclass_that_changes_nothing(method):
    frozen = Unchanged(a=0.0, name="unchanged")(*SHAPES, 0.1, 2)
    at = [-1, 0, 0.05, 0.5, 1, 9, np.nan]
    want = getattr(corrected_chi2(*SHAPES, 0.1, 2), method)(at)
    found = getattr(pickle.loads(pickle.dumps(frozen)), method)(at)
    assert_allclose(found, want, rtol=1e-14)
