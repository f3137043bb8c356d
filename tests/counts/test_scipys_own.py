"""SciPy's own tests of both functions, with ours in their place."""

import inspect
from functools import partial

import pytest
from scipy import stats

import corrchi2

contingency = pytest.importorskip("scipy.stats.tests.test_contingency")
others = pytest.importorskip("scipy.stats.tests.test_stats")

# What these assert is a departure that docs/reference/departures.md lists, or is seeded
# for the way that SciPy permutes, or asks for the last bit.
DEPARTURES = {
    "test_chi2_contingency_bad_args",  # an empty column
    "test_resampling_invalid_args",
    "test_input_validation_edge_cases_rxc",
    "test_resampling_randomized",
    "test_resampling_2x2",
    "test_resampling_rxc",
    "test_exact_permutation",
}
HAS_METHOD = "method" in inspect.signature(stats.fisher_exact).parameters
if not HAS_METHOD:  # before 1.15, which refused all but 2 x 2
    DEPARTURES.add("test_raises")


def cases():
    holders = [others.TestFisherExact(), contingency]
    if hasattr(contingency, "TestChi2Contingency"):
        holders[1] = contingency.TestChi2Contingency()
    for holder in holders:
        for name, test in inspect.getmembers(holder, callable):
            is_ours = holder is not contingency or "chi2" in name
            if name.startswith("test_") and is_ours and name not in DEPARTURES:
                marks = getattr(test, "pytestmark", [])
                values = [x.args[1] for x in marks if x.name == "parametrize"]
                for args in zip(*values, strict=True) if values else [()]:
                    yield pytest.param(partial(test, *args), id=f"{name}{args or ''}")


@pytest.mark.filterwarnings("ignore:.*nothing is compared")
@pytest.mark.parametrize("case", list(cases()))
def test_it_passes(case, monkeypatch):
    asymptotic = partial(corrchi2.chi2_contingency, method="asymptotic")
    monkeypatch.setattr(contingency, "chi2_contingency", asymptotic)
    monkeypatch.setattr(stats, "fisher_exact", corrchi2.fisher_exact)
    case()


@pytest.mark.skipif(not HAS_METHOD, reason="needs SciPy 1.15")
def test_a_seed_gives_scipys_simulation():
    table = [[5, 5, 5], [8, 3, 0], [1, 4, 9]]
    ours, theirs = (
        (
            library.chi2_contingency(
                table, False, method=stats.MonteCarloMethod(rng=3)
            ),
            library.fisher_exact(table, method=stats.MonteCarloMethod(rng=3)),
        )
        for library in (corrchi2, stats)
    )
    assert [x.pvalue for x in ours] == [x.pvalue for x in theirs]
