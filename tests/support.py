"""Reference tables, named shapes and Hypothesis strategies."""

import importlib
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from corrchi2 import AccuracyWarning, chi2_contingency, fisher_exact, from_multinomial

DATA = Path(__file__).parent / "data"
BENFORD = np.log10(1 + 1 / np.arange(1, 10))
# The orderings of two-way tables, by their names in the reference files.
ORDERS = {"pearson": 1, "g": 0, "probability": "probability"}
POINTWISE = ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"]

# One for each way in which the cover and the floor depart from the paper's formula.
SHAPES = {
    "untouched": (5, -0.025, 0.092),
    "late start": (15, 0.085, 1.54),
    "floor": (2, -0.0125, 0.0),
    "gap": (4, 0.597, 1.054),
    "late start and floor": (6, -3.0, -0.5),
    "late start and gap": (7, 1.0, 3.5),
    "gap and floor": (5, 4.0, -0.1),
    "floor, then a gap": (4, 3.0, 1.0),
    "floor over the gap": (2, -0.1, 0.003),
    "floor twice": (5, 6.0, -0.5),
    "start past the peak": (3, 2.0, 30.0),
    "gap in the far tail": (2, -0.02, 0.001),
    "no constant term": (9, 0.0, 1.0),
    "fractional k": (7.5, 0.2, -0.3),
    "k near 1": (1.2, 0.05, 0.02),
    "large k": (200, 2.246, 20.576),
}


class _Absent:
    def __init__(self, name):
        self._name = name

    def __getattr__(self, attribute):
        if attribute.startswith("_"):  # as pytest asks while it collects
            raise AttributeError(attribute)
        pytest.skip(f"{self._name} is not installed", allow_module_level=True)


def optional(name):
    """Return a library that 32-bit Python lacks. There, a test that uses it skips."""
    try:
        return importlib.import_module(name)
    except ImportError:
        return _Absent(name)


pl, pa, pc = map(optional, ["polars", "pyarrow", "pyarrow.compute"])


def reference(name):
    return json.loads((DATA / f"{name}.json").read_text())


def quiet_null(p, n):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return from_multinomial(p, n)


def _shapes_of(p, n):
    return quiet_null(p, n).args


weights = st.lists(st.floats(1, 100), min_size=2, max_size=20)
coefficient = st.one_of(st.floats(-1, 1), st.floats(-5, 5), st.floats(-300, 300))
categories = st.one_of(st.integers(2, 40), st.floats(1.05, 40), st.floats(40, 1e4))
wild_shapes = st.tuples(categories, coefficient, coefficient)
real_shapes = st.builds(_shapes_of, weights, st.integers(1, 10**6))
shapes = st.one_of(wild_shapes, real_shapes)


def quietly(test, container):
    """Return the asymptotic result, or None if the test warns or refuses."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = test(container, method="asymptotic")
        except (TypeError, ValueError) as error:
            assert "`" in str(error), "the message names the argument"  # noqa: PT017
            return None
    return None if caught else result


def two_way_test(table, order, **options):
    if order == "probability":
        return fisher_exact(table, **options)
    return chi2_contingency(table, lambda_=order, **options)
