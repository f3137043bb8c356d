"""ExactNull against rational arithmetic, reference values and simulation.

Literal p-values are sums over every table, by a script apart from the product.
"""

import copy
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import AccuracyWarning, ExactNull, from_multinomial
from tests.oracles.corrected import mp
from tests.oracles.one_way import equal_law, listed_law, statistic
from tests.support import BENFORD, reference

weight = st.one_of(
    st.integers(1, 4),
    st.integers(1, 1000).map(lambda j: j + 2**0.5),
    st.integers(-50, 50).map(lambda j: 1 + j * 2.0**-14),
    st.sampled_from([2.0**-9, 3.0**-12]),
)
small_nulls = st.tuples(st.lists(weight, min_size=2, max_size=6), st.integers(1, 7))


def resolved(values):
    """Tell which values are further from the one below than the tolerance for ties."""
    return np.diff(values, prepend=-1) > 1e-9 * values


@given(small_nulls)
@example(([1, 3.0**-12, 3.0**-12, 3.0**-12], 1))  # a lattice that starts just above 0
def test_every_value_of_a_small_null(null):
    values, tails = listed_law(*null)
    exact, apart = ExactNull(np.multiply(null[0], 2.0**30), null[1]), resolved(values)
    assert_allclose(exact.pvalue(values[apart]), tails[apart], rtol=1e-12)
    between = (values[1:] + values[:-1])[apart[1:]] / 2
    assert_allclose(exact.pvalue(between), tails[1:][apart[1:]], rtol=1e-12)
    assert exact.pvalue(values[-1] * (1 + 1e-9)) == 0


@settings(max_examples=20)
@given(small_nulls, st.floats(1e-6, 0.999))
def test_critical_values_of_a_small_null(null, alpha):
    values, tails = listed_law(*null)
    want = values[tails > alpha * (1 + 1e-12)][-1]
    got = ExactNull(np.multiply(null[0], 2.0**30), null[1]).critical_value(alpha)
    assert_allclose(got, want, rtol=1e-10)
    assert got >= want


def test_a_level_that_equals_a_tail_probability_is_met():
    null = ExactNull([1, 2, 1], 8)
    levels = [[0.0390625, 0.039], [0.0595703125, 0.0595]]
    values, tails = listed_law([1, 2, 1], 8)
    want = [[values[tails > alpha][-1] for alpha in row] for row in levels]
    assert len(np.unique(want)) == 3
    assert_allclose(null.critical_value(levels), want, rtol=1e-12)


@pytest.mark.parametrize("row", reference("exact"), ids=lambda row: row["kind"])
def test_reference_table(row):
    counts, weights = row["observed"], row["weights"]
    k, n = len(counts), sum(counts)
    listable = mp.binomial(n + k - 1, n) < 1e10
    on_lattice = row["kind"] in ("equal", "integer ratio")
    got = ExactNull(weights, n).pvalue(float(statistic(counts, weights)))
    assert_allclose(got, row["pvalue"], rtol=1e-9 if listable or on_lattice else 1e-4)


@pytest.mark.parametrize(("k", "n"), [(10, 40), (37, 40), (365, 35)])
def test_equal_probabilities_out_to_the_last_value(k, n):
    values, tails = equal_law(k, n)
    chosen = np.unique(np.geomspace(1, values.size, 20).astype(int) - 1)
    got = ExactNull([1] * k, n).pvalue(values[chosen])
    assert tails[chosen].min() < 1e-30
    assert_allclose(got, tails[chosen], rtol=1e-9)


@pytest.mark.parametrize("spread", [1e-5, 1e-9])
def test_nearly_equal_probabilities_split_the_atoms(spread):
    values, tails = equal_law(30, 40)
    null = ExactNull(1 + spread * np.random.default_rng(0).random(30), 40)
    between = (values[19:22] + values[20:23]) / 2
    assert_allclose(null.pvalue(between), tails[20:23], rtol=1e-4)
    # An atom now lies on both sides of its old place.
    share = (null.pvalue(values[20]) - tails[21]) / (tails[20] - tails[21])
    assert 0.4 < share < 0.6


def test_a_very_rare_category_that_was_hit():
    k, n, rare = 30, 41, 1e-9
    values, tails = equal_law(k, n - 1)
    p = [rare] + [(1 - rare) / k] * k
    # The statistic with one count in the rare category and T' in the others.
    rest = (values[19] + values[20]) / 2
    t = 1 / (n * rare) + (rest + n - 1) * (n - 1) / (n * (1 - rare)) - n
    want = stats.binom.pmf(1, n, rare) * tails[20] + stats.binom.sf(1, n, rare)
    assert_allclose(ExactNull(p, n).pvalue(t), want, rtol=1e-9)


@pytest.mark.parametrize(("p", "heads"), [(0.5, 500_040_000), (0.3, 300_100_000)])
def test_a_billion_tosses(p, heads):
    n, mean = 10**9, round(p * 10**9)

    def tail(first, step):
        log_first = mp.log(mp.binomial(n, first)) + first * mp.log(p)
        log_first += (n - first) * mp.log1p(-p)
        x = first + step * np.arange(200_000, dtype=np.longdouble)
        odds = np.longdouble(p) / (1 - np.longdouble(p))
        ratios = (n - x) / (x + 1) * odds if step > 0 else x / (n - x + 1) / odds
        return float(mp.exp(log_first)) * float(1 + np.cumprod(ratios).sum())

    want = tail(heads, 1) + tail(2 * mean - heads, -1)
    t = (heads - mean) ** 2 / (n * p * (1 - p))
    assert_allclose(ExactNull([p, 1 - p], n).pvalue(t), want, rtol=1e-9)


@pytest.mark.parametrize(
    ("weights", "n"),
    [
        (np.random.default_rng(1).uniform(1, 3, 200), 200),
        (np.random.default_rng(2).uniform(1, 3, 90), 2000),
        (np.ones(256), 4096),
    ],
    ids=["k=200", "k=90", "k=256"],
)
def test_large_nulls_against_simulation(weights, n):
    p, draws = weights / weights.sum(), 20_000
    tables = np.random.default_rng(0).multinomial(n, p, draws)
    simulated = ((tables - n * p) ** 2 / (n * p)).sum(axis=1)
    t = stats.chi2.isf([0.5, 0.02], p.size - 1)
    got = ExactNull(p, n).pvalue(t)
    share = (simulated[:, None] >= t).mean(axis=0)
    assert (abs(got - share) < 3.5 * np.sqrt(got * (1 - got) / draws)).all()


def test_a_large_sample_agrees_with_the_corrected_law_in_little_memory():
    t = np.array([7.0, 26.0])
    tracemalloc.start()
    got = ExactNull(BENFORD, 10**5).pvalue(t)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8
    assert_allclose(got, from_multinomial(BENFORD, 10**5).sf(t), rtol=1e-5)
    assert abs(got[1] / stats.chi2.sf(26, 8) - 1) > 1e-4


def test_a_critical_value_near_overflow():
    # One hit in the rare category is likelier than this level, and two are not.
    critical = ExactNull([1, 1, 1, 3e-290], 5).critical_value(1e-300)
    assert_allclose(critical, 1 / 5e-290, rtol=1e-12)


def test_critical_value_of_a_smooth_law():
    null = ExactNull(BENFORD, 500)
    assert_allclose(null.pvalue(null.critical_value(0.01)), 0.01, rtol=1e-4)


def test_shapes_and_special_values():
    null = ExactNull({"a": 1, "b": 2, "c": 0, "d": 2, "e": 1}, 12.0)
    assert (null.k, null.df, null.n) == (4, 3, 12)
    assert repr(null) == "ExactNull(p=[0.1667, 0.3333, 0.3333, 0.1667], n=12)"
    t = [[-np.inf, -1, 0], [np.nan, 1e300, np.inf]]
    assert_array_equal(null.pvalue(t), [[1, 1, 1], [np.nan, 0, 0]])
    assert type(null.pvalue(3)) is type(null.critical_value(0.05)) is np.float64
    assert null.pvalue([]).shape == null.critical_value([]).shape == (0,)


def test_results_do_not_depend_on_earlier_calls_or_threads():
    t = np.linspace(9, 12, 8)
    want = [ExactNull(BENFORD, 150).pvalue(value) for value in t[[0, -1]]]
    null = ExactNull(BENFORD, 150)
    with ThreadPoolExecutor(4) as pool:
        got = list(pool.map(null.pvalue, t))
    assert_allclose([got[0], got[-1]], want, rtol=1e-12)
    for twin in copy.deepcopy(null), pickle.loads(pickle.dumps(null)):
        assert_allclose(twin.pvalue(t), got, rtol=1e-12)


def test_many_very_rare_categories():
    rare, n = 1e-9 * (1 + np.arange(6) * 1e-6), 1000
    p = np.append(BENFORD * (1 - rare.sum()), rare)
    # With one hit, what the others must add on the scale of their own null.
    left = (1e6 + 5 + n - 1 / (n * rare)) * n * (1 - rare.sum()) / (n - 1) - (n - 1)
    one_hit = stats.binom.pmf(1, n, rare.sum()) * rare / rare.sum()
    want = one_hit @ from_multinomial(BENFORD, n - 1).sf(left)
    want += stats.binom.sf(1, n, rare.sum())
    assert_allclose(ExactNull(p, n).pvalue(1e6 + 5), want, rtol=1e-4)


def test_a_far_tail_that_one_overfull_category_makes():
    # Sum over the count of the rarest digit. The others then expect 40 or more each.
    n, t, last = 1000, 1500, BENFORD[-1]
    counts = np.arange(280, 340)
    left = t - (counts - n * last) ** 2 / (n * last * (1 - last))
    left *= n * (1 - last) / (n - counts)
    rest = from_multinomial(BENFORD[:-1] / (1 - last), n - counts).sf(left)
    want = stats.binom.pmf(counts, n, last) @ rest
    assert_allclose(ExactNull(BENFORD, n).pvalue(t), want, rtol=1e-3)


def test_a_rough_value_comes_with_a_warning():
    # Hundreds of very rare categories leave more gaps in T than any route can afford.
    rare = 1e-9 * (1 + np.arange(300) * 1e-7)
    null = ExactNull(np.append(BENFORD, rare), 1000)
    with pytest.warns(AccuracyWarning, match="imprecise") as caught:
        assert null.pvalue(1e6 + 5) > 0
    assert [warning.filename for warning in caught] == [__file__]


def test_a_smooth_null_is_not_refused_for_its_size():
    got = ExactNull(BENFORD, 10**13).pvalue([5, 20])
    assert_allclose(got, stats.chi2.sf([5, 20], 8), rtol=1e-6)


@pytest.mark.parametrize(
    ("p", "n", "remedy"),
    [
        (BENFORD, 1e17, "from_multinomial"),
        ([1, 1], 1e15, "from_multinomial"),
        (np.arange(1, 2 * 10**5), 10**6, "simulates"),
    ],
)
def test_work_past_the_limit_is_refused(p, n, remedy):
    with pytest.raises(ValueError, match=f"work limit.*{remedy}"):
        ExactNull(p, n)


def test_bad_arguments():
    for p, n in ([[1, 1], [1, 2]], 5), ([1, 1], [5, 6]):
        with pytest.raises(ValueError, match="one null"):
            ExactNull(p, n)
    with pytest.raises(ValueError, match="missing"):
        ExactNull([0.5, 0.4], 10)
    for alpha in 0, 1, 5, np.nan, [0.05, -1]:
        with pytest.raises(ValueError, match="`alpha` must lie strictly between"):
            ExactNull([1, 1], 5).critical_value(alpha)


@pytest.mark.parametrize(("weights", "n"), [([1, 2, 1], 8), ([1, 2**0.5, 3, 5], 12)])
def test_median_interval_and_logcdf(weights, n):
    values, tails = listed_law(weights, n)
    up_to = 1 - np.append(tails[1:], 0)
    null = ExactNull(weights, n)
    low, median, high = values[up_to.searchsorted([0.15, 0.5, 0.85])]
    assert null.median(len(weights) - 1) == pytest.approx(median, rel=1e-11)
    assert_allclose(null.interval(0.7), [low, high], rtol=1e-11)
    assert_allclose(null.interval([0.7, 1]), [[low, 0], [high, np.inf]], rtol=1e-11)
    assert_allclose(null.logcdf(values[1:]), np.log1p(-tails[1:]), rtol=1e-9)
    assert null.logcdf(0) == -np.inf
    with pytest.raises(ValueError, match="`confidence` is 95"):
        null.interval(95)


def test_logcdf_warns_where_the_lower_tail_has_no_digit():
    null = ExactNull(np.arange(1, 16), 1000)
    assert null.logcdf(5) == pytest.approx(stats.chi2.logcdf(5, 14), rel=0.01)
    with pytest.warns(AccuracyWarning, match="lower tail is imprecise"):
        null.logcdf(0.5)


def test_many_points_and_levels_share_their_work():
    weights = [1, 2**0.5, 3, 5]
    values, tails = listed_law(weights, 14)
    x = np.random.default_rng(0).uniform(0, 30, 20_000)
    null = ExactNull(weights, 14)
    assert_allclose(null.sf(x), tails[values.searchsorted(x)], rtol=1e-10)
    assert_allclose(null.sf(values.repeat(30)), tails.repeat(30), rtol=1e-10)
    levels = np.random.default_rng(1).uniform(0.001, 0.999, (20, 15))
    critical = values[(-tails).searchsorted(-levels) - 1]
    assert_allclose(null.isf(levels), critical, rtol=1e-11)
