"""The results of the tests on two-way tables, which unpack like SciPy's."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from corrchi2._boundary import public_boundary
from corrchi2._engine.arithmetic.statistics import PEARSON, Improbability
from corrchi2._engine.ladder.climb import unwatched
from corrchi2._engine.ladder.request import Demand
from corrchi2._engine.strata.strata import measure_strata
from corrchi2._engine.two_way import policy
from corrchi2._engine.two_way.measures import margins_of, measure
from corrchi2._engine.two_way.stack import Stack
from corrchi2._results.count_results import Pair, describe, replaced
from corrchi2._results.facts import (
    Facts,
    StratifiedFacts,
    batch_shape,
    strata_first,
    tables_first,
)
from corrchi2._results.naming import as_text
from corrchi2._results.odds import as_scipys_interval, exact_interval
from corrchi2._results.reporting import Reporting
from corrchi2._stored import Public
from corrchi2._typing import Array, Floats, Mask, Numbers, Values


class _Four(NamedTuple):
    statistic: Floats
    pvalue: Floats
    dof: int | float | Numbers
    expected_freq: Array


class _Cells(Reporting):
    """What both results say beside their tuple."""

    observed: NDArray[Any]
    labels: tuple[list[Hashable] | None, ...]
    _axes: tuple[int, ...]  # those of `observed` that each test spans
    _strata: tuple[int, ...] = ()  # those among them that run over strata
    _is_transposed = False  # `axes` were given in falling order, which `labels` follow

    def __new__(cls, *fields: Any, **details: Any) -> Any:
        result = super().__new__(cls, *fields)
        vars(result).update(details)
        return result

    def _replace(self, /, **changes: Any) -> Any:
        return replaced(self, changes)

    __replace__ = _replace

    @property
    def _table_axes(self) -> tuple[int, ...]:
        return tuple(axis for axis in self._axes if axis not in self._strata)

    def _by_stratum(self, cells: Values) -> Array:
        return strata_first(cells, self._axes, self._strata)

    def _totals(self) -> tuple[Array, list[Array]]:
        """Return each table's total, and its margin along each axis."""
        margins = margins_of(self.observed, self._table_axes)
        return margins[0].sum(self._table_axes, keepdims=True), margins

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
        if len(self._table_axes) != 2:
            return logs
        n, (rows, columns) = self._totals()
        is_whole = (x % 1 == 0).all(self._table_axes, keepdims=True)
        is_whole = is_whole & (n > 0) & (x >= 0)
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
        if self._strata:
            return self._stratified_facts()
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

    def _stratified_facts(self) -> Facts:
        observed = self._by_stratum(self.observed)
        each = measure_strata(observed, PEARSON)
        n, df, pearson = each.n.sum(axis=1), each.df.sum(axis=1), each.t.sum(axis=1)
        if isinstance(self, FisherResult):
            df = np.minimum(df, 1)
        labels = dict(zip(self._axes, self.labels, strict=True))
        names = dict(zip(self._axes, self._names, strict=True))
        along = [labels[x] or range(self.observed.shape[x]) for x in self._strata]
        strata = list(along[0] if len(along) == 1 else product(*along))
        given = tuple(
            as_text(names[axis]) for axis in self._strata if names[axis] != ""
        )
        in_order = [given, *(names[axis] for axis in self._table_axes)]
        return StratifiedFacts(
            observed=observed,
            expected=each.expected,
            n=n,
            pearson=np.where(n > 0, pearson, np.nan),
            batch_shape=batch_shape(self.observed.shape, self._axes),
            is_contingency=True,
            labels=[strata, *(labels[axis] for axis in self._table_axes)],
            answers=self._answers(df.reshape(np.shape(self.n))),
            notes=replace(self._notes(), names=in_order),
            residuals=lambda: self._by_stratum(self.residuals),
            cell_log_pvalues=None,
        )

    def __repr__(self) -> str:
        fields = describe(self, "statistic", "pvalue", "method", "dof", "n")
        if not hasattr(self, "observed"):  # rebuilt from its tuple alone
            return fields
        shape = tuple(self.observed.shape[axis] for axis in self._table_axes)
        if self._strata:
            strata = prod(self.observed.shape[axis] for axis in self._strata)
            return f"{fields[:-1]}, shape={shape}, strata={strata})"
        return f"{fields[:-1]}, shape={shape})"


class ContingencyResult(_Cells, _Four, metaclass=Public):
    """The result of `chi2_contingency`.

    It unpacks as ``(statistic, pvalue, dof, expected_freq)``. With `strata`, the
    statistic, `df` and `n` are sums over them, and what is said of a cell is within its
    stratum.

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
        For each axis of a table and of its strata, the list of its labels, or None.
    residuals : ndarray
        Each cell's adjusted residual, ``(x - e) / sqrt(e (1 - r / n) (1 - c / n))``
        for margins r and c. It is nan in an empty row or column.
    cell_pvalues : ndarray
        For each cell, Fisher's two-sided p-value of its row and column against all the
        others. They are not adjusted for their number, and are computed when first
        asked for. They are nan for fractional counts or mutual independence.
    n : scalar or ndarray
        The total count of each table.
    effect_size : float or ndarray
        Cramer's V, or for mutual independence Cohen's w. Over strata, its square is the
        summed Pearson's statistic as a share of the most that this can be.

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
        resampling method, it is the probability of the table. With `strata` it is
        Mantel and Haenszel's common odds ratio.
    pvalue : float or ndarray
        The probability, given both margins, of a table no likelier than the observed
        one, or of one at least as far toward a one-sided `alternative`.
    logpvalue, pvalue_error, is_upper_end, method
        Its natural log, how well it is known, and what ran, as in `ChisquareResult`.
    df, dof : int or ndarray
        The degrees of freedom, without the empty rows and columns, or 1 with `strata`.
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

    @public_boundary
    def confidence_interval(self, confidence_level: float = 0.95) -> Any:
        """Return the exact interval for the odds ratio of a 2 x 2 table, or of strata.

        It is two-sided whatever `alternative` was, with equal tails, as that of
        `scipy.stats.contingency.odds_ratio` is by default.

        Parameters
        ----------
        confidence_level : float, optional
            The least probability with which the interval holds the true odds ratio.

        Returns
        -------
        ConfidenceInterval
            SciPy's named tuple of `low` and `high`, which for a batch are arrays.

        Raises
        ------
        ValueError
            If the tables are not 2 x 2.

        Examples
        --------
        >>> from corrchi2 import fisher_exact
        >>> low, high = fisher_exact([[6, 2], [1, 4]]).confidence_interval()
        >>> print(f"{low:.3f} {high:.1f}")
        0.536 686.5
        """
        tables = self._by_stratum(self.observed)
        if tables.shape[2:] != (2, 2):
            raise ValueError(
                f"A table of shape {tables.shape[2:]} has no one odds ratio, and so no "
                "interval. Test the two rows and two columns that you want to compare."
            )
        ends = exact_interval(tables, confidence_level)
        return as_scipys_interval(*ends.reshape(2, *np.shape(self.n)))
