"""The corrected distribution, frozen for a null hypothesis."""

import numpy as np
from numpy.typing import ArrayLike

from corrchi2._boundary import public_boundary
from corrchi2._corrected.coefficients import (
    divergence_shapes,
    judge,
    judge_table,
    table_shapes,
)
from corrchi2._distribution.family import corrected_chi2, corrected_chi2_gen
from corrchi2._distribution.frozen import corrected_chi2_frozen
from corrchi2._input.nulls import as_margins, as_null
from corrchi2._input.numbers import as_lambda
from corrchi2._typing import Counts, Lambda, Values
from corrchi2._warnings import warn_accuracy


@public_boundary
def from_multinomial(
    p: Counts, n: ArrayLike, *, lambda_: Lambda = 1
) -> corrected_chi2_frozen:
    """Return the corrected chi-square distribution for a multinomial null.

    Parameters
    ----------
    p : array_like or dict
        Probabilities, percentages, ratios or expected counts, with the categories
        on the last axis. They are scaled to sum to 1, and zeros are dropped.
        None may be estimated from the data under test.
    n : int or array_like
        The number of observations. It broadcasts with the other axes of `p`.
    lambda_ : float or str, optional
        The statistic, as for `power_divergence`. By default Pearson's. Any other has
        its own B and C, and a scale; at 0 that is Williams' correction.

    Returns
    -------
    frozen distribution
        `corrected_chi2`, frozen, with the attributes ``k``, ``B``, ``C``, ``df``
        and ``reliable``. Its methods also accept the arguments of
        `scipy.stats.chi2`, and check that their ``df`` is ``k - 1``.

    Raises
    ------
    ValueError
        If `p` has a negative, nan or infinite entry, or fewer than two positive
        ones; if its entries are all below 1 and sum neither to `n` nor to within
        0.02 of 1; or if `n` is not a positive whole number.

    Warns
    -----
    AccuracyWarning
        If ``abs(B)`` or ``abs(C)`` exceeds ``0.15 * k``, or for a `lambda_` below 1,
        if expected counts are typically below ``5 * (1 - lambda_)**2``.

    Examples
    --------
    >>> from corrchi2 import from_multinomial
    >>> chi2 = from_multinomial([9, 3, 3, 1], n=32)
    >>> chi2
    corrected_chi2(k=4, B=0.0251736, C=0.0966435, df=3, reliable=True)
    >>> print(f"{chi2.ppf(0.95):.4f}")
    7.6893

    Code written for `scipy.stats.chi2` keeps working:

    >>> print(f"{chi2.ppf(0.95, df=3):.4f}")
    7.6893
    """
    power, null = as_lambda(lambda_), as_null(p, n)
    shapes = divergence_shapes(*null, power)
    if not np.isfinite(shapes[1] + shapes[2]).all():
        raise ValueError(
            "`p` has an entry so small that B and C overflow. "
            "Merge that category with another, or set it to 0."
        )
    remedy = "Merge rare categories, take a larger sample, or use ExactNull."
    return _frozen(shapes, judge(*null, power, *shapes[:3]), power, "`p` has", remedy)


@public_boundary
def from_margins(
    rows: Counts, columns: Counts, *, lambda_: Lambda = 1
) -> corrected_chi2_frozen:
    """Return the corrected chi-square distribution for a table with these margins.

    Parameters
    ----------
    rows, columns : array_like or dict
        The totals of the rows and of the columns: whole counts with the same sum.
        Zeros are dropped. Several tables' totals lie along the last axis.
    lambda_ : float or str, optional
        The statistic, as for `power_divergence`. By default Pearson's.

    Returns
    -------
    frozen distribution
        As from `from_multinomial`, with a scale, and with ``k = df + 1``.

    Raises
    ------
    ValueError
        If the totals are not whole, their sums differ, or a side has fewer than two
        positive ones.

    Warns
    -----
    AccuracyWarning
        If the distribution is not `reliable`.

    Examples
    --------
    >>> from corrchi2 import from_margins
    >>> chi2 = from_margins([30, 40, 30], [20, 25, 25, 30])
    >>> print(chi2.df, f"{chi2.ppf(0.95):.2f}")  # chi-square: 12.59
    6 12.56
    """
    power, margins = as_lambda(lambda_), as_margins(rows, columns)
    k, *shapes = table_shapes(*margins, power)
    verdict = judge_table(*margins, power, k, *shapes[:2])
    remedy = "Merge rare rows or columns, or use chi2_contingency."
    return _frozen((k.astype(int), *shapes), verdict, power, "The margins give", remedy)


def _frozen(
    shapes: tuple[Values, ...],
    verdict: tuple[Values, str],
    power: float,
    subject: str,
    remedy: str,
) -> corrected_chi2_frozen:
    (k, B, C, scale), (suits, fault) = shapes, verdict
    if np.any(scale <= 0):
        raise ValueError(
            f"{subject} expected counts so small that the distribution for `lambda_` = "
            f"{power:.3g} has a scale of {np.min(scale):.3g}. {remedy}"
        )
    if fault:
        warn_accuracy(f"The correction is unreliable: {fault}. {remedy}")
    args = (
        (np.broadcast_to(k, B.shape).copy(), B, C)
        if B.ndim
        else (int(k), float(B), float(C))
    )
    distribution = corrected_chi2.freeze(
        *args, **({} if type(scale) is int else {"scale": scale})
    )
    distribution._suits = suits
    return distribution


corrected_chi2_gen.from_multinomial = staticmethod(from_multinomial)
