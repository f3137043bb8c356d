"""P-values of two-way tables against brute force, references and simulation."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.tables import listed
from corrchi2 import AccuracyWarning, chi2_contingency, fisher_exact, from_margins
from corrchi2._engine.two_way.routes import TableRoutes
from corrchi2._engine.two_way.series.inversion import TableSeries
from corrchi2._engine.two_way.simulation import random_tables
from tests.engine.routes import by_table_route, posed
from tests.oracles.two_way import all_tables, brute_force, values_of
from tests.support import ORDERS, reference, two_way_test

# The random tables include those whose samples are empty.
pytestmark = pytest.mark.filterwarnings("ignore:.*nothing is compared")

shapes = st.sampled_from([(2, 2), (2, 3), (2, 5), (3, 3), (4, 3), (3, 2)])
small_tables = arrays(int, shapes, elements=st.integers(0, 4), fill=st.nothing())


@given(small_tables.filter(np.any), st.sampled_from([1, 0, "probability", -0.5, -1, 2]))
def test_against_brute_force(table, order):
    result, want = two_way_test(table, order), brute_force(table, order)
    assert_allclose(result.pvalue, want, rtol=1e-9)
    assert abs(result.pvalue - want) <= result.pvalue_error + 1e-13 * want
    assert result.pvalue_error < 1e-9
    assert result.method == "exact"


@given(
    small_tables.filter(np.any), st.sampled_from(list(ORDERS.values())), st.randoms()
)
def test_transposing_and_permuting_change_nothing(table, order, random):
    rows, columns = (random.sample(range(k), k) for k in table.shape)
    other = table[rows][:, columns].T
    assert_allclose(
        two_way_test(other, order).pvalue, two_way_test(table, order).pvalue, rtol=1e-10
    )


@given(arrays(int, (8, 2, 2), elements=st.integers(0, 400), fill=st.nothing()))
def test_a_stack_of_fourfolds(tables):
    for alternative in "two-sided", "less", "greater":
        want = [stats.fisher_exact(table, alternative) for table in tables]
        got = fisher_exact(tables, alternative, axes=(1, 2))
        assert_allclose(np.transpose(got), want, rtol=1e-9)
    tables = tables[tables.any(axis=(1, 2))]
    want = [brute_force(table, 1) for table in tables]
    assert_allclose(chi2_contingency(tables, axes=(1, 2)).pvalue, want, rtol=1e-9)


def test_an_empty_cell_that_cannot_be_avoided():
    assert chi2_contingency(np.eye(3), lambda_=-1).pvalue == 1


def test_a_billion_in_a_fourfold():
    table = np.array([[250_020_000, 249_980_000], [249_980_000, 250_020_000]])
    want = 2 * stats.norm.sf(19_999.5 / np.sqrt(1e9 / 16))
    assert_allclose(fisher_exact(table).pvalue, want, rtol=1e-6)


@pytest.mark.parametrize("row", reference("two_way"), ids=lambda row: row["data"])
def test_reference_table(row):
    for name, order in ORDERS.items():
        result = two_way_test(row["table"], order)
        if row[name] is None:
            assert result.pvalue + result.pvalue_error < 1e-10
            continue
        want, doubt, source = row[name]
        allowed = result.pvalue_error / want if source.startswith("simul") else 1e-4
        assert_allclose(result.pvalue, want, rtol=doubt + allowed)
        assert abs(result.pvalue - want) <= result.pvalue_error + doubt * want
        assert result.pvalue_error < 0.7 * want


ROUTED = [
    [[20, 11, 9], [7, 16, 13], [9, 8, 22]],
    [[22, 13, 7], [11, 18, 13], [9, 11, 22]],  # equal margins, so on a lattice
    [[31, 20, 4], [17, 22, 1], [1, 2, 5]],
]


@pytest.mark.parametrize("order", ORDERS.values())
@pytest.mark.parametrize("table", ROUTED)
def test_each_route_is_within_its_error(table, order):
    want = brute_force(table, order)
    for by_complement in True, False:
        with np.errstate(all="ignore"):
            pvalue, error = listed(*posed(table, order), 1e9, by_complement)
        assert abs(pvalue - want) <= error < 1e-11 * want + 1e-12
    with np.errstate(all="ignore"):
        series = TableSeries(*posed(table, order), -np.log(want))
        (pvalue,), (error,) = series.tail(1e8, 0.5, roughest=0.5)
    assert abs(pvalue - want) <= error < 0.5 * want
    assert want < by_table_route(TableRoutes.bound, table, order)[0] < 2000 * want


@pytest.mark.parametrize("order", ORDERS.values())
def test_two_rows_and_a_thousand_columns(order):
    rng = np.random.default_rng(0)
    totals = 1 + rng.multinomial(4000, [1e-3] * 1000)
    first = rng.binomial(totals, 0.3)
    table = np.array([first, totals - first])
    result = two_way_test(table, order)
    assert result.pvalue_error < 1e-4 * result.pvalue
    drawn = rng.multivariate_hypergeometric(totals, first.sum(), 3000)
    values = values_of(np.stack([drawn, totals - drawn], axis=1), order)
    hits = int(np.sum(values >= values_of(table[None], order)))
    assert stats.binomtest(hits, 3000, result.pvalue).pvalue > 0.003


def test_our_draws_follow_the_law():
    tables, chances = all_tables((5, 4, 3), (6, 3, 2, 1))
    drawn = random_tables._large_tables(
        np.array([5, 4, 3]), np.array([6, 3, 2, 1]), 20_000, np.random.default_rng(0)
    )
    counts = [(drawn == table).all(axis=(1, 2)).sum() for table in tables]
    assert stats.chisquare(counts, 20_000 * chances).pvalue > 0.003


class TestLargeTables:
    RNG = np.random.default_rng(0)
    SPARSE = RNG.poisson(2, (30, 30))

    def test_exact_refuses_and_auto_simulates(self):
        with pytest.raises(ValueError, match=r"work limit.*method='auto'"):
            chi2_contingency(self.SPARSE, method="exact")
        assert chi2_contingency(self.SPARSE, lambda_=0).method == "monte_carlo"
        assert fisher_exact(self.SPARSE).method == "monte_carlo"
        result = chi2_contingency(self.SPARSE)
        seeded = stats.PermutationMethod(4000, random_state=np.random.default_rng(0))
        drawn = chi2_contingency(self.SPARSE, method=seeded)
        assert abs(result.pvalue - drawn.pvalue) < drawn.pvalue_error < 0.025

    @pytest.mark.parametrize("order", ORDERS.values())
    def test_a_strong_effect_does_not_stop_at_the_floor(self, order):
        table = self.SPARSE[:12, :12] + 10 * np.eye(12, dtype=int)
        result = two_way_test(table, order)
        assert result.method == "monte_carlo"
        assert 0 < result.pvalue < result.pvalue + result.pvalue_error < 1e-10

    @pytest.mark.parametrize("order", ORDERS.values())
    @pytest.mark.parametrize(("size", "mean"), [(100, 1e5), (7, 1e11), (2, 1e13)])
    def test_huge_counts(self, order, size, mean):
        table = np.random.default_rng(1).poisson(mean, (size, size))
        result = two_way_test(table, order)
        # SciPy's G cancels at the largest counts, where it is all but T.
        want = stats.chi2_contingency(
            table, False, int(order == 1 or mean > 1e6)
        ).pvalue
        assert_allclose(result.pvalue, want, rtol=2e-3)
        assert result.pvalue_error < 1e-4


class TestFromMargins:
    @pytest.mark.parametrize("lambda_", [1, 2 / 3, 0])
    def test_its_cumulants_are_those_of_a_full_listing(self, lambda_):
        def excess(scale):
            """n times the excess of three cumulants over chi-square's: true, ours."""
            rows, columns = (3 * scale, 7 * scale), (2 * scale, 3 * scale, 5 * scale)
            tables, chances = all_tables(rows, columns)
            values = values_of(tables, lambda_).astype(float)
            mean = chances @ values
            true = mean, *(chances @ (values - mean) ** j for j in (2, 3))
            law = from_margins(rows, columns, lambda_=lambda_)
            A = law.kwds["scale"] - 1
            ours = 2 * A, 8 * (A + law.B), 48 * (A + 2 * law.B + law.C)
            return 10 * scale * np.array([np.subtract(true, [2, 4, 16]), ours])

        # Richardson's step removes the next order.
        true, ours = 2 * excess(160) - excess(80)
        assert_allclose(true, ours, rtol=0.01, atol=0.01)

    def test_three_rows(self):
        rows, columns = (40, 30, 20), (42, 28, 20)
        tables, chances = all_tables(rows, columns)
        law, values = from_margins(rows, columns), values_of(tables, 1).astype(float)
        assert (law.df, law.reliable) == (4, True)
        assert_allclose(law.mean(), chances @ values, rtol=2e-4)
        assert_allclose(law.var(), chances @ values**2 - law.mean() ** 2, rtol=3e-3)

    def test_it_is_the_corrected_method(self):
        table = np.array(ROUTED[0])
        result = chi2_contingency(table, lambda_=0, method="corrected")
        law = from_margins([*table.sum(1), 0], table.sum(0), lambda_=0)
        assert_allclose(result.pvalue, law.sf(result.statistic), rtol=1e-13)

    def test_several_tables(self):
        law = from_margins([[30, 30], [40, 50]], [[20, 20, 20], [30, 60, 0]])
        assert list(law.df) == [2, 1]
        assert_allclose(law.sf(3)[1], from_margins([40, 50], [30, 60]).sf(3), 1e-13)

    def test_it_says_when_it_is_unreliable(self):
        with pytest.warns(AccuracyWarning, match="unreliable.*chi2_contingency"):
            assert not from_margins([50, 2, 1], [49, 3, 1]).reliable
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            table = [[9, 0], [0, 9]]
            assert chi2_contingency(table, method="corrected").pvalue > 0

    @pytest.mark.parametrize(
        ("rows", "columns", "message"),
        [
            ([5, 5], [5, 6], "sums to 10.0 but `columns` sums to 11"),
            ([0.5, 0.5], [0.5, 0.5], "`rows` must be whole counts"),
            ([5, 5], [10, 0], "`columns` must be whole counts"),
            ([5, -5], [5, 5], "`rows` must be finite"),
        ],
    )
    def test_bad_margins(self, rows, columns, message):
        with pytest.raises(ValueError, match=message):
            from_margins(rows, columns)
