"""What to tell a user whose p-value is rough or out of reach, and what to do then."""

import math

import numpy as np

from corrchi2._exact import policy
from corrchi2._exact.batch import Batch, first_out_of_reach
from corrchi2._typing import Array, Values
from corrchi2._warnings import warn_accuracy

# A p-value this small decides any test, however rough it is.
_DECISIVE = 1e-10
# A simulation says what it is, so it may be rougher than an exact value.
_SIMULATED_VOUCHED = 0.1
# For three standard errors within a tenth, and the most worth suggesting.
_HITS_NEEDED, _MOST_DRAWS = 1000, 1e9


def refuse_past_limit(batch: Batch) -> None:
    """Raise if the exact law of some table is past the work limit."""
    row = first_out_of_reach(batch)
    if row is None:
        return
    (p,), n = batch.p_of([row]), batch.n[row]
    remedy = "chisquare(..., method='auto'), which simulates it, or merge categories"
    if n * p[p > 0].min() > policy.LARGE_COUNT:
        remedy = (
            "the corrected law, which is close at such counts: "
            "from_multinomial(p, n), or chisquare(..., method='corrected')"
        )
    elif n > policy.MAX_N:
        remedy = "fewer observations, or merge the rarest categories with others"
    raise ValueError(
        f"The exact law for `p` with {batch.k[row]} categories and `n` = {n:.6g} is "
        f"past the work limit of {policy.MAX_GROUPS:,} distinct probabilities and "
        f"n = {policy.MAX_N:.0e} ({policy.MAX_DISCRETE_N:.0e} for two). Use {remedy}."
    )


def warn_if_rough(pvalue: Array, error: Array, is_simulated: Values = False) -> None:
    """Warn once if any error is too large, and large enough to matter."""
    allowed = np.where(is_simulated, _SIMULATED_VOUCHED, policy.VOUCHED)
    is_rough = (error > allowed * pvalue) & (pvalue + error >= _DECISIVE)
    if not is_rough.any():
        return
    value, doubt = pvalue[is_rough][0], error[is_rough][0]
    upper = min(value + doubt, 1)
    draws = 10.0 ** math.ceil(math.log10(10 * _HITS_NEEDED / upper))
    remedy = f"Report {upper:.2g}, which is on the safe side"
    if draws <= _MOST_DRAWS:
        remedy += (
            ", or take longer with chisquare(..., method=scipy.stats."
            f"MonteCarloMethod(n_resamples={draws:.0f}))"
        )
    warn_accuracy(
        f"{is_rough.sum()} of {is_rough.size} p-values cannot be vouched for; the "
        f"first lies between {max(value - doubt, 0):.3g} and {upper:.3g}. {remedy}."
    )
