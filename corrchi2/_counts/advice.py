"""What to tell a user whose p-value is rough or out of reach, and what to do then."""

import math

import numpy as np

from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.ladder.goals import (
    ACCEPTABLE,
    ACCEPTABLE_IF_APPROXIMATE,
    DECISIVE,
    LOG_DECISIVE,
    Tolerance,
)
from corrchi2._engine.one_way import limits
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.strata import common_odds
from corrchi2._input.check.layout import Where, nowhere
from corrchi2._input.check.tables import Checked
from corrchi2._results import formats
from corrchi2._typing import Array, Integers, Mask, Method, Names, Values
from corrchi2._warnings import warn_accuracy

# A probability this small matters to no plan, however rough it is.
NEGLIGIBLE_PROBABILITY = 1e-10
# The draws to suggest: enough for this many hits, and more than the default takes.
_HITS_NEEDED = 1000
_FEWEST_DRAWS = 10**6

# SciPy's advice for the asymptotic distribution: every expected count should be at
# least this.
SMALL_COUNT = 5

# Why only the asymptotic distribution is known, the remedy, and whether large counts
# need it too.
_CAUSES = {
    "is_fractional": (
        "`{name}` has fractional counts",
        "Pass whole counts, not proportions or weights",
        True,
    ),
    "totals_differ": (
        "the totals of `f_obs` and `f_exp` differ",
        "Pass `f_exp` as `p=` to scale it",
        False,
    ),
    "ddof": (
        "`ddof` is not 0",
        "For fitted parameters use fitted_test, which refits in every draw as "
        "scipy.stats.monte_carlo_test would, and for two samples chi2_contingency",
        False,
    ),
}


def has_known_null(
    tables: Checked, expected: Array, method: Method, rows: Integers, **causes: Values
) -> Values:
    """Tell where more than the asymptotic p-value exists; raise if `method` needs it.

    There is one answer for each of the tables at `rows`. Each cause is a mask of them,
    or None.
    """
    is_known = np.full(rows.size, method != "asymptotic")
    is_fractional = None if tables.is_fractional is None else tables.is_fractional[rows]
    for cause, applies in ({"is_fractional": is_fractional} | causes).items():
        if applies is not None:
            affected = np.bincount(rows, applies & is_known, len(expected)) > 0
            _only_asymptotic(cause, tables, affected, expected, method)
            is_known &= ~applies
    return is_known


def _only_asymptotic(
    key: str, tables: Checked, affected: Mask, expected: Array, method: Method
) -> None:
    """Warn that some tables have only an asymptotic p-value, or raise for `method`."""
    layout = tables.layout
    expected = expected.reshape(len(expected), -1)
    if not affected.any():
        return
    cause, remedy, always_warns = _CAUSES[key]
    cause = cause.format(name=tables.name)
    if method != "auto":
        raise ValueError(
            f"This `method` needs whole counts and a fully known null, but {cause}"
            f"{layout.where(affected)}. Use method='asymptotic'."
        )
    if not always_warns:
        affected = affected & ((expected < SMALL_COUNT) & (expected > 0)).any(axis=1)
        cause = f"an expected count is below {SMALL_COUNT} and {cause}"
    if affected.any():
        warn_accuracy(
            f"The p-value is only asymptotic, and may be far off: {cause}"
            f"{layout.where(affected)}. {remedy}, or accept it with "
            "method='asymptotic'."
        )


def warn_of_mutual_independence(tables: Checked, method: Method) -> None:
    """Say what is tested in a table of many dimensions, or raise for `method`."""
    if method == "asymptotic":
        return
    message = (
        f"`{tables.name}` has more than two dimensions, so this tests whether all its "
        "variables are mutually independent, with a p-value that is only asymptotic. "
        "To test two of them within the levels of the others, pass `strata`. For a "
        "stack of separate tables, pass `axes`. To accept this test, use "
        "method='asymptotic'."
    )
    if method != "auto":
        raise ValueError(message)
    warn_accuracy(message)


def refuse_too_many_counts(tables: Array, where: Where = nowhere) -> None:
    """Raise if the exact test of a common odds ratio is past its work limit."""
    is_past = common_odds.counts_to_weigh(tables) > common_odds.MAX_COUNTS
    if is_past.any():
        raise ValueError(
            f"The exact test{where(is_past)} is past the work limit: the first cells "
            f"of the strata can take more than {common_odds.MAX_COUNTS:,} likely "
            "counts in all. Pass method='asymptotic', which is close at such counts."
        )


def refuse_for_probability(tables: Checked, method: Method) -> None:
    """Raise if the tables cannot be ordered by their probability in this way."""
    if tables.is_fractional is not None:
        raise ValueError(
            f"`{tables.name}` has fractional "
            f"counts{tables.layout.where(tables.is_fractional)}, which have no "
            "probability. Pass whole counts, not proportions or weights."
        )
    if method == "corrected":
        raise ValueError(
            "`method` is 'corrected', but there is no corrected distribution for the "
            "probability of a table. Use method='auto', or the G-test (lambda_=0)."
        )


def refuse_past_limit(null: Null, where: str = "") -> None:
    """Raise if the exact distribution of a null is past the work limit."""
    if limits.is_in_reach(null):
        return
    remedy = "chisquare(..., method='auto'), which simulates it, or merge categories"
    if null.expected[0] > limits.LARGE_COUNT:
        remedy = (
            "the corrected distribution, which is close at such counts: "
            "from_multinomial(p, n), or chisquare(..., method='corrected')"
        )
    elif null.n > limits.MAX_N:
        remedy = "fewer observations, or merge the rarest categories with others"
    raise ValueError(
        f"The exact distribution for `p` with {null.k} categories and `n` = "
        f"{null.n:.6g}{where} is past the work limit of {limits.MAX_GROUPS:,} distinct "
        f"probabilities and n = {limits.MAX_N:.0e} ({limits.MAX_DISCRETE_N:.0e} for "
        f"two). Use {remedy}."
    )


def warn_if_rough(
    pvalue: Array,
    error: Array,
    is_approximate: Mask | bool = False,
    where: Where = nowhere,
) -> None:
    """Warn once if any error is too large, and large enough to matter."""
    if not (error > ACCEPTABLE * pvalue).any():
        return
    allowed = np.where(is_approximate, ACCEPTABLE_IF_APPROXIMATE, ACCEPTABLE)
    warn_of_errors(pvalue, error, error > allowed * pvalue, where)


def warn_of_errors(
    pvalue: Array, error: Array, is_rough: Mask | bool, where: Where = nowhere
) -> None:
    """Warn once of these rough p-values, but for those that are surely decisive."""
    is_rough = is_rough & (pvalue + error >= DECISIVE)
    if not is_rough.any():
        return
    value = pvalue[is_rough][0]
    doubt = error[is_rough][0]
    needed = _HITS_NEEDED / min(value + doubt, 1)
    draws = max(10 ** math.ceil(math.log10(needed)), _FEWEST_DRAWS)
    low, high = _ends(value, doubt)
    subject = f"The p-value{where(is_rough)} is imprecise: it"
    if is_rough.sum() > 1:
        subject = (
            f"{is_rough.sum()} of the {is_rough.size} p-values are imprecise. The "
            f"first{where(is_rough)}"
        )
    warn_accuracy(
        f"{subject} lies between {low} and {high}, since no "
        f"quick method is accurate for these counts. Report {high}, which is on "
        "the safe side. For a closer value, which takes longer, pass "
        f"method=scipy.stats.MonteCarloMethod(n_resamples={draws}) to the test."
    )


def _ends(pvalue: float, error: float) -> tuple[str, str]:
    """Return where a p-value lies. For an upper end it is 0, and its error that end."""
    if not pvalue:
        return "0", formats.upper_end(math.log(error))
    return f"{max(pvalue - error, 0):.3g}", f"{min(pvalue + error, 1):.3g}"


def warn_if_short_of(rtol: float, tail: LogTail, where: Where = nowhere) -> None:
    """Warn once of the p-values that miss `rtol`, unless they are surely decisive."""
    is_short = ~Tolerance(rtol, np.inf).is_met(tail)
    is_short &= tail.log_upper_end >= LOG_DECISIVE
    if not is_short.any():
        return
    first = tail.take(is_short)
    value = f"{first.pvalue[0]:.4g} with an error of {first.error[0]:.2g}"
    if first.is_upper_end[0]:
        value = f"below {formats.upper_end(first.log_error[0])}"
    subject = f"the p-value{where(is_short)}"
    if is_short.sum() > 1:
        subject = f"{is_short.sum()} p-values. The first{where(is_short)}"
    warn_accuracy(
        f"No method meets `rtol` = {rtol:g} within the work limit, for {subject}, "
        f"which is {value}. To accept that, pass a larger `rtol`."
    )


def warn_if_not_exact(tail: LogTail, names: Names, where: Where) -> None:
    """Warn once that method="exact" has fallen short."""
    is_short = (names != "exact") & ~tail.has_underflown
    if not is_short.any():
        return
    first = is_short.argmax()
    low, high = _ends(tail.pvalue[first], tail.error[first])
    warn_accuracy(
        f"`method` is 'exact', but the p-value{where(is_short)} is imprecise: no exact "
        f"method reaches it within the work limit. It lies between {low} and "
        f"{high}, and `result.method` is {str(names[first])!r}. To accept that, "
        "pass method='auto'."
    )


def warn_if_lower_tail_is_rough(lower: Array, error: Array) -> None:
    """Warn once if the error of an upper tail swamps 1 less that tail."""
    is_rough = error > ACCEPTABLE * lower
    if is_rough.any():
        first = is_rough.argmax()
        warn_accuracy(
            f"A lower tail is imprecise: it is {lower[first]:.3g}, with an error of "
            f"{error[first]:.2g}, since it is 1 less the upper tail. Report only that "
            f"it is below {lower[first] + error[first]:.2g}."
        )


def warn_if_power_is_rough(power: float, error: float) -> None:
    """Warn if a power is too rough to plan with."""
    if error > max(ACCEPTABLE * power, NEGLIGIBLE_PROBABILITY):
        warn_accuracy(
            f"The power of {power:.3g} is imprecise: it lies between "
            f"{max(power - error, 0):.3g} and {min(power + error, 1):.3g}. Plan with "
            "the lower figure, or merge rare categories."
        )
