"""The lines of a summary about the test of a single table."""

import numpy as np

from corrchi2._formulas.careful.gamma import log_chi_square_tail
from corrchi2._results import formats
from corrchi2._results.facts import Facts, StratifiedFacts

_METHODS = {
    "exact": "exact",
    "second_order": "chi-square corrected to second order",
    "corrected": "chi-square corrected to first order",
    "asymptotic": "chi-square approximation",
    "monte_carlo": "simulated",
    "approximate": "approximate",
    "bound": "an upper bound",
}
_FOR_A_PAPER = {
    "exact": "exact p",
    "second_order": "p corrected to second order",
    "corrected": "p corrected to first order",
    "asymptotic": "asymptotic p",
    "monte_carlo": "simulated p",
    "approximate": "approximate p",
    "bound": "upper bound on p",
}
# The name and the symbol of a power divergence, by its lambda.
_DIVERGENCES = {1: ("Pearson's chi-square", "χ²"), 0: ("G (likelihood ratio)", "G")}


def why_untested(facts: Facts) -> str:
    """Return why a table has no test to report, or "" if it has one."""
    if facts.answers.method[0] == "none":
        return "a count is missing" if facts.n[0] else "there are no counts"
    if facts.answers.df[0] > 0 or facts.pearson[0] == np.inf:
        return ""
    if facts.is_two_way:
        return "fewer than two rows or two columns have counts"
    if isinstance(facts, StratifiedFacts):
        return "no stratum has counts in two rows and two columns"
    return "no degrees of freedom are left"


class Verdict:
    """The test of a table that has one."""

    def __init__(self, facts: Facts) -> None:
        answers = facts.answers
        self._facts = facts
        self._reported = float(answers.statistic[0])
        self._tested = float(facts.tested[0])
        self._p = answers.at(0)
        self._df = float(answers.df[0])
        self._method = str(answers.method[0])
        self._is_pearson = bool(
            np.isclose(self._reported, facts.pearson[0], 1e-9, 1e-12)
        )
        self._order = facts.notes.order
        if self._order is None and self._is_pearson:  # stored by an earlier release
            self._order = 1.0
        self._name, self._symbol = _name_and_symbol(self._order)

    @property
    def name(self) -> str:
        """The name of a test over strata."""
        if self._symbol:
            return f"the sum of {self._name}"
        return self._test_name(self._method)

    def statistic(self) -> str:
        text = f"{self._name} = {formats.measure(self._tested)}"
        if self._facts.uses_yates[0]:
            text += " with Yates' correction"
        elif self._facts.may_have_yates[0]:
            text += f" ({formats.measure(self._reported)} with Yates' correction)"
        return f"{text}, df = {formats.count(self._df)}"

    def pvalue(self) -> str:
        facts = self._facts
        how = _METHODS[self._method]
        is_impossible = facts.pearson[0] == np.inf and not self._p.value
        if is_impossible:
            how = "the null hypothesis cannot give these counts"
        elif self._method == "monte_carlo":
            if facts.params is not None:
                how += " by a parametric bootstrap"
            if self._p.is_upper_end:
                how += ", too few draws to say more"
            else:
                how += f", error {formats.from_log(self._p.log_error, 1)}"
        elif self._p.is_upper_end and self._method != "bound":
            how += ", only an upper end"
        elif self._method == "exact" and facts.is_contingency:
            is_stratified = isinstance(facts, StratifiedFacts)
            how += ", given " + ("all margins" if is_stratified else "both margins")
        if facts.notes.side:
            how += f"; one-sided, for an odds ratio {facts.notes.side} than 1"
        return f"{formats.pvalue(self._p, is_impossible)} ({how})"

    def plain(self) -> str:
        """Return what the chi-square approximation says."""

        def tail(t: float) -> str:
            (log,) = log_chi_square_tail(np.maximum([t], 0), self._df)
            p = formats.PValue(-np.inf if t == np.inf else log)
            return formats.pvalue(p, is_impossible=t == np.inf)

        pearson = self._facts.pearson[0]
        if self._is_pearson:
            return tail(pearson)
        text = f"{tail(pearson)} for Pearson's {formats.measure(pearson)}"
        if not self._symbol:
            return text
        if self._order != 1:
            own = float(self._facts.without_yates[0])
            text += f"; {tail(own)} for {self._symbol} = {formats.measure(own)}"
        if self._facts.may_have_yates[0]:
            text += f"; {tail(self._reported)} with Yates' correction"
        return text

    def effect(self) -> str:
        facts = self._facts
        text = f"{facts.effect_name} = {formats.effect(facts.effect_size[0])}"
        if facts.is_two_way and not np.isnan(facts.corrected_v):
            text += f", or {facts.corrected_v:.3f} with Bergsma's correction for bias"
        return text

    def for_a_paper(self, effect: str = "") -> str:
        """Return the test in the style of the American Psychological Association."""
        facts = self._facts
        size = f"N = {formats.count(facts.n[0])}"
        pvalue, is_right = formats.pvalue_for_a_paper(self._p)
        method = self._method
        if method == "exact" and not is_right:
            method = "approximate"
        if self._symbol:
            df = formats.count(self._df)
            test = f"{self._symbol}({df}, {size}) = {self._tested:.2f}"
        else:
            test = f"{self._test_name(method)}, {size}"
        if not effect:
            effect = f"{facts.effect_name[-1]} = {facts.effect_size[0]:.2f}"
            effect = effect.replace("V = 0", "V = ")  # since V cannot pass 1
        how = _FOR_A_PAPER[method]
        if facts.uses_yates[0]:
            how += " with Yates' correction"
        if facts.notes.side:
            how = f"one-sided {how}"
        if self._symbol == "CR":
            how = f"λ = {self._order:.3g}; {how}"
        if self._symbol and isinstance(facts, StratifiedFacts):
            how = f"summed over strata; {how}"
        return f"{test}, {pvalue}, {effect} ({how})"

    def _test_name(self, method: str) -> str:
        if self._order is None:
            return "Independence" if self._facts.is_contingency else "Goodness of fit"
        if isinstance(self._facts, StratifiedFacts):
            is_exact = method != "asymptotic"
            return ("Exact " if is_exact else "Cochran-") + "Mantel-Haenszel test"
        if not self._facts.is_contingency:
            return "Multinomial test"
        return "Fisher's exact test" if method == "exact" else "Fisher's test"


def _name_and_symbol(order: float | str | None) -> tuple[str, str]:
    """Return what a statistic is called. Only a power divergence has a symbol."""
    if order is None or isinstance(order, str):
        return order or "value", ""
    if order in (0, 1):
        return _DIVERGENCES[int(order)]
    return f"power divergence (lambda = {order:.3g})", "CR"
