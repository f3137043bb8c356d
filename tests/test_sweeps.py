"""A quick, seeded part of each sweep in `benchmarks/`.

Their truth is mostly the product's own listing with a larger budget, as each one says.
"""

from functools import partial
from itertools import islice

import numpy as np
import pytest

from benchmarks import (
    exact_error,
    far_tails,
    planning_error,
    second_order,
    strata,
    two_way_error,
)
from benchmarks.common import Coverage, exit_if_missed

pytestmark = pytest.mark.filterwarnings("ignore::corrchi2.AccuracyWarning")


@pytest.fixture
def rng():
    with np.errstate(all="ignore"):
        yield np.random.default_rng(0)


@pytest.mark.parametrize("test", ["Pearson's T", "lambda = 0"])
def test_one_way_tables(test):
    draw = partial(exact_error.few_categories, weights=exact_error.FEW["distinct"])
    assert exact_error.sweep(test, draw, test, 3, seed=1) == (3, 0)


def test_the_second_order(rng):
    cases, missed = np.sum(second_order.sweep(rng, 4, [(3,), (4,), (2, 3)]), axis=0)
    assert cases > 30
    assert missed == 0


def test_two_way_tables(rng):
    assert two_way_error.against_listing(rng, "uneven", "pearson", 1) == (1, 0)


def test_strata():
    assert strata.accuracy(cases=3) == (3, 0)


def test_guided_simulation(rng):
    source = far_tails.against_exact_routes(rng, far_tails.GROUPS["G and Fisher's"])
    for case in islice(source, 4):
        assert case.is_covered
        assert case.error < case.truth


def test_planning(rng):
    size, given_up, error, *_ = planning_error.critical_and_power(rng, "equal")
    assert size <= 1
    assert given_up < 1e-6
    assert error < 1e-4
    cases, missed = planning_error.sample_sizes(rng, 2, 1)
    assert cases >= 5
    assert missed == 0


@pytest.mark.parametrize("found", [Coverage(100, 1), Coverage(0, 0)])
def test_a_miss_or_an_empty_sweep_fails_the_command(found):
    exit_if_missed([Coverage(100, 0)])
    with pytest.raises(SystemExit, match="1"):
        exit_if_missed([found])
