"""Results that a user has changed, or that an earlier release stored without logs."""

import pickle
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose

from corrchi2 import (
    chi2_contingency,
    chisquare,
    fisher_exact,
    multinomial_test,
    power_divergence,
)

STRONG = [[3000, 10, 5], [10, 3000, 9]]


def as_stored_before_logs(result):
    stored = pickle.loads(pickle.dumps(result))
    del vars(stored)["logpvalue"], vars(stored)["_log_error"]
    return stored


@pytest.mark.parametrize("pvalue", [None, "< 0.001", Decimal("0.5"), 0])
@pytest.mark.parametrize("result", [chisquare([30, 10]), fisher_exact(STRONG)])
def test_anything_may_replace_a_pvalue(result, pvalue):
    changed = result._replace(pvalue=pvalue)
    assert changed.pvalue is pvalue
    shown = "" if pvalue is None else f"pvalue={pvalue}, "
    assert f", {shown}method=" in repr(changed).replace("'", "")
    assert "method=" in repr(as_stored_before_logs(changed))


def test_the_log_follows_a_replaced_number():
    result = chisquare([30, 10])
    assert_allclose(result._replace(pvalue=Decimal("0.5")).logpvalue, np.log(0.5))
    assert np.isnan(result._replace(pvalue=None).logpvalue)


@pytest.mark.filterwarnings("ignore::corrchi2.AccuracyWarning")
@pytest.mark.parametrize(
    ("test", "counts", "method"),
    [
        (test, counts, method)
        for test, counts in [
            (chisquare, STRONG[0]),
            (lambda x, **given: power_divergence(x, lambda_=0, **given), STRONG[0]),
            (multinomial_test, STRONG[0]),
            (chi2_contingency, STRONG),
            (fisher_exact, STRONG),
        ]
        for method in ("auto", "asymptotic", "corrected")
        if method != "corrected" or test not in (multinomial_test, fisher_exact)
    ],
)
def test_a_recovered_log_is_that_of_the_method_that_ran(test, counts, method):
    fresh = test(counts, method=method)
    assert fresh.pvalue == 0
    assert_allclose(as_stored_before_logs(fresh).logpvalue, fresh.logpvalue, rtol=1e-9)
