"""The corrected distribution for a two-way table."""

from __future__ import annotations

from corrchi2._boundary import public_boundary
from corrchi2._distribution import freezing
from corrchi2._distribution.corrected_chi2 import corrected_chi2
from corrchi2._distribution.frozen import corrected_chi2_frozen
from corrchi2._typing import Counts, Lambda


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
    return freezing.for_margins(corrected_chi2.freeze, rows, columns, lambda_)
