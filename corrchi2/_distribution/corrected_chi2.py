"""`corrected_chi2`, the distribution of Pearson's statistic to order 1/n.

This file has its hooks, and `from_multinomial`, which derives its shapes. The formulas
are in `_formulas/paper.py`, and their repair is in `_formulas/repaired.py`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from corrchi2._distribution import freezing
from corrchi2._distribution.frozen import corrected_chi2_frozen
from corrchi2._distribution.wrappers import Wrappers
from corrchi2._formulas import moments, quantile
from corrchi2._formulas.broadcast import (
    are_valid,
    as_float64,
    at_points,
    per_distribution,
)
from corrchi2._formulas.repaired import Repaired
from corrchi2._stored import Public
from corrchi2._typing import Counts, Lambda, Values


class _ShapeInfo(NamedTuple):
    """What `scipy.stats.fit` and `make_distribution` read of a shape."""

    name: str
    endpoints: tuple[float, float]
    domain: tuple[float, float]
    inclusive: tuple[bool, bool] = (False, False)
    integrality: bool = False


class _FromMultinomial:
    """`from_multinomial` as a method. On a subclass, it freezes that subclass."""

    def __get__(self, family: Any, owner: type) -> Callable[..., corrected_chi2_frozen]:
        if family is None or owner is corrected_chi2_gen:
            return from_multinomial
        return partial(freezing.for_multinomial, family.freeze)


class corrected_chi2_gen(Wrappers, metaclass=Public):
    r"""The chi-square distribution of Pearson's statistic, corrected to order 1/n.

    %(before_notes)s

    See Also
    --------
    from_multinomial : Derives the shapes from a null hypothesis. It is also a
        method, ``corrected_chi2.from_multinomial(p, n)``.

    Notes
    -----
    The shape :math:`k > 1` is the number of categories, **not** the degrees of
    freedom :math:`v = k - 1`. Every method but ``fit``, ``fit_loc_scale`` and
    ``nnlf`` also takes ``df=`` in place of ``k``, and then ``B`` and ``C`` default to
    0, which gives `scipy.stats.chi2`.

    With :math:`G_v` the chi-square survival function, Duszak and Vrbik [1]_ give

    .. math::

        S = (1+B-C) G_v + (3C-2B) G_{v+2} + (B-3C) G_{v+4} + C G_{v+6}.

    That is not always monotone or positive. So for all finite :math:`B` and
    :math:`C` the survival function here is :math:`\sup_{u \ge x} S(u)`, but at least
    :math:`G_v(x) / 2` and at most 1. The support may therefore start above 0 and may
    have one gap, but it does not end.

    To fit ``B`` and ``C`` alone, call ``fit(x, fk=k, floc=0, fscale=1)``.

    %(after_notes)s

    References
    ----------
    .. [1] K. Duszak and J. Vrbik, "Improving Accuracy of Goodness-of-fit Test",
           Brock University.

    Examples
    --------
    >>> from corrchi2 import corrected_chi2
    >>> print(f"{corrected_chi2.ppf(0.95, 15, 0.085, 1.54):.4f}")
    23.7762
    >>> print(f"{corrected_chi2.ppf(0.95, df=14):.4f}")
    23.6848
    """

    def _pdf(self, x: ArrayLike, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Values:
        return at_points(Repaired.pdf, x, k, B, C)

    def _logpdf(self, x: ArrayLike, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Values:
        return at_points(Repaired.logpdf, x, k, B, C)

    def _cdf(self, x: ArrayLike, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Values:
        return at_points(Repaired.cdf, x, k, B, C)

    def _logcdf(self, x: ArrayLike, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Values:
        return at_points(Repaired.logcdf, x, k, B, C)

    def _sf(self, x: ArrayLike, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Values:
        return at_points(Repaired.sf, x, k, B, C)

    def _logsf(self, x: ArrayLike, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Values:
        return at_points(Repaired.logsf, x, k, B, C)

    def _ppf(self, q: ArrayLike, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Values:
        return at_points(quantile.ppf, q, k, B, C)

    def _isf(self, q: ArrayLike, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Values:
        return at_points(quantile.isf, q, k, B, C)

    def _argcheck(self, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Values:
        return are_valid(as_float64(k), as_float64(B), as_float64(C))

    def _get_support(
        self, k: ArrayLike, B: ArrayLike, C: ArrayLike
    ) -> tuple[Values, Values]:
        start = 2 * per_distribution(lambda law: law.edges[0], k, B, C)[0]
        return start, start + np.inf

    def _stats(self, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> tuple[Values, ...]:
        return tuple(per_distribution(moments.summary, k, B, C, outputs=4))

    def _munp(self, n: ArrayLike, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Values:
        return per_distribution(moments.raw_moment, k, B, C, n)[0]

    def _entropy(self, k: ArrayLike, B: ArrayLike, C: ArrayLike) -> Values:
        return per_distribution(moments.entropy, k, B, C)[0]

    def _rvs(
        self,
        k: ArrayLike,
        B: ArrayLike,
        C: ArrayLike,
        size: Any = None,
        random_state: Any = None,
    ) -> Values:
        is_chi_square = not (np.any(B) or np.any(C))
        if is_chi_square and type(self)._ppf is corrected_chi2_gen._ppf:
            # The same draws as chi2 makes from the same seed.
            return random_state.chisquare(as_float64(k) - 1, size)
        draws = np.asarray(random_state.uniform(size=size))
        if np.ndim(k) or np.ndim(B) or np.ndim(C):
            return self._ppf(draws, k, B, C)
        # In place, so that a large sample takes no more memory than chi2's.
        for part in np.array_split(draws.reshape(-1), draws.size // 2**16 + 1):
            part[:] = self._ppf(part, k, B, C)
        return draws[()]

    def _fitstart(self, data: Any, args: Any = None) -> tuple[float, ...]:
        if args is None:
            sample = data._uncensor() if isinstance(data, stats.CensoredData) else data
            # Not 0, since the simplex optimiser scales its first steps by these.
            args = max(float(np.mean(sample)), 1.0) + 1, 0.05, 0.05
            if np.min(sample) > 0:
                return *args, 0.0, 1.0
        return super()._fitstart(data, args)

    def _shape_info(self) -> list[_ShapeInfo]:
        real = -np.inf, np.inf
        return [
            _ShapeInfo("k", (1, np.inf), (float(np.nextafter(1, 2)), np.inf)),
            _ShapeInfo("B", real, real),
            _ShapeInfo("C", real, real),
        ]

    from_multinomial = _FromMultinomial()


corrected_chi2 = corrected_chi2_gen(a=0.0, name="corrected_chi2")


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
    return freezing.for_multinomial(corrected_chi2.freeze, p, n, lambda_)
