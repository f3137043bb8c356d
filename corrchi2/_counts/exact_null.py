"""The public face of the exact law."""

from typing import Any

import numpy as np

from corrchi2._counts.doubts import refuse_past_limit, warn_if_rough
from corrchi2._exact.batch import Batch
from corrchi2._exact.critical import critical_value
from corrchi2._exact.null import Null
from corrchi2._exact.policy import Effort
from corrchi2._exact.solver import Solver
from corrchi2._exact.statistics import PEARSON
from corrchi2._input.numbers import as_floats, as_single_null
from corrchi2._typing import Array, Values


class ExactNull:
    """The exact law of Pearson's statistic T under a multinomial null.

    Nulls small enough to list, and those that put T on a lattice, are solved to
    about 1e-9 relative; the others to 1e-4. An object keeps what it has computed,
    so later calls are cheaper.

    Parameters
    ----------
    p : array_like, dict or pandas.Series
        Probabilities, percentages, ratios or expected counts, as for
        `from_multinomial`, but for one null only.
    n : int
        The number of observations.

    Attributes
    ----------
    p : ndarray
        The positive probabilities, scaled to sum to 1.
    n, k, df : int
        The numbers of observations and of categories, and ``k - 1``.

    Raises
    ------
    ValueError
        If `p` or `n` is invalid, or the null is past the work limit. That is
        about n = 3e7 with 4 distinct probabilities, 8e6 with 10, 4e5 with 100 and
        5000 with 1000; two categories go up to 1e12.

    See Also
    --------
    chisquare : The test itself, which falls back on the corrected law.

    Examples
    --------
    >>> from corrchi2 import ExactNull
    >>> null = ExactNull([1, 2, 1], n=8)
    >>> print(f"{null.pvalue(6.0):.10f}")
    0.0595703125
    >>> print(f"{null.critical_value(0.05):.4f}")
    6.0000
    """

    def __init__(self, p: Any, n: Any) -> None:
        self._bind(*as_single_null(p, n))
        k, size = np.array([self.k]), np.array([float(self.n)])
        refuse_past_limit(Batch(PEARSON, self.p[np.newaxis], k, size, size))

    def _bind(self, p: Array, n: int) -> None:
        self.p, self.n, self.k, self.df = p, n, p.size, p.size - 1
        self._solver = Solver(Null(float(n) * p, n), Effort.EXACT)

    def __getstate__(self) -> dict[str, Any]:
        return {"format": 1, "p": self.p, "n": self.n}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._bind(state["p"], state["n"])

    def __repr__(self) -> str:
        p = np.array2string(self.p, precision=4, separator=", ", threshold=20)
        return f"ExactNull(p={p}, n={self.n})"

    def pvalue(self, t: Any) -> Values:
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
        pvalue, error, _ = self._solver.pvalue(values.ravel())
        warn_if_rough(pvalue, error)
        return pvalue.reshape(values.shape)[()]

    def critical_value(self, alpha: Any) -> Values:
        """Return the smallest c with P(T > c) <= alpha. Reject when T > c.

        Parameters
        ----------
        alpha : array_like
            Significance levels, strictly between 0 and 1.

        Returns
        -------
        float or ndarray
            Values of T, in the shape of `alpha`. Each is raised by about 1e-13
            relative, so that rounding cannot make a tie exceed it.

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
        levels = as_floats(alpha, "alpha")
        usable = (levels > 0) & (levels < 1)
        if not usable.all():
            raise ValueError(
                f"`alpha` must lie strictly between 0 and 1, not at "
                f"{levels[~usable][0]}. Pass a level such as 0.05."
            )
        values = np.array(
            [critical_value(self._solver, level) for level in levels.flat]
        )
        warn_if_rough(*self._solver.pvalue(values)[:2])
        return values.reshape(levels.shape)[()]
