"""Pickles written by each release open whole."""

import pickle

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import (
    ExactNull,
    binned_test,
    categories,
    chisquare,
    corrected_chi2,
    from_multinomial,
)

from .support import DATA


def test_version_0_1_0():
    stored = pickle.loads((DATA / "stored-0.1.0.pickle").read_bytes())
    assert stored["family"].sf(9, 5, 0.1, 0.2) == corrected_chi2.sf(9, 5, 0.1, 0.2)

    null = from_multinomial([9, 3, 3, 1], 32)
    assert repr(stored["null"]) == repr(null)
    assert_allclose(stored["null"].ppf(0.95, df=3), null.ppf(0.95), rtol=1e-14)
    assert_allclose(stored["null"].rvs(size=3), null.rvs(size=3, random_state=7), 1e-13)
    assert_allclose(stored["shifted"].mean(), [9, 11])

    assert stored["exact"].pvalue(6) == ExactNull([1, 2, 1], 8).pvalue(6)
    for got, want in zip(
        stored["categories"], categories(stats.norm(), 15), strict=True
    ):
        assert_allclose(got, want, rtol=1e-12)

    binned = binned_test([0.1, 0.5, 0.7], stats.uniform(), edges=[0, 0.25, 1])
    for got, want in (
        (stored["result"], chisquare([5, 2, 1], p=[1, 2, 1])),
        (stored["binned"], binned),
    ):
        assert type(got) is type(want)
        assert_allclose(got, want, rtol=1e-12)
        assert got.method == want.method
        for name in "df", "n", "expected":
            assert_allclose(getattr(got, name), getattr(want, name), rtol=1e-12)
        assert 0 < got.pvalue_error < 1e-11
        assert got.labels is None
    assert np.isnan(stored["result"].residuals).all()  # its counts were not kept
    assert_allclose(stored["binned"].residuals, binned.residuals, rtol=1e-12)
    assert_array_equal(stored["binned"].observed, np.array([1, 2]))
