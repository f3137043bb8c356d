"""The summary of a result: the question, the table, the answer and what stands out."""

import math

import numpy as np

from corrchi2._engine.strata import common_odds
from corrchi2._results import formats, odds
from corrchi2._results.facts import Facts, StratifiedFacts
from corrchi2._results.naming import as_text, as_texts
from corrchi2._results.text import grids, ranking, strata
from corrchi2._results.text.document import Summary
from corrchi2._results.text.standouts import standing_out
from corrchi2._results.verdict import Verdict, why_untested
from corrchi2._results.view import View


def summarize(facts: Facts) -> Summary:
    """Return the summary of one table, or the smallest p-values of a batch."""
    if facts.answers.pvalue.size != 1:
        title = f"{_question(facts)} Results for {len(facts.n):,} tables:"
        return Summary(title, *ranking.ranked(facts))
    if isinstance(facts, StratifiedFacts):
        return Summary(
            _question(facts), strata.grid(facts), _lines(strata.findings(facts))
        )
    view = View(facts)
    findings = _lines(_findings(facts, view))
    if not facts.is_two_way:
        grid = grids.categories(view, _variable(facts) or "category")
        return Summary(_question(facts), grid, findings)
    percentages = [grids.row_percentages(view)] if facts.n[0] > 0 else []
    return Summary(_question(facts), grids.contingency(view), findings, percentages)


def _findings(facts: Facts, view: View) -> dict[str, list[str]]:
    if reason := why_untested(facts):
        return {"No test": [f"There is nothing to report, since {reason}."]}
    verdict = Verdict(facts)
    return {
        "Statistic": [verdict.statistic()],
        "P-value": [verdict.pvalue()],
        "Plain chi-square": [verdict.plain()],
        "Effect size": [verdict.effect()],
        "Odds ratio": _odds_ratio(facts, view),
        "Fitted": _parameters(facts, view),
        "Held fixed": [", ".join(facts.notes.fixed)] if facts.notes.fixed else [],
        "Stand out": standing_out(facts, view),
        "For a paper": [verdict.for_a_paper()],
    }


def _lines(blocks: dict[str, list[str]]) -> list[tuple[str, str]]:
    return [
        ("" if place else name, line)
        for name, lines in blocks.items()
        for place, line in enumerate(lines)
    ]


def _question(facts: Facts) -> str:
    """Return the null hypothesis as a question, with the names that the input had."""
    names = list(map(as_text, facts.notes.names))
    if isinstance(facts, StratifiedFacts):
        given, *pair = names
        both = " and ".join(pair) if all(pair) else "rows and columns"
        within = f"given {given}" if given else "within each stratum"
        return f"Conditional independence: are {both} independent {within}?"
    if facts.is_contingency:
        if not (names and all(names)):
            names = ["rows", "columns"] if facts.is_two_way else ["the axes"]
        if facts.expected.ndim > 3:
            return f"Mutual independence: are {' and '.join(names)} all independent?"
        return f"Independence: are {' and '.join(names)} independent?"
    of_variable = f" of {_variable(facts)}" if _variable(facts) else ""
    if facts.notes.null:
        return (
            f"Goodness of fit: does the sample{of_variable} follow {facts.notes.null}?"
        )
    each = facts.expected.reshape(len(facts.n), math.prod(facts.expected.shape[1:]))
    is_omitted = np.isnan(each) & ~np.isnan(facts.pearson)[:, np.newaxis]
    sizes = np.unique((~is_omitted).sum(axis=1))
    number = f"{sizes[0]:,} " if sizes.size == 1 and sizes[0] > 1 else ""
    categories = f"the {number}categories{of_variable}"
    if facts.params is not None:
        return f"Goodness of fit: do {categories} follow the fitted model?"
    if not (np.fmax.reduce(each, 1) > np.fmin.reduce(each, 1)).any():
        return f"Goodness of fit: are {categories} equally likely?"
    return f"Goodness of fit: do {categories} have the given probabilities?"


def _variable(facts: Facts) -> str:
    return as_text(tuple(name for name in facts.notes.names if name != ""))


def _odds_ratio(facts: Facts, view: View) -> list[str]:
    table = facts.observed[0]
    if not facts.is_two_way or table.shape != (2, 2):
        return []
    ratio = table[0, 0] * table[1, 1] / (table[0, 1] * table[1, 0])
    text = formats.measure(ratio)
    tables = facts.observed[np.newaxis]
    if odds.has_exact_interval(tables)[0]:
        estimate = common_odds.conditional_estimate(tables)[0]
        text += f" (conditional estimate {formats.measure(estimate)})"
    lines = [f"{text}, {odds.describe_interval(tables)}"]
    if view.is_reordered:  # but the ratio is that of the table as it was given
        rows, columns = (as_texts(labels or range(2)) for labels in facts.labels)
        lines.append(
            f"the odds of column {columns[0]}, in row {rows[0]} over {rows[1]}"
        )
    return lines


def _parameters(facts: Facts, view: View) -> list[str]:
    if facts.params is None:
        return []
    names = facts.notes.param_names
    if not names:
        names = [f"parameter {i + 1}" for i in range(facts.params.size)]
    pairs = zip(names, facts.params, strict=True)
    lines = [", ".join(f"{name} = {value:.5g}" for name, value in pairs)]
    if view.is_fixed_by_fit.any():
        lines.append("a count that the fit matches has no residual")
    return lines
