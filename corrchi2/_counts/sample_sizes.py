"""The sample size that a test needs."""

from __future__ import annotations

import numpy as np

from corrchi2._boundary import public_boundary
from corrchi2._counts.advice import refuse_past_limit, warn_if_power_is_rough
from corrchi2._counts.planning import power as engine
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.ladder.goals import PRECISE
from corrchi2._engine.one_way import limits
from corrchi2._engine.one_way.null import Null
from corrchi2._input.check.weights import as_single_null
from corrchi2._input.plain import as_lambda, as_levels
from corrchi2._typing import Counts, Lambda


@public_boundary
def sample_size(
    p: Counts,
    alternative: Counts,
    *,
    power: float = 0.8,
    alpha: float = 0.05,
    lambda_: Lambda = 1,
) -> int:
    """Return the number of observations with which the exact test reaches a power.

    Power is saw-toothed in n, so a larger sample can fall short again. The n returned
    reaches `power` while n - 1 does not, and below 200 it is the smallest that does.

    Parameters
    ----------
    p : array_like or dict
        The null: probabilities, percentages or ratios.
    alternative : array_like or dict
        The true probabilities, in any form that `p` takes. If both have labels they
        are aligned.
    power : float, optional
        The wanted probability of a p-value of at most `alpha`.
    alpha : float, optional
        The significance level.
    lambda_ : float or str, optional
        The statistic, as for `power_divergence`. By default Pearson's.

    Returns
    -------
    int

    Raises
    ------
    ValueError
        If no sample of up to 1e12 observations reaches the power, as when
        `alternative` is `p`.

    See Also
    --------
    ExactNull.power : The power at one size.

    Examples
    --------
    A fair coin against one that shows heads 70% of the time:

    >>> from corrchi2 import ExactNull, sample_size
    >>> sample_size([1, 1], [0.7, 0.3])
    49
    >>> for n in 48, 49, 50, 51:
    ...     print(n, f"{ExactNull([1, 1], n).power([0.7, 0.3]):.2f}")
    48 0.75
    49 0.81
    50 0.78
    51 0.84
    """
    null, _ = as_single_null(p, 1)
    wanted = as_levels(power, "power", 0.8)
    level = as_levels(alpha, "alpha")
    if wanted.ndim or level.ndim:
        raise ValueError(
            "`power` and `alpha` must be single numbers. Call it for each."
        )
    refuse_past_limit(Null(null.p, 1))
    ours, theirs = null.beside(alternative, 1)
    hypotheses = engine.Hypotheses(ours, theirs, PowerDivergence(as_lambda(lambda_)))
    is_same = np.allclose(ours, theirs, rtol=PRECISE, atol=0)
    found = (
        None if is_same else engine.sample_size(hypotheses, float(wanted), float(level))
    )
    if found is None:
        raise ValueError(
            f"No sample of up to {limits.MAX_DISCRETE_N:.0e} observations reaches a "
            f"`power` of {power}, since `alternative` is "
            f"{'the same as' if is_same else 'too close to'} `p`. Pass the smallest "
            "departure from `p` that would matter."
        )
    warn_if_power_is_rough(float(wanted), found[1])
    return found[0]
