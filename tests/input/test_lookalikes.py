"""Input that looks like another kind is read by its types, or gets a message."""

import datetime
import io
from collections import Counter, namedtuple
from contextlib import nullcontext
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrchi2 import (
    AccuracyWarning,
    binned_test,
    chi2_contingency,
    chisquare,
    fisher_exact,
)
from tests.support import pl, quietly

two_way = partial(chi2_contingency, method="asymptotic")
one_way = partial(chisquare, method="asymptotic")
YES_NO = [[12, 30], [18, 25]]
TELLING = ["N", "n", "len", "freq", "a_count", "total", "10", "50", "", "Unnamed: 0", 7]
names = st.one_of(st.sampled_from(TELLING), st.text("abxyz", min_size=2, max_size=4))


def warns(match):
    return pytest.warns(AccuracyWarning, match=match)


def could_be_codes(column):
    """Such a column can prove a guess: it repeats, or has even or round steps."""
    steps = np.diff(np.sort(column))
    if len(column) == 2:
        return steps[0] <= 1
    return len(set(steps)) == 1 or not steps.all() or not (column % 5).any()


def test_plain_numbers_are_scipys_table_or_get_a_message():
    outcomes = Counter()

    @settings(max_examples=200)
    @given(st.lists(names, min_size=2, max_size=4, unique=True), st.integers(0, 2**32))
    def check(header, seed):
        rng = np.random.default_rng(seed)
        table = rng.integers(1, rng.choice([10, 90]), (rng.integers(2, 6), len(header)))
        while could_be_codes(table[:, 0]):
            table[:, 0] = rng.integers(1, 10, len(table))
        rows = len(table)
        index = [range(rows), rng.permutation(99)[:rows], [*"pqrst"[:rows]]]
        dtypes = rng.choice(["int64", "uint32", "float64", "UInt32"], len(header))
        frame = pd.DataFrame(table, index[rng.integers(3)], header)
        frames = [frame.astype(dict(zip(header, dtypes, strict=True)))]
        # In polars, one last UInt32 that is not called "len" proves nothing.
        columns = dict(zip(map(str, header), table.T, strict=True))
        if len(columns) == len(header) and header[-1] != "len" and "" not in header:
            last = pl.nth(-1).cast([pl.UInt32, pl.Int64][rng.integers(2)])
            frames.append(pl.DataFrame(columns).with_columns(last))
        for frame in frames:
            for ours, theirs in (
                (chi2_contingency, stats.chi2_contingency),
                (chisquare, stats.chisquare),
            ):
                result = quietly(ours, frame)
                outcomes[result is not None] += 1
                if result:
                    want = theirs(table).statistic
                    assert_allclose(result.statistic, want, 1e-10, 1e-12)

    check()
    assert outcomes[True] > 2 * outcomes[False] > 0


@pytest.mark.parametrize(
    ("test", "frame"),
    [
        (two_way, pd.DataFrame([[9, 2, 3], [1, 8, 7]], columns=["off", "10", "50"])),
        (one_way, pd.DataFrame({"men": [31, 12], "N": [14, 40]})),
        (
            two_way,
            pl.DataFrame({"a": [31, 12], "b": [14, 40], "c": [5, 9]}).cast(
                {"c": pl.UInt32}
            ),
        ),
        (two_way, pl.read_csv(b",y,n\n3,12,30\n7,18,25")),
    ],
)
def test_an_unproved_guess_warns(test, frame):
    with warns("read as labels, which is a guess.*set_index.*NumPy array"):
        test(frame)
    assert_array_equal(test(frame.to_numpy()).observed, frame.to_numpy())


TALLIES = {
    "Counter": lambda x: pd.Series(Counter(x)),
    "sorted": lambda x: pd.Series(x).value_counts().sort_index(),
    "reindexed": lambda x: pd.Series(x).value_counts().reindex(range(x[0], x[-1] + 1)),
    "sizes": lambda x: pd.Series(x).groupby(x).size(),
}


class TestSeries:
    @pytest.mark.parametrize("kind", TALLIES)
    @pytest.mark.parametrize("first", [0, 1])
    def test_they_are_aligned_by_label(self, kind, first):
        x = np.repeat(first + np.arange(3), [9, 14, 11]).tolist()
        y = np.repeat(first + np.arange(1, 4), [20, 8, 13]).tolist()
        # Only value_counts() proves that an unnamed index of integers holds labels.
        is_proved = kind in ("sorted", "reindexed")
        with nullcontext() if is_proved else warns("may only number their rows"):
            result = two_way([TALLIES[kind](x), TALLIES[kind](y)])
        assert_array_equal(result.observed, [[9, 14, 11, 0], [0, 20, 8, 13]])

    def test_frequency_tables_with_no_label_in_common(self):
        tallies = [TALLIES["sorted"](x * 5) for x in ([1, 2], [3, 4])]
        with warns(r"shares no label.*fillna\(0\)"):
            result = two_way(tallies)
        assert_array_equal(result.observed, [[5, 5, 0, 0], [0, 0, 5, 5]])
        assert two_way(pd.DataFrame(tallies).fillna(0)).statistic == result.statistic

    def test_sums_with_no_label_in_common(self):
        sums = [pd.Series({"a_y": 48, "a_n": 52}), pd.Series({"b_y": 51, "b_n": 49})]
        with warns("shares no label"):
            two_way(sums)
        with warns("by position"):
            assert_array_equal(one_way(sums).observed, [[48, 52], [51, 49]])

    @pytest.mark.parametrize("name", [None, "count", "people"])
    def test_slices_go_by_position(self, name):
        column = pd.Series([12, 30, 18, 25], name=name)
        with warns("by position.*to_numpy"):
            assert_array_equal(two_way([column[:2], column[2:]]).observed, YES_NO)
        with warns("by position.*to_numpy"):
            result = one_way(column[:2], p=column[2:])
        assert result == one_way([12, 30], p=[18, 25])

    def test_the_same_index_may_repeat(self):
        rows = [pd.Series(row, ["a", "a"]) for row in YES_NO]
        assert_array_equal(one_way(rows).observed, YES_NO)


RAW = pd.DataFrame({"arm": [*"ABC"] * 30, "ok": np.arange(90) % 7 < 3}).iloc[4:]


@pytest.mark.parametrize(
    "table",
    [
        {"arm": [*"ABC"], "yes": [60, 45, 40], "total": [100, 100, 100]},
        {"yes": [60, 45], "Total visitors": [100, 90]},
        pd.DataFrame({"trials": [90, 100], "won": [60, 45]}),
        pd.DataFrame({"up": [20, 31], "sown": [48, 48]}),
        RAW.groupby("arm").ok.agg(["sum", "count"]),
        pl.DataFrame(RAW.to_dict("list")).group_by("arm").agg(pl.sum("ok"), pl.len()),
    ],
)
def test_successes_beside_their_totals(table):
    with warns(r"may be the total.*difference.*\d+ - \d+ = \d+"):
        result = two_way(table)
    assert two_way(table, axes=(0, 1)).statistic == result.statistic


@pytest.mark.parametrize(
    "header", [["Y", "N"], ["n_yes", "n_no"], ["total_won", "total_lost"]]
)
def test_two_categories_of_which_one_is_larger(header):
    assert_array_equal(two_way(pd.DataFrame(YES_NO, columns=header)).observed, YES_NO)


@pytest.mark.parametrize("first", ["1", "A"])
@pytest.mark.parametrize("name", ["count", "people"])
def test_counts_as_text_after_spaces(first, name):
    text = f"arm,grade,{name}\n{first}, 1, 30\n{first}, 2, 9\n2, 1, 8\n2, 2, 41"
    with pytest.raises(TypeError, match=f"counts as text in its column '{name}'"):
        two_way(pl.read_csv(io.StringIO(text)))


def test_text_that_is_labels():
    digits = pd.DataFrame({"a": list("12312312"), "b": list("11223331")})
    assert_array_equal(two_way(digits).observed, pd.crosstab(digits.a, digits.b))
    wide = pd.DataFrame(YES_NO, columns=["y", "n"])
    for frame in (
        wide.assign(year=["2020", "2021"]),
        wide.assign(site=["a", "b"], year="2020"),
    ):
        assert_array_equal(two_way(frame).observed, YES_NO)
    histogram = pl.Series([0.5] * 9 + [1.5] * 12).hist([0, 1, 2])
    assert_array_equal(one_way(histogram).observed, [9, 12])


@pytest.mark.parametrize("first", [0, 1])
def test_raw_codes_with_many_levels(first):
    rng = np.random.default_rng(0)
    shops = {"shop": np.arange(300) % 120, "label": first + rng.integers(2, size=300)}
    with warns("raw observations"):
        two_way(pd.DataFrame(shops))


@pytest.mark.parametrize("seed", range(20))
def test_lots_of_seeds(seed):
    up = np.random.default_rng(seed).binomial(10, 0.85, 12)
    lots = pd.DataFrame({"up": up, "down": 10 - up})
    for frame in lots, lots.rename(index="lot {}".format):
        assert_array_equal(two_way(frame).observed, lots)


class TestTimes:
    DAYS = np.repeat([1, 2, 3], [11, 7, 14])

    @pytest.mark.parametrize("hold", [np.asarray, list, pd.Series, pl.Series])
    @pytest.mark.parametrize(
        "zero", [datetime.timedelta(), datetime.datetime(1970, 1, 1)]
    )
    def test_they_are_labels(self, hold, zero):
        kind = "m8" if isinstance(zero, datetime.timedelta) else "M8"
        column = hold(self.DAYS.astype(f"{kind}[D]").astype(f"{kind}[ns]"))
        null = {zero + datetime.timedelta(day): day for day in (3, 2, 1)}
        assert one_way(column, p=null) == one_way([11, 7, 14], p=[1, 2, 3])

    @pytest.mark.parametrize("hold", [np.asarray, pd.Series])
    def test_durations_are_weights_in_a_null(self, hold):
        exposure = hold(np.array([1, 2, 3], "m8[h]").astype("m8[ns]"))
        assert one_way([11, 7, 14], p=exposure) == one_way([11, 7, 14], p=[1, 2, 3])


def test_containers_with_unusual_parts():
    scalars = namedtuple("Scalars", "counts elements")(12, 30)
    assert one_way(scalars) == one_way([12, 30])
    rows = namedtuple("Rows", "counts others")(*YES_NO)
    assert_array_equal(two_way(rows).observed, YES_NO)
    assert one_way(pd.Series([*"ab"] * 9, name=pd.NA)).n == 18
    assert binned_test(pd.Series([0.1, 0.7], name=pd.NA), stats.uniform()).n == 2
    pairs = pl.DataFrame({"a": [*"xxy"] * 8, "b": [*"uv"] * 12}).to_struct()
    assert_array_equal(two_way(pairs.value_counts()).observed, [[8, 8], [4, 4]])


class TestAdvice:
    def test_a_row_for_each_fourfold_table(self):
        frame = pd.DataFrame([[6, 2, 1, 4], [3, 5, 7, 2]], columns=[*"abcd"])
        with pytest.raises(ValueError, match=r"reshape\(-1, 2, 2\) with axes"):
            fisher_exact(frame, "greater")
        stack = np.asarray(frame).reshape(-1, 2, 2)
        assert fisher_exact(stack, "greater", axes=(1, 2)).pvalue.shape == (2,)

    @pytest.mark.parametrize("hold", [list, pd.Series])
    @pytest.mark.parametrize("name", ["p", "f_exp"])
    def test_raw_digits(self, hold, name):
        with pytest.raises(ValueError, match="count them first"):
            chisquare(hold([1, 2, 1, 3] * 5), **{name: {1: 10, 2: 5, 3: 5}})

    @pytest.mark.parametrize("counts", [[9, 4, 7], {1: 9, 2: 4, 3: 7}])
    def test_a_frame_as_the_null(self, counts):
        frame = pd.DataFrame({"digit": [1, 2, 3], "share": [0.5, 0.3, 0.2]})
        with pytest.raises(ValueError, match=r"dict\(zip\(frame\['digit'\]"):
            chisquare(counts, p=frame)


@pytest.mark.parametrize("header", [["N", "n"], ["freq", "size"]])
def test_of_two_names_for_counts_the_first_proves_nothing(header):
    with pytest.warns(AccuracyWarning):
        one_way(pd.DataFrame([[9, 1], [2, 2], [4, 3]], columns=header))
