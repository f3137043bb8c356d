"""The summary of a batch: its smallest p-values, adjusted for their number."""

import numpy as np

from corrchi2._results import formats
from corrchi2._results.facts import Facts
from corrchi2._results.naming import table_names
from corrchi2._results.text.grids import MOST_LINES
from corrchi2._results.text.typesetting import Grid
from corrchi2._typing import Array

_TOP = 20  # of a batch that is too long to show whole


def ranked(facts: Facts) -> tuple[Grid, list[tuple[str, str]]]:
    """Return a line for each of the smallest p-values, and what they add up to."""
    answers = facts.answers
    adjusted = _adjusted_logs(facts)
    order = np.argsort(answers.logpvalue, kind="stable")
    shown = order if order.size <= MOST_LINES else order[:_TOP]
    names = table_names(facts.batch_shape, facts.notes.batch_labels)
    is_ratio = str(facts.notes.order).endswith("odds ratio")
    statistic = "odds ratio" if is_ratio else "statistic"
    grid = [["table", "n", statistic, "df", "p-value", "adjusted", "method"]]
    grid[0].append(facts.effect_name)
    for i in shown:
        table = answers.table[i]
        p = answers.at(i)
        is_impossible = facts.pearson[table] == np.inf
        scaled = p._replace(
            log=adjusted[i], log_error=p.log_error - p.log + adjusted[i]
        )
        grid.append(
            [
                names[table],
                formats.count(facts.n[table]),
                formats.measure(facts.tested[i]),
                formats.count(answers.df[i]),
                formats.bare_pvalue(p, is_impossible),
                formats.bare_pvalue(scaled, is_impossible),
                str(answers.method[i]),
                formats.effect(facts.effect_size[table]),
            ]
        )
    return grid, _findings(facts, adjusted, shown.size)


def _findings(facts: Facts, adjusted: Array, shown: int) -> list[tuple[str, str]]:
    tests = np.count_nonzero(~np.isnan(adjusted))
    passed = np.count_nonzero(adjusted < np.log(formats.LEVEL))
    how = "for the false discovery rate, by the method of Benjamini and Hochberg"
    if adjusted.size > len(facts.n):
        how += ", for each ddof apart"
    findings = [
        ("Adjusted", how),
        ("Pass", f"{passed:,} of {tests:,} tests have adjusted p < {formats.LEVEL}"),
    ]
    if shown < adjusted.size:
        findings.append(("Shown", f"the {shown} smallest p-values"))
    if tests < adjusted.size:
        findings.append(("Left out", f"{adjusted.size - tests:,} with no p-value"))
    return findings


def _adjusted_logs(facts: Facts) -> Array:
    """Return the logs of Benjamini and Hochberg's adjusted p-values."""
    logs = facts.answers.logpvalue
    adjusted = np.full(logs.size, np.nan)
    if not logs.size:
        return adjusted
    by_table = np.argsort(facts.answers.table, kind="stable")
    for family in by_table.reshape(len(facts.n), -1).T:
        known = family[~np.isnan(logs[family])]
        falling = known[np.argsort(-logs[known])]
        scaled = logs[falling] + np.log(known.size / np.arange(known.size, 0, -1))
        adjusted[falling] = np.minimum.accumulate(scaled)
    return adjusted
