"""The policies are what runs, and the log shows it."""

import logging

import pytest

from corrchi2 import chi2_contingency, chisquare
from corrchi2._engine.two_way import policy

HAIR_AND_EYES = [[68, 20, 15, 5], [119, 84, 54, 29], [26, 17, 14, 14], [7, 94, 10, 16]]


def logged(caplog, test, *args, **options):
    with caplog.at_level(logging.DEBUG, logger="corrchi2"):
        result = test(*args, **options)
    return result, [record.args for record in caplog.records]


@pytest.mark.parametrize(
    ("options", "caller"), [({}, "default"), ({"rtol": 1e-3}, "rtol")]
)
def test_the_steps_run_from_top_to_bottom(caplog, options, caller):
    _, lines = logged(caplog, chi2_contingency, HAIR_AND_EYES, **options)
    tiers = {"at once": policy.AT_ONCE} | {x.name: y for x, y in policy.POLICY.items()}
    listed = [
        (tier, step.route.__name__)
        for tier, steps in tiers.items()
        for step in steps
        if caller in step.only
    ]
    assert [(tier, route) for tier, route, *_ in lines] == listed


def test_a_line_has_the_tier_the_time_and_the_answer(caplog):
    result, lines = logged(caplog, chisquare, [14, 9, 11, 10, 15, 1])
    assert lines[0][3] == "declined"
    tier, route, ms, outcome = lines[-1]
    assert (tier, route) == ("instant", "listing")
    assert ms > 0
    assert outcome.startswith(f"p = {result.pvalue:.6g} ")


def test_a_stack_logs_how_many_were_answered(caplog):
    logged(caplog, chisquare, [[5, 9]] * 7, axis=1)
    assert caplog.messages[0].endswith("answered 7 of 7")


def test_nothing_is_timed_while_the_log_is_off(monkeypatch, caplog):
    monkeypatch.setattr("corrchi2._engine.ladder.climb.time", None)
    with caplog.at_level(logging.INFO, logger="corrchi2"):
        assert chisquare([5, 9, 2]).method == "exact"
    assert not caplog.records
