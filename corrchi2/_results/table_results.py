"""The results of the tests on two-way tables, which unpack like SciPy's."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from corrchi2._boundary import public_boundary
from corrchi2._engine.arithmetic.statistics import PEARSON, Improbability
from corrchi2._engine.ladder.climb import unwatched
from corrchi2._engine.ladder.request import Demand
from corrchi2._engine.two_way import policy
from corrchi2._engine.two_way.measures import margins_of, measure
from corrchi2._engine.two_way.stack import Stack
from corrchi2._results.count_results import Pair, describe, replaced
from corrchi2._results.facts import Facts, batch_shape, tables_first
from corrchi2._results.reporting import Reporting
from corrchi2._stored import Public
from corrchi2._typing import Array, Floats, Mask, Numbers


class _Four(NamedTuple):
    statistic: Floats
    pvalue: Floats
    dof: int | float | Numbers
    expected_freq: Array


class _Cells(Reporting):
    """What both results say beside their tuple."""

    observed: NDArray[Any]
    labels: tuple[list[Hashable] | None, ...]
    _axes: tuple[int, ...]  # those of `observed` that each table spans
    _is_transposed = False  # `axes` were given in falling order, which `labels` follow

    def __new__(cls, *fields: Any, **details: Any) -> Any:
        result = super().__new__(cls, *fields)
        vars(result).update(details)
        return result

    def _replace(self, /, **changes: Any) -> Any:
        return replaced(self, changes)

    __replace__ = _replace

    def _totals(self) -> tuple[Array, list[Array]]:
        """Return each table's total, and its margin along each axis."""
        margins = margins_of(self.observed, self._axes)
        return margins[0].sum(self._axes, keepdims=True), margins

    @cached_property
    @public_boundary
    def residuals(self) -> Array:
        """How far each count is from what was expected, in standard deviations."""
        n, margins = self._totals()
        shares = np.array(np.broadcast_arrays(*(totals / n for totals in margins)))
        probability = shares.prod(axis=0)
        # For two axes this is (1 - row's share) (1 - column's share).
        free = 1 - probability * (1 + (1 / shares - 1).sum(axis=0))
        return (self.observed - n * probability) / np.sqrt(n * probability * free)

    @cached_property
    @public_boundary
    def cell_pvalues(self) -> Array:
        """Fisher's test of each cell's row and column against the others."""
        return np.exp(self._cell_log_pvalues(True))

    def _cell_log_pvalues(self, among: Mask | bool) -> Array:
        logs = np.full(self.observed.shape, np.nan)
        x = self.observed
        if len(self._axes) != 2:
            return logs
        n, (rows, columns) = self._totals()
        is_whole = (x % 1 == 0).all(self._axes, keepdims=True) & (n > 0) & (x >= 0)
        logs[is_whole] = 0
        at = among & is_whole & (rows * (n - rows) * columns * (n - columns) > 0)
        cells = np.stack([x, rows - x, columns - x, n - rows - columns + x], -1)
        tables = cells[at].reshape(-1, 2, 2)
        _, totals, _, t = measure(tables, Improbability())
        stack = Stack(Improbability(), tables, totals, t)
        logs[at] = policy.solve(stack, Demand(), unwatched).tail.log_pvalue
        return logs

    @property
    def n(self) -> Numbers:
        """The total count of each table."""
        return self.observed.sum(axis=self._axes)

    def _facts(self) -> Facts:
        observed = tables_first(self.observed, self._axes)
        expected, n, df, pearson = measure(observed, PEARSON)
        return Facts(
            observed=observed,
            expected=expected,
            n=n,
            pearson=np.where(n > 0, pearson, np.nan),
            batch_shape=batch_shape(self.observed.shape, self._axes),
            is_contingency=True,
            labels=list(self.labels[:: -1 if self._is_transposed else 1]),
            answers=self._answers(df.reshape(np.shape(self.n))),
            notes=self._notes(),
            residuals=lambda: tables_first(self.residuals, self._axes),
            cell_log_pvalues=lambda at: self._cell_log_pvalues(
                at.reshape(self.observed.shape)
            ),
        )

    def __repr__(self) -> str:
        fields = describe(self, "statistic", "pvalue", "method", "dof", "n")
        if not hasattr(self, "observed"):  # rebuilt from its tuple alone
            return fields
        shape = tuple(self.observed.shape[axis] for axis in self._axes)
        return f"{fields[:-1]}, shape={shape})"


class ContingencyResult(_Cells, _Four, metaclass=Public):
    """The result of `chi2_contingency`.

    It unpacks as ``(statistic, pvalue, dof, expected_freq)``.

    Attributes
    ----------
    statistic : float or ndarray
        The test statistic, one for each table.
    pvalue : float or ndarray
        The probability, given both margins, of a table at least as extreme.
    logpvalue : float or ndarray
        Its natural log, which is finite even where `pvalue` underflows to 0.
    pvalue_error : float or ndarray
        An estimate of the absolute error, as in `ChisquareResult`.
    is_upper_end : bool or ndarray of bool
        Whether `pvalue` is only the most that it can be, and no estimate.
    method : str or ndarray of str
        What ran, as in `ChisquareResult`.
    df, dof : int or ndarray
        The degrees of freedom. As in SciPy, it is nan with a resampling method.
    observed : ndarray
        The counts as they were read, in the shape given.
    expected, expected_freq : ndarray
        The expected counts under independence, in the same shape.
    labels : tuple
        For each axis of a table, the list of its labels, or None.
    residuals : ndarray
        Each cell's adjusted residual, ``(x - e) / sqrt(e (1 - r / n) (1 - c / n))``
        for margins r and c. It is nan in an empty row or column.
    cell_pvalues : ndarray
        For each cell, Fisher's two-sided p-value of its row and column against all the
        others. They are not adjusted for their number, and are computed when first
        asked for. They are nan for fractional counts or more than two dimensions.
    n : scalar or ndarray
        The total count of each table.
    effect_size : float or ndarray
        Cramer's V, or with more than two dimensions Cohen's w.

    Examples
    --------
    >>> from corrchi2 import chi2_contingency
    >>> result = chi2_contingency([[5, 5, 5], [8, 3, 0]])
    >>> result.residuals[0].round(2)
    array([-1.98,  0.33,  2.13])
    >>> result.cell_pvalues[0].round(3)
    array([0.111, 1.   , 0.053])
    """

    @property
    def df(self) -> int | float | Numbers:
        """The same as `dof`."""
        return self.dof

    @property
    def expected(self) -> Array:
        """The same as `expected_freq`."""
        return self.expected_freq


class FisherResult(_Cells, Pair, metaclass=Public):
    """The result of `fisher_exact`. It unpacks as ``(statistic, pvalue)``.

    Attributes
    ----------
    statistic : float or ndarray
        The sample odds ratio of a 2 x 2 table. For any other shape, or with a
        resampling method, it is the probability of the table.
    pvalue : float or ndarray
        The probability, given both margins, of a table no likelier than the observed
        one, or of one at least as far toward a one-sided `alternative`.
    logpvalue, pvalue_error, is_upper_end, method
        Its natural log, how well it is known, and what ran, as in `ChisquareResult`.
    df, dof : int or ndarray
        The degrees of freedom, without the empty rows and columns.
    observed, expected, expected_freq, labels, n
        The table as it was read and as expected, as in `ContingencyResult`.
    residuals, cell_pvalues, effect_size
        Which cells differ, and Cramer's V, as in `ContingencyResult`.

    Examples
    --------
    >>> from corrchi2 import fisher_exact
    >>> result = fisher_exact({"old": {"yes": 6, "no": 2}, "new": {"yes": 1, "no": 4}})
    >>> print(result.statistic, result.labels)
    12.0 (['old', 'new'], ['yes', 'no'])
    """

    expected_freq: Array

    @property
    @public_boundary
    def df(self) -> int | Numbers:
        """The degrees of freedom, without the empty rows and columns."""
        df = self._facts().answers.df.reshape(np.shape(self.n))
        return df if df.ndim else df.item()

    dof = df

    @property
    def expected(self) -> Array:
        """The same as `expected_freq`."""
        return self.expected_freq
