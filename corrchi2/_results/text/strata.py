"""The summary of one test over strata, beside the test that ignores them."""

import numpy as np

from corrchi2._engine.arithmetic.statistics import PEARSON, PowerDivergence
from corrchi2._engine.ladder.climb import unwatched
from corrchi2._engine.ladder.request import Demand
from corrchi2._engine.strata import common_odds
from corrchi2._engine.two_way import policy
from corrchi2._engine.two_way.measures import measure
from corrchi2._engine.two_way.stack import Stack
from corrchi2._formulas.careful.gamma import log_chi_square_tail
from corrchi2._results import formats, odds
from corrchi2._results.facts import Facts
from corrchi2._results.naming import as_text, as_texts, natural_order
from corrchi2._results.text.grids import MORE, MOST_LINES, shown_places
from corrchi2._results.text.typesetting import Grid
from corrchi2._results.verdict import Verdict, why_untested
from corrchi2._typing import Array


def in_order(facts: Facts) -> tuple[list[str], Array]:
    """Return the names and the tables of the strata, as they are shown."""
    labels = facts.labels[0] or range(facts.observed.shape[1])
    order = natural_order(labels)
    texts = as_texts(labels)
    return [texts[place] for place in order], facts.observed[0, order]


def sides(facts: Facts) -> tuple[list[str], list[str]]:
    """Return the names of the two rows and of the two columns."""
    rows, columns = (
        as_texts(labels) if labels else [f"{kind} 0", f"{kind} 1"]
        for labels, kind in zip(facts.labels[1:], ["row", "column"], strict=True)
    )
    return rows, columns


def grid(facts: Facts) -> Grid:
    """Return a line for each stratum, and one for all of them pooled."""
    names, tables = in_order(facts)
    tables = np.concatenate([tables, [tables.sum(axis=0)]])
    names.append("pooled")
    _, n, df, t = measure(tables, _statistic(facts))
    header = [as_text(facts.notes.names[0]) or "stratum", "n"]
    is_fourfold = tables.shape[1:] == (2, 2)
    if is_fourfold:
        rows, columns = sides(facts)
        header += [*(f"{columns[0]} in {row}" for row in rows), "odds ratio"]
    if _is_summed(facts):
        header += ["statistic", "df"]

    def line(i: int) -> list[str]:
        cells = [names[i], formats.count(n[i])]
        if is_fourfold:
            (a, b), (c, d) = tables[i]
            cells += [
                _rate(a, a + b),
                _rate(c, c + d),
                formats.measure(a * d / (b * c)),
            ]
        if _is_summed(facts):
            cells += [formats.measure(t[i]), formats.count(df[i])]
        return cells

    places = [*shown_places(len(tables) - 1, MOST_LINES), len(tables) - 1]
    return [header, *([MORE] * len(header) if i is None else line(i) for i in places)]


def findings(facts: Facts) -> dict[str, list[str]]:
    if reason := why_untested(facts):
        return {"No test": [f"There is nothing to report, since {reason}."]}
    verdict = Verdict(facts)
    tables = facts.observed
    _, _, df, _ = measure(tables[0], PEARSON)
    strata = f"{df.size:,} strata" if df.size > 1 else "1 stratum"
    if not df.all():
        strata += f", of which {np.count_nonzero(df):,} can vary"
    blocks = {"Test": [f"{verdict.name}, over {strata}"]}
    if _is_summed(facts):
        blocks["Statistic"] = [verdict.statistic()]
    blocks["P-value"] = [verdict.pvalue()]
    blocks["Plain chi-square"] = [
        verdict.plain() if _is_summed(facts) else _cmh(tables)
    ]
    blocks["Effect size"] = [verdict.effect()]
    pooled = tables.sum(axis=1, keepdims=True)
    ignored = f"{_pooled_pvalue(facts, pooled[0])} if the strata are ignored"
    effect = ""
    if tables.shape[2:] == (2, 2):
        ratio, crude = (common_odds.estimate(x)[0] for x in (tables, pooled))
        ends, kind = odds.shown_interval(tables)
        low, high = map(formats.measure, ends[:, 0])
        rows, columns = sides(facts)
        blocks["Odds ratio"] = [
            f"{formats.measure(ratio)} (Mantel-Haenszel), {kind} 95% interval {low} to "
            f"{high}",
            f"the odds of {columns[0]}, in {rows[0]} over {rows[1]}",
        ]
        ignored += f", with an odds ratio of {formats.measure(crude)}"
        ratio, low, high = map(formats.ratio_for_a_paper, [ratio, *ends[:, 0]])
        effect = f"OR = {ratio}, 95% CI [{low}, {high}]"
    return blocks | {"Pooled": [ignored], "For a paper": [verdict.for_a_paper(effect)]}


def _is_summed(facts: Facts) -> bool:
    return isinstance(facts.notes.order, float)


def _statistic(facts: Facts) -> PowerDivergence:
    order = facts.notes.order
    return PowerDivergence(order) if isinstance(order, float) else PEARSON


def _rate(events: float, trials: float) -> str:
    return f"{formats.count(events)} / {formats.count(trials)}"


def _cmh(tables: Array) -> str:
    square = common_odds.standard_score(tables) ** 2
    pvalue = formats.pvalue(formats.PValue(log_chi_square_tail(square, 1)[0]))
    return f"{pvalue} for Cochran, Mantel and Haenszel's {formats.measure(square[0])}"


def _pooled_pvalue(facts: Facts, table: Array) -> str:
    """Return what the same test says of the one table that pools the strata."""
    statistic = _statistic(facts)
    _, n, df, t = measure(table, statistic)
    is_fourfold = not _is_summed(facts)
    if is_fourfold and odds.has_exact_interval(table[np.newaxis])[0]:
        tail = common_odds.log_pvalue(
            table[np.newaxis], facts.notes.side or "two-sided"
        )
    elif facts.answers.method[0] == "asymptotic":
        return formats.pvalue(formats.PValue(log_chi_square_tail(t, df)[0]))
    else:
        tail = policy.solve(Stack(statistic, table, n, t), Demand(), unwatched).tail
    fields = tail.log_reported, tail.log_error, tail.is_upper_end
    return formats.pvalue(formats.PValue(*(values[0] for values in fields)))
