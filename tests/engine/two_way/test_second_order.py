"""The second order, far tails and proved bounds, against brute force and references."""

import warnings
from math import factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import special, stats

from corrchi2 import (
    AccuracyWarning,
    fisher_exact,
)
from corrchi2._engine.two_way.routes import TableRoutes
from tests.engine.routes import by_table_route
from tests.oracles.two_way import all_tables, brute_force, values_of
from tests.support import ORDERS, reference, two_way_test


@pytest.mark.parametrize("row", reference("ordinary"))
def test_ordinary_tables(row):
    for name, order in ORDERS.items():
        if row.get(name):
            (want, doubt, source), result = row[name], two_way_test(row["table"], order)
            goal = 1e-2 if source == "simulation" else 1e-4
            if result.pvalue_error > 3e-4 * want and source != "simulation":
                # The default stops where the next digit is slow, and "exact" goes on.
                assert abs(result.pvalue - want) <= result.pvalue_error < 1e-3 * want
                result = two_way_test(row["table"], order, method="exact")
            assert_allclose(result.pvalue, want, rtol=doubt + goal)
            assert abs(result.pvalue - want) <= result.pvalue_error + doubt * want
            assert result.pvalue_error < 0.1 * want
            assert order != 1 or result.method == "second_order"


@pytest.mark.parametrize("order", ORDERS.values())
@pytest.mark.parametrize(
    "margins",
    [
        ((45, 45, 45), (45, 45, 45)),
        ((60, 30, 30), (40, 40, 40)),
        ((71, 47, 29), (64, 52, 31)),
        ((120, 120), (60, 60, 60, 60)),
        ((330, 41), (200, 110, 61)),
    ],
)
def test_the_error_covers_brute_force(margins, order):
    tables, chances = all_tables(*margins)
    values = values_of(tables, order).astype(float)
    ranks = np.argsort(-values)
    levels = np.geomspace(1e-9, 0.9, 25)
    chosen = tables[ranks[chances[ranks].cumsum().searchsorted(levels)]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        result = two_way_test(chosen, order, method="second_order", axes=(1, 2))
    own = values_of(chosen, order).astype(float)
    want = np.array([chances[values >= t - 1e-12 * (1 + t)].sum() for t in own])
    assert (abs(result.pvalue - want) <= result.pvalue_error).all()
    assert (result.pvalue_error < want / 2).all()
    # Pearson's statistic on these two rows has steps so wide that no digit is sure.
    has_wide_steps = order == 1 and len(margins[0]) == 2
    assert (result.method == "second_order").any() != has_wide_steps


def test_where_it_fails_the_default_stands_in():
    with pytest.warns(AccuracyWarning, match="no correct digit.*method='auto'"):
        result = fisher_exact([[3, 0, 0], [0, 2, 1]], method="second_order")
    assert (result.method, result.pvalue) == ("exact", pytest.approx(0.1))


class TestStrongEffects:
    @pytest.mark.parametrize("row", reference("strong"))
    def test_references(self, row):
        for name, order in ORDERS.items():
            result, want = two_way_test(row["table"], order), row[name][0]
            assert result.method == "exact"
            assert abs(result.pvalue - want) <= result.pvalue_error + 1e-9 * want
            assert result.pvalue_error < 0.01 * want

    def test_a_series_declines_a_tail_below_its_leak(self):
        row = reference("strong")[0]
        assert by_table_route(TableRoutes.series, row["table"], 1)[1] == np.inf

    @given(
        arrays(int, (3, 3), elements=st.integers(1, 6), fill=st.nothing()),
        st.integers(0, 12),
        st.sampled_from([1, 0, "probability", -0.5, 2]),
    )
    def test_against_brute_force(self, table, diagonal, order):
        table = table + diagonal * np.eye(3, dtype=int)
        want = brute_force(table, order)
        if want < 1:
            assert_allclose(
                by_table_route(TableRoutes.ninefold, table, order)[0], want, rtol=1e-7
            )
            assert want <= by_table_route(TableRoutes.bound, table, order)[0]

    @pytest.mark.parametrize("order", [1, 0, -0.5, "probability"])
    @pytest.mark.parametrize(("m", "r"), [(100, 3), (40, 4), (12, 6), (5, 10)])
    def test_a_bound_is_above_the_diagonal_tables(self, m, r, order):
        logs = r * special.gammaln(m + 1) - special.gammaln(r * m + 1)
        least, table = factorial(r) * np.exp(logs), m * np.eye(r)
        assert least <= by_table_route(TableRoutes.bound, table, order)[0] < 1e-4
        if r < 4:  # guided simulation, which serves the larger ones, has its own tests
            result = two_way_test(table, order)
            assert least * (1 - 1e-9) <= result.pvalue + result.pvalue_error < 1e-4

    @pytest.mark.parametrize("order", ORDERS.values())
    @pytest.mark.parametrize(("size", "extra"), [(6, 60), (10, 45), (10, 900)])
    def test_a_decisive_value_does_not_warn(self, size, extra, order):
        table = np.random.default_rng(0).poisson(100, (size, size))
        result = two_way_test(table + extra * np.eye(size, dtype=int), order)
        assert result.pvalue + result.pvalue_error < 1e-4
        assert result.method != "bound" or result.pvalue == 0


@pytest.mark.filterwarnings("ignore:.*nothing is compared")
@given(arrays(int, (2, 2), elements=st.integers(0, 300), fill=st.nothing()))
def test_a_lone_one_sided_table(table):
    for side in "less", "greater":
        want = stats.fisher_exact(table, side).pvalue
        assert_allclose(fisher_exact(table, side).pvalue, want, rtol=1e-11)
