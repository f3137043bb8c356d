"""The p-values of single categories."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import chisquare


class TestCellPvalues:
    def test_a_rare_cell(self):
        result = chisquare([30, 18, 2], p=[0.6, 0.396, 0.004])
        assert "cell_pvalues" not in vars(result)
        assert_allclose(result.cell_pvalues[2], 0.0172597, rtol=3e-6)

    @pytest.mark.parametrize("axis", [0, 1, None])
    def test_against_binomtest(self, axis):
        rng = np.random.default_rng(0)
        counts, weights = rng.integers(0, 30, (4, 3)), rng.integers(1, 4, (4, 3))
        result = chisquare(counts, p=weights, axis=axis, method="asymptotic")
        n, total = (x.sum(axis, keepdims=True) for x in (counts, weights))
        cells = np.broadcast(counts, n, weights / total)
        want = [stats.binomtest(*cell).pvalue for cell in cells]
        assert_allclose(result.cell_pvalues.ravel(), want, rtol=1e-10)

    def test_cells_without_one(self):
        result = chisquare([3, 0, 1, np.nan], p=[1, 0, 0, 1], nan_policy="omit")
        assert_array_equal(result.cell_pvalues, [0, 1, 0, np.nan])
        assert np.isnan(chisquare([2.5, 3], method="asymptotic").cell_pvalues).all()
