"""The words of a summary: the question, the answer and what stands out."""

from typing import Any

import numpy as np
from scipy import special, stats

from corrchi2._report import grids, numbers
from corrchi2._report.document import Summary
from corrchi2._report.facts import Facts, as_text
from corrchi2._typing import Array

_LEVEL, _LARGE_RESIDUAL = 0.05, 2
_MOST_LISTED, _MOST_DEVIANT = 8, 3
# Exact p-values for this many cells take under a second. In a larger table only the
# cells with the largest residuals get one.
_MOST_TESTED = 2000
# SciPy's exact interval takes about a second with this smallest margin. It counts in
# 32 bits.
_QUICK_MARGIN, _MOST_COUNTED = 5000, 10**9
_METHODS = {
    "exact": "exact",
    "second_order": "chi-square corrected to second order",
    "corrected": "chi-square corrected to first order",
    "asymptotic": "chi-square approximation",
    "monte_carlo": "simulated",
    "approximate": "approximate",
    "bound": "an upper bound",
    "none": "a count is missing",
}
_STATISTICS = {1: ("Pearson's chi-square", "χ²"), 0: ("G (likelihood ratio)", "G")}


def summarize(result: Any, facts: Facts) -> Summary:
    """Return the summary of one table, or one line for each table of a batch."""
    if np.size(result.pvalue) != 1:
        title = f"{question(result, facts)} Results for {len(facts.n):,} tables:"
        return Summary(title, grids.batch(result, facts), [])
    if facts.is_two_way:
        grid = grids.contingency(facts)
    else:
        grid = grids.categories(facts, _variable(result) or "category")
    test = _Test(result, facts)
    findings = [("Statistic", test.statistic()), ("P-value", test.pvalue())]
    if test.method != "none":
        findings += [
            ("Plain chi-square", test.plain()),
            ("Effect size", f"{facts.effect_name} = {facts.effect_size[0]:.3f}"),
            *_odds_ratio(facts),
            *_parameters(result),
            *_standing_out(facts),
            ("For a paper", test.for_a_paper()),
        ]
    return Summary(question(result, facts), grid, findings)


def question(result: Any, facts: Facts) -> str:
    """Return the null hypothesis as a question, with the names that the input had."""
    if facts.is_contingency:
        plain = ["rows", "columns"] if facts.is_two_way else ["the axes"]
        names = [*map(as_text, result._names)]
        subject = " and ".join(names if names and all(names) else plain)
        return f"Independence: are {subject} independent?"
    name, k = _variable(result), facts.expected[0].size
    if result._null:
        sample = "the sample" + f" of {name}" * bool(name)
        return f"Goodness of fit: does {sample} follow {result._null}?"
    categories = f"the {k:,} categories" + f" of {name}" * bool(name)
    if getattr(result, "params", None) is not None:
        return f"Goodness of fit: do {categories} follow the fitted model?"
    each = facts.expected.reshape(len(facts.n), -1)
    if not (np.fmax.reduce(each, 1) > np.fmin.reduce(each, 1)).any():
        return f"Goodness of fit: are {categories} equally likely?"
    return f"Goodness of fit: do {categories} have the given probabilities?"


def _variable(result: Any) -> str:
    return as_text(tuple(name for name in result._names if name != ""))


class _Test:
    """The lines about the test of a single table."""

    def __init__(self, result: Any, facts: Facts) -> None:
        self._result, self._facts = result, facts
        fields = result.statistic, result.pvalue, result.pvalue_error, facts.df
        self._t, self._p, self._error, self._df = (np.ravel(x)[0] for x in fields)
        self.method, self._order = str(np.ravel(result.method)[0]), result._order
        self._is_pearson = bool(np.isclose(self._t, facts.pearson[0], 1e-9, 1e-12))
        if self._order is None and self._is_pearson:  # stored by an earlier release
            self._order = 1

    def _names(self) -> tuple[str, str]:
        if self._order in _STATISTICS:
            return _STATISTICS[self._order]
        if isinstance(self._order, float):
            return f"power divergence (lambda = {self._order:.3g})", "CR"
        return self._order or "value", ""

    def statistic(self) -> str:
        text = f"{self._names()[0]} = {numbers.measure(self._t)}"
        if self._result._has_yates and self._df == 1:
            text += " with Yates' correction"
        return f"{text}, df = {numbers.count(self._df)}"

    def pvalue(self) -> str:
        how = _METHODS[self.method]
        if is_impossible := self._facts.pearson[0] == np.inf and not self._p:
            how = "the null hypothesis cannot give these counts"
        elif self.method == "monte_carlo":
            if getattr(self._result, "params", None) is not None:
                how += " by a parametric bootstrap"
            is_floor = numbers.is_upper_end(self._p, self._error)
            how += (
                ", too few draws to say more"
                if is_floor
                else f", error {self._error:.1g}"
            )
        elif self.method == "exact" and self._facts.is_contingency:
            how += ", given both margins"
        if self._result._side:
            how += f"; one-sided, for an odds ratio {self._result._side} than 1"
        return f"{numbers.pvalue(self._p, self._error, is_impossible)} ({how})"

    def plain(self) -> str:
        def tail(t: float) -> str:
            return numbers.pvalue(special.chdtrc(self._df, t), 0, t == np.inf)

        pearson = self._facts.pearson[0]
        if self._is_pearson:
            return tail(pearson)
        text = f"{tail(pearson)} for Pearson's {numbers.measure(pearson)}"
        if self._names()[1]:
            text += f"; {tail(self._t)} for {numbers.measure(self._t)}"
        return text

    def for_a_paper(self) -> str:
        facts, symbol = self._facts, self._names()[1]
        n, df = numbers.count(facts.n[0]), numbers.count(self._df)
        start = f"{symbol}({df}, N = {n}) = {self._t:.2f}"
        if not symbol:
            name = "Exact multinomial test" if self._order else "Goodness of fit"
            if facts.is_contingency:
                name = "Fisher's exact test" if self._order else "Independence"
            start = f"{name}{' (one-sided)' * bool(self._result._side)}, N = {n}"
        effect = f"{facts.effect_size[0]:.2f}"
        effect = f"V = {effect.lstrip('0')}" if facts.is_two_way else f"w = {effect}"
        return f"{start}, {numbers.pvalue_for_a_paper(self._p, self._error)}, {effect}"


def _odds_ratio(facts: Facts) -> list[tuple[str, str]]:
    table = facts.observed[0]
    if not facts.is_two_way or table.shape != (2, 2) or not facts.expected.all():
        return []
    with np.errstate(divide="ignore"):
        ratio = table[0, 0] * table[1, 1] / (table[0, 1] * table[1, 0])
    text = numbers.measure(ratio)
    smallest = min(*table.sum(axis=0), *table.sum(axis=1))
    if (
        smallest <= _QUICK_MARGIN
        and facts.n[0] <= _MOST_COUNTED
        and not (table % 1).any()
    ):
        found = stats.contingency.odds_ratio(table.astype(np.int64))
        text += f" (conditional estimate {numbers.measure(found.statistic)})"
        kind, ends = "exact", found.confidence_interval(1 - _LEVEL)
    else:  # Woolf's interval, with Haldane's half for an empty cell
        cells = table + 0.5 * (not table.all())
        reach = stats.norm.isf(_LEVEL / 2) * np.sqrt(np.sum(1 / cells))
        centre = np.log(cells).ravel() @ [1, -1, -1, 1]
        kind, ends = "approximate", np.exp(centre + np.array([-reach, reach]))
        ends = min(ends[0], ratio), max(ends[1], ratio)
    low, high = map(numbers.measure, ends)
    return [("Odds ratio", f"{text}, {kind} 95% interval {low} to {high}")]


def _parameters(result: Any) -> list[tuple[str, str]]:
    if (params := getattr(result, "params", None)) is None:
        return []
    names = result._param_names or [f"parameter {i + 1}" for i in range(len(params))]
    fitted = (f"{name} = {x:.5g}" for name, x in zip(names, params, strict=True))
    lines = [("Fitted", ", ".join(fitted))]
    return lines + [("Held fixed", ", ".join(result._fixed))] * bool(result._fixed)


def _standing_out(facts: Facts) -> list[tuple[str, str]]:
    """Return a line for each cell that differs, or in a large table the likeliest."""
    residuals = facts.residuals().ravel()
    sizes = np.nan_to_num(abs(residuals), nan=-1)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= 0)]
    if not order.size:
        return []
    adjusted = _holm(facts, order[:_MOST_TESTED], order.size)
    if np.isnan(adjusted).all():
        rule, stand_out = (
            f"|residual| > {_LARGE_RESIDUAL}",
            order[sizes[order] > _LARGE_RESIDUAL],
        )
    else:
        rule, order = f"p < {_LEVEL} after Holm's adjustment", order[:_MOST_TESTED]
        order = order[adjusted[order].argsort(kind="stable")]
        stand_out = order[adjusted[order] < _LEVEL]
    number = f"{'at least ' * (stand_out.size == _MOST_TESTED)}{stand_out.size or 'no'}"
    lines = [f"{number} {'cell has' if stand_out.size == 1 else 'cells have'} {rule}"]
    shown = stand_out[:_MOST_LISTED]
    if not shown.size and residuals.size > grids.MOST_LINES:
        lines[0], shown = f"{lines[0]}; the most deviant are", order[:_MOST_DEVIANT]
    for i in shown:
        counts = (
            numbers.count(facts.observed.flat[i]),
            numbers.expected(facts.expected.flat[i]),
        )
        text = f"residual {residuals[i]:+.2f}"
        if not np.isnan(adjusted[i]):
            is_impossible = not facts.expected.flat[i]
            text = f"adjusted {numbers.pvalue(adjusted[i], 0, is_impossible)}"
        lines.append(f"{facts.cell_label(i)}: {counts[0]} against {counts[1]}, {text}")
    return [("" if i else "Stand out", line) for i, line in enumerate(lines)]


def _holm(facts: Facts, tested: Any, cells: int) -> Array:
    """Return the adjusted p-values of some cells, out of so many, and else nan."""
    adjusted = np.full(facts.observed.size, np.nan)
    if facts.cell_pvalues:
        is_tested = np.zeros(adjusted.size, bool)
        is_tested[tested] = True
        pvalues = facts.cell_pvalues(is_tested).ravel()
        order = tested[pvalues[tested].argsort()]
        scaled = pvalues[order] * (cells - np.arange(order.size))
        adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return adjusted
