"""The public face of the exact distribution."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from corrchi2._boundary import public_boundary
from corrchi2._counts import advice
from corrchi2._counts.planning.critical import safe_critical_values
from corrchi2._counts.planning.power import Hypotheses
from corrchi2._distribution.arguments import checked_df
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.ladder.goals import STANDARD
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.one_way.solver import Solver
from corrchi2._input.check.weights import SingleNull, as_single_null
from corrchi2._input.forms import Axis, Origin
from corrchi2._input.plain import as_floats, as_lambda, as_levels
from corrchi2._stored import Public
from corrchi2._typing import Array, Counts, Floats, Lambda


class ExactNull(metaclass=Public):
    """The exact distribution of Pearson's statistic T, or of another power divergence.

    Nulls small enough to list, and those that put T on a lattice, are solved to
    about 1e-9 relative; the others to 1e-4. An object keeps what it has computed,
    so later calls are cheaper.

    It stands in for `scipy.stats.chi2` in code that calls `sf`, `cdf`, their logs,
    `ppf`, `isf`, `interval` or `median`. So ``sf(t)`` and ``1 - cdf(t)`` are both the
    p-value, P(T >= t).
    **This differs from SciPy's discrete distributions**, whose ``sf(t)`` is P(T > t).

    Parameters
    ----------
    p : array_like or dict
        Probabilities, percentages, ratios or expected counts, as for
        `from_multinomial`, but for one null only.
    n : int
        The number of observations.
    lambda_ : float or str, optional
        The statistic, as for `power_divergence`. By default Pearson's.

    Attributes
    ----------
    p : ndarray
        The positive probabilities, scaled to sum to 1.
    n, k, df : int
        The numbers of observations and of categories, and ``k - 1``.
    lambda_ : float
        The power of the statistic.

    Raises
    ------
    ValueError
        If `p` or `n` is invalid, or the null is past the work limit: 150,000
        distinct probabilities, or n = 9e15 (1e12 with two categories).

    See Also
    --------
    chisquare : The test itself, which also serves past the work limit.

    Examples
    --------
    >>> from corrchi2 import ExactNull
    >>> null = ExactNull([1, 2, 1], n=8)
    >>> print(f"{null.pvalue(6.0):.10f}")
    0.0595703125
    >>> print(f"{null.critical_value(0.05):.4f}")
    6.0000

    Code written for `scipy.stats.chi2` keeps working:

    >>> chi2 = ExactNull([1, 2, 1], n=8)  # was: from scipy.stats import chi2
    >>> print(f"{chi2.sf(6.0, 2):.4f} {chi2(2).cdf(6.0):.4f} {chi2.ppf(0.95, 2):.4f}")
    0.0596 0.9404 6.0000
    """

    def __init__(self, p: Counts, n: float, *, lambda_: Lambda = 1) -> None:
        self._bind(*as_single_null(p, n), as_lambda(lambda_))
        advice.refuse_past_limit(self._solver.null)

    @public_boundary
    def _bind(self, given: SingleNull, n: int, lambda_: float) -> None:
        self._given = given
        self.p = given.p
        self.n = n
        self.lambda_ = lambda_
        self.k = self.p.size
        self.df = self.p.size - 1
        null = Null(float(n) * self.p, n, PowerDivergence(lambda_))
        self._solver = Solver(null)

    @cached_property
    def _planner(self) -> Solver:
        return Solver(self._solver.null, STANDARD)

    def __getstate__(self) -> dict[str, Any]:
        p, axis = self._given
        return {
            "format": 4,
            "p": p,
            "labels": axis.labels,
            "keys": axis.keys,
            "levels": axis.levels,
            "origin": axis.origin.name,
            "n": self.n,
            "lambda_": self.lambda_,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] == 1:
            state = state | {"labels": None, "lambda_": 1.0}
        if state["format"] < 3:
            state = state | {"keys": (), "levels": (), "origin": "FIXED"}
        if state["origin"] == "TALLIED":  # the name that format 3 had for it
            state = state | {"origin": "COUNTED"}
        names = state["labels"], state["keys"], state["levels"]
        given = SingleNull(state["p"], Axis(*names, Origin[state["origin"]]))
        self._bind(given, state["n"], state["lambda_"])

    def __repr__(self) -> str:
        p = np.array2string(self.p, precision=4, separator=", ", threshold=20)
        statistic = "" if self.lambda_ == 1 else f", lambda_={self.lambda_:.6g}"
        return f"ExactNull(p={p}, n={self.n}{statistic})"

    @public_boundary
    def pvalue(self, t: ArrayLike) -> Floats:
        """Return P(T >= t). Values of T that equal `t` up to rounding count.

        Parameters
        ----------
        t : array_like
            Values of the statistic, at full precision: rounding one up drops its
            own probability from the tail.

        Returns
        -------
        float or ndarray
            The p-values, in the shape of `t`.

        Warns
        -----
        AccuracyWarning
            If the estimated error of a value exceeds 1%.

        Examples
        --------
        >>> from corrchi2 import ExactNull
        >>> ExactNull([1, 1], n=4).pvalue([0, 1, 4, 5])
        array([1.   , 0.625, 0.125, 0.   ])
        """
        values = as_floats(t, "t")
        pvalue, error = self._solver.pvalue(values.ravel())
        advice.warn_if_rough(pvalue, error)
        return pvalue.reshape(values.shape)[()]

    @public_boundary
    def critical_value(self, alpha: ArrayLike) -> Floats:
        """Return the smallest c with P(T > c) <= alpha. Reject when T > c.

        Where the distribution is only estimated, c is raised until the tail and its
        error together are within `alpha`.

        Parameters
        ----------
        alpha : array_like
            Significance levels, strictly between 0 and 1.

        Returns
        -------
        float or ndarray
            Values of T, in the shape of `alpha`. Each is raised by about 1e-13
            relative, so that rounding cannot make a tie exceed it. It is inf if an
            infinite statistic is likelier than `alpha`.

        Warns
        -----
        AccuracyWarning
            If the estimated error of the tail at c exceeds 1%.

        Examples
        --------
        >>> from corrchi2 import ExactNull
        >>> ExactNull([1] * 6, n=30).critical_value([0.05, 0.01]).round(6)
        array([10.8, 14.8])
        """
        levels = as_levels(alpha, "alpha")
        found = safe_critical_values(self._planner, self._solver, list(levels.flat))
        values, tails, errors = np.reshape(found, (-1, 3)).T
        advice.warn_if_rough(tails, errors)
        return values.reshape(levels.shape)[()]

    def __call__(self, df: ArrayLike | None = None) -> ExactNull:
        """Return this distribution after checking `df`, as ``chi2(df)`` would."""
        self._with_df(0, "x", df)
        return self

    def _with_df(self, values: ArrayLike, name: str, df: ArrayLike | None) -> Array:
        """Return the first argument of a call for chi2, broadcast with its `df`."""
        floats = as_floats(values, name)
        return floats if df is None else floats + 0 * checked_df(df, self.k)

    @public_boundary
    def sf(self, x: ArrayLike, df: ArrayLike | None = None) -> Floats:
        """Return P(T >= x), as `pvalue` does. Ties count, unlike in `rv_discrete`.

        Parameters
        ----------
        x : array_like
            Values of the statistic.
        df : array_like, optional
            If given, it must be ``k - 1``.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> from corrchi2 import ExactNull
        >>> print(f"{ExactNull([1, 1], n=4).sf(4, df=1):.3f}")
        0.125
        """
        return self.pvalue(self._with_df(x, "x", df))

    @public_boundary
    def logsf(self, x: ArrayLike, df: ArrayLike | None = None) -> Floats:
        """Return the natural log of `sf`, which is finite even where that underflows.

        Parameters
        ----------
        x : array_like
            Values of the statistic.
        df : array_like, optional
            If given, it must be ``k - 1``.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> from corrchi2 import ExactNull
        >>> print(f"{ExactNull([1, 1], n=4).logsf(4, df=1):.3f}")
        -2.079
        """
        values = self._with_df(x, "x", df)
        found = self._solver.log_pvalue(values.ravel())
        advice.warn_if_rough(np.exp(found.log_reported), found.error)
        return found.log_reported.reshape(values.shape)[()]

    @public_boundary
    def cdf(self, x: ArrayLike, df: ArrayLike | None = None) -> Floats:
        """Return P(T < x), so that ``1 - cdf(x)`` is the p-value.

        It is 1 less `sf`, so its error is absolute. It keeps two digits down to about
        1e-10 for a null that is listed or on a lattice, and at best down to 1e-4 for
        another. Further down it may be 0, and `logcdf` warns.

        Parameters
        ----------
        x : array_like
            Values of the statistic.
        df : array_like, optional
            If given, it must be ``k - 1``.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> from corrchi2 import ExactNull
        >>> print(f"{ExactNull([1, 1], n=4).cdf(4, df=1):.3f}")
        0.875
        """
        return 1 - self.sf(x, df)

    @public_boundary
    def logcdf(self, x: ArrayLike, df: ArrayLike | None = None) -> Floats:
        """Return the natural log of `cdf`, which holds no further down than that does.

        Parameters
        ----------
        x : array_like
            Values of the statistic.
        df : array_like, optional
            If given, it must be ``k - 1``.

        Returns
        -------
        float or ndarray

        Warns
        -----
        AccuracyWarning
            If the estimated error of a lower tail exceeds 1% of it.

        Examples
        --------
        >>> from corrchi2 import ExactNull
        >>> print(f"{ExactNull([1, 1], n=4).logcdf(4, df=1):.4f}")
        -0.1335
        """
        values = self._with_df(x, "x", df)
        pvalue, error = self._solver.pvalue(values.ravel())
        advice.warn_if_lower_tail_is_rough(1 - pvalue, error)
        return np.log1p(0 - pvalue).reshape(values.shape)[()]

    @public_boundary
    def isf(self, q: ArrayLike, df: ArrayLike | None = None) -> Floats:
        """Return `critical_value` at the level `q`. Reject when T exceeds it.

        Parameters
        ----------
        q : array_like
            Levels. As for chi2, 0 gives inf, 1 gives 0, and any beyond give nan.
        df : array_like, optional
            If given, it must be ``k - 1``.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> from corrchi2 import ExactNull
        >>> print(f"{ExactNull([1, 1], n=4).isf(0.2, df=1):.3f}")
        1.000
        """
        levels = self._with_df(q, "q", df)
        values = np.select([levels == 0, levels == 1], [np.inf, 0.0], np.nan)
        is_inside = (levels > 0) & (levels < 1)
        values[is_inside] = self.critical_value(levels[is_inside])
        return values[()]

    @public_boundary
    def ppf(self, q: ArrayLike, df: ArrayLike | None = None) -> Floats:
        """Return `critical_value` at the level ``1 - q``. Reject when T exceeds it.

        Parameters
        ----------
        q : array_like
            Probabilities, such as 0.95 for a level of 0.05.
        df : array_like, optional
            If given, it must be ``k - 1``.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> from corrchi2 import ExactNull
        >>> print(f"{ExactNull([1, 1], n=4).ppf(0.8, df=1):.3f}")
        1.000
        """
        # Rounded, since 1 - 0.95 is not quite 0.05.
        return self.isf(np.round(1 - as_floats(q, "q"), 15), df)

    def median(self, df: ArrayLike | None = None) -> Floats:
        """Return the smallest value of T at which P(T <= median) reaches one half.

        Parameters
        ----------
        df : array_like, optional
            If given, it must be ``k - 1``.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> from corrchi2 import ExactNull
        >>> print(f"{ExactNull([1, 1], n=4).median():.3f}")
        1.000
        """
        return self.ppf(0.5, df)

    def interval(
        self, confidence: ArrayLike, df: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """Return the central interval that holds T with at least this probability.

        Parameters
        ----------
        confidence : array_like
            Probabilities, from 0 to 1.
        df : array_like, optional
            If given, it must be ``k - 1``.

        Returns
        -------
        low, high : float or ndarray
            `ppf` at ``(1 - confidence) / 2`` and at ``(1 + confidence) / 2``. Both
            belong to the interval, up to the rounding that `critical_value` adds.

        Examples
        --------
        >>> from corrchi2 import ExactNull
        >>> low, high = ExactNull([1] * 6, n=30).interval(0.9)
        >>> print(f"{low:.1f} {high:.1f}")
        1.2 10.8
        """
        shares = self._with_df(confidence, "confidence", df)
        if np.any((shares < 0) | (shares > 1)):
            raise ValueError(
                f"`confidence` is {confidence!s:.40}, but it is a probability. "
                "Pass values from 0 to 1, such as 0.95."
            )
        low, high = self.ppf([(1 - shares) / 2, (1 + shares) / 2])  # type: ignore[misc]
        return low, high

    @public_boundary
    def power(self, alternative: Counts, alpha: ArrayLike = 0.05) -> Floats:
        """Return the probability of a p-value of at most `alpha`, under an alternative.

        Parameters
        ----------
        alternative : array_like or dict
            The true probabilities, in any form that `p` takes. If both have labels
            they are aligned. With `p` itself, the result is the test's true level.
        alpha : array_like, optional
            Significance levels, strictly between 0 and 1.

        Returns
        -------
        float or ndarray
            The power, in the shape of `alpha`.

        Warns
        -----
        AccuracyWarning
            If the estimated error exceeds 1%.

        See Also
        --------
        sample_size : The n that reaches a given power.

        Examples
        --------
        >>> import numpy as np
        >>> from corrchi2 import ExactNull
        >>> benford = np.log10(1 + 1 / np.arange(1, 10))
        >>> print(f"{ExactNull(benford, n=20).power([1] * 9):.2f}")
        0.60
        >>> print(f"{ExactNull([1, 1], n=20).power([1, 1]):.4f}")
        0.0414
        """
        levels = as_levels(alpha, "alpha")
        both = self._given.beside(alternative, self.n)
        hypotheses = Hypotheses(*both, self._solver.null.statistic)
        found = [
            hypotheses.best_power(self._planner, self._solver, a) for a in levels.flat
        ]
        for power, error in found:
            advice.warn_if_power_is_rough(power, error)
        return np.array([power for power, _ in found]).reshape(levels.shape)[()]
