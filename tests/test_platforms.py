"""No result depends on the width of NumPy's default integer, or of an index."""

import ast
import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import corrchi2

NAMES = {**vars(corrchi2), "np": np, "pd": pd, "stats": stats}
# Between them they take every route, and pass 2**31 in counts, sums and products.
CALLS = [
    "chisquare([14, 9, 11, 10, 15, 1])",
    "chisquare([5, 2, 1], [2, 4, 2])",
    "chisquare([14, 9, 31, 10, 15, 1, 9], p=np.sqrt([2, 3, 5, 7, 11, 13, 17]))",
    "chisquare([3_000_090_000, 3_000_000_000, 2_999_900_000], method='exact')",
    "chisquare([2_000_050_000, 2_000_000_000, 1_999_980_000, 2_000_000_000])",
    "chisquare([3000, 10, 5, 1])",
    "chisquare(np.arange(60) % 7, p=np.arange(60) + 30.5)",
    "chisquare(np.arange(70_000) % 5, method='corrected')",
    "power_divergence(np.arange(70_000) % 9 + 20, lambda_=0, method='corrected')",
    "power_divergence(np.arange(200) % 4, lambda_=0)",
    "power_divergence([0, 5, 7, 9], lambda_=-1)",
    "multinomial_test([[5, 2, 1, 7], [2, 4, 2, 0]], axis=1)",
    "chi2_contingency([[9, 10, 4], [10, 3, 7], [3, 3, 9]])",
    "chi2_contingency([[9, 10, 4, 1], [10, 3, 7, 2], [3, 3, 9, 0], [1, 2, 3, 4]])",
    "chi2_contingency([[90, 60, 40], [50, 80, 70], [30, 30, 90]])",
    "chi2_contingency([[30, 41, 22, 19, 7], [18, 44, 31, 25, 16]])",
    "chi2_contingency([[30, 20, 15, 25], [20, 34, 24, 22], [26, 17, 24, 33]])",
    "chi2_contingency([[68, 20, 15, 5], [119, 84, 54, 29], [7, 94, 10, 16]], rtol=0.1)",
    "chi2_contingency(np.diag([4] * 6) + np.eye(6, k=1))",
    "chi2_contingency(np.arange(400).reshape(20, 20) % 3, rtol=0.1)",
    "chi2_contingency([[5, 9], [3_000_000_000, 2_000_000_000]])",
    "fisher_exact([[5, 9, 30], [3_000_000_000, 2_000_000_000, 5_000_000_000]])",
    "fisher_exact([[9, 0, 2], [1, 8, 3], [2**32, 2**32 + 9, 2**33]], rtol=0.1)",
    "fisher_exact([[[6, 2], [1, 4]], [[70_000, 69_000], [69_000, 70_000]]], 'greater',"
    " axes=(1, 2))",
    "fisher_exact([[[6, 2, 1], [1, 4, 0], [0, 2, 3]]] * 2, axes=(1, 2))",
    "chi2_contingency(pd.DataFrame({'x': [*'aabbbab'], 'y': [*'ccdddcc']}))",
    "chi2_contingency(np.diag([5] * 30))",
    "fisher_exact([[[6, 2], [1, 4]], [[5, 9], [3 * 10**9, 2 * 10**9]]], strata=0)",
    "chi2_contingency(np.arange(240).reshape(40, 2, 3) ** 2 % 11, strata=0)",
    "chi2_contingency(np.arange(48).reshape(3, 4, 4) ** 2 % 23, lambda_=0, strata=0)",
    "binned_test(np.arange(40) % 7, stats.poisson(3))",
    "binned_test([0, 1, 2], stats.binom(2, 0.5), counts=[2**31, 2**32, 2**31 + 2**16])",
    "binned_test(range(5), stats.poisson, counts=[109, 65, 22, 3, 1], fit=True)",
    "ExactNull([1, 2, 1, 3], 20).critical_value(0.05)",
    "ExactNull([1, 2, 1, 3], 20).power([1, 1, 1, 1])",
    "from_multinomial(np.arange(70_000) + 1e6, 10**10, lambda_=0).ppf(0.95)",
    "from_margins([2**31, 2**32, 9e9], [9e9, 2**31 + 2**32]).sf(5)",
]


def values():
    """Return the log p-values of each call, or the numbers that it returns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", corrchi2.AccuracyWarning)
        results = [eval(call, NAMES) for call in CALLS]
    for result in results:
        if hasattr(result, "summary"):
            assert str(result.summary())
    return [np.ravel(getattr(x, "logpvalue", x)).tolist() for x in results]


def test_32_bits_give_the_same_values():
    script = (
        "from tests import narrow_integers; narrow_integers.install();"
        "from tests import test_platforms; print(test_platforms.values())"
    )
    run = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", script],
        cwd=Path(__file__).parents[1],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    assert not run.returncode, run.stderr
    for call, got, want in zip(CALLS, json.loads(run.stdout), values(), strict=True):
        assert_allclose(got, want, rtol=1e-12, err_msg=call)


def test_the_source_never_asks_for_the_default_integer():
    files = list(Path(corrchi2.__file__).parent.rglob("*.py"))
    assert len(files) > 100
    for file in files:
        for call in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute):
                given = [*call.args, *(keyword.value for keyword in call.keywords)]
                assert "int" not in map(ast.unparse, given), f"{file}:{call.lineno}"


@pytest.mark.skipif(
    "rng" not in stats.MonteCarloMethod.__init__.__code__.co_varnames,
    reason="SciPy takes `rng` from 1.15",
)
def test_a_legacy_generator_draws_more_than_a_c_long_holds():
    counts = [2**32 + 60_000, 2**32]
    method = stats.MonteCarloMethod(rng=np.random.RandomState(0))
    result = corrchi2.chisquare(counts, method=method)
    assert abs(result.pvalue - stats.chisquare(counts).pvalue) < result.pvalue_error
