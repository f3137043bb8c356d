"""Results that unpack like SciPy's, with more to say as attributes."""

from collections.abc import Hashable
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from corrchi2._boundary import public_boundary
from corrchi2._engine.one_way.batch import binomial_log_pvalues
from corrchi2._results.facts import Facts, batch_shape, pearson_statistics, tables_first
from corrchi2._results.naming import bin_labels
from corrchi2._results.reporting import Reporting, as_numbers_or_nan
from corrchi2._stored import Public
from corrchi2._typing import Array, Floats, Integers, Mask, Numbers


class Pair(NamedTuple):
    statistic: Floats
    pvalue: Floats


@public_boundary
def replaced(result: Any, changes: dict[str, Any]) -> Any:
    """Return a result with other values in its tuple, and the same attributes."""
    if unknown := changes.keys() - set(result._fields):
        raise ValueError(
            f"_replace got {sorted(unknown)!s:.60}. Pass only "
            f"{', '.join(result._fields)}."
        )
    fields = result._asdict() | changes
    details = dict(vars(result))
    if "pvalue" in changes:
        details["logpvalue"] = np.log(as_numbers_or_nan(changes["pvalue"]))
        if np.shape(changes["pvalue"]) != np.shape(result.pvalue):
            details["is_upper_end"] = np.False_
    return type(result)(*fields.values(), **details)


def describe(result: Reporting, *shown: str) -> str:
    """Return the name of a result's class, with those of these fields that it has."""
    values = {name: getattr(result, name, None) for name in shown}
    values["pvalue"] = result._shown_pvalue()
    fields = (
        f"{name}={value!r}" if isinstance(value, str) else f"{name}={value}"
        for name, value in values.items()
        if value is not None
    )
    return f"{type(result).__name__}({', '.join(fields)})"


class ChisquareResult(Reporting, Pair, metaclass=Public):
    """The result of a test on counts. It unpacks as ``(statistic, pvalue)``.

    Attributes
    ----------
    statistic : float or ndarray
        The test statistic, one for each table.
    pvalue : float or ndarray
        The probability, under the null hypothesis, of a table at least as extreme.
    logpvalue : float or ndarray
        Its natural log, which is finite even where `pvalue` underflows to 0.
    pvalue_error : float or ndarray
        An estimate of the absolute error, and at least three standard errors of a
        simulation. It is nan for an asymptotic or a corrected p-value.
    is_upper_end : bool or ndarray of bool
        Whether `pvalue` and `logpvalue` are only the most that they can be. If not,
        they are an estimate, whose log is within 10% of the truth.
    method : str or ndarray of str
        What ran: "exact", "second_order", "corrected", "asymptotic" or "monte_carlo".
        It is "approximate" for a saddle-point estimate, or if an exact route may be off
        by more than 1%; "bound" for a proved upper bound; and "none" for nan.
    df, dof : scalar or ndarray
        The degrees of freedom. The second name is SciPy's in a contingency table.
    n : scalar or ndarray
        The total count.
    observed : ndarray
        The counts as they were read, aligned and in the broadcast shape. They are nan
        where omitted.
    expected, expected_freq : ndarray
        The expected counts, in the same shape. The second name is SciPy's in a
        contingency table.
    labels : list or None
        The categories in the order of `expected`, if either argument names them.
    residuals : ndarray
        Each category's ``(x - e) / sqrt(e * (1 - e / n))``, in the shape of
        `expected`. Under the null each has mean 0 and variance 1, but where few are
        expected it is far from normal.
    cell_pvalues : ndarray
        Each category's exact two-sided binomial p-value against all the others, as
        from `scipy.stats.binomtest`. They are not adjusted for their number, and are
        computed when first asked for. They are nan for fractional counts, and
        absent if parameters were fitted.
    params : ndarray or None
        The fitted parameters, if any. The `residuals` then allow for the fit.
    effect_size : float or ndarray
        Cohen's w, the square root of Pearson's statistic over n.

    Examples
    --------
    >>> from corrchi2 import chisquare
    >>> result = chisquare({1: 14, 2: 9, 3: 11, 4: 10, 5: 15, 6: 1})
    >>> result.residuals.round(2)
    array([ 1.39, -0.35,  0.35,  0.  ,  1.73, -3.12])
    >>> result.labels[abs(result.residuals).argmax()]
    6
    """

    df: Numbers
    n: Numbers
    expected: Array
    observed: NDArray[Any]
    labels: list[Hashable] | None
    params: Array | None = None
    _leverages: Array | float = 0.0  # the share of each variance that a fit takes up
    _axes: tuple[int, ...]  # those of `expected` that run over categories

    def __new__(cls, statistic: Floats, pvalue: Floats, **details: Any) -> Any:
        result = super().__new__(cls, statistic, pvalue)
        # A result that 0.1.0 stored lacks these.
        vars(result).update({"observed": None, "labels": None, "_axes": (0,)} | details)
        return result

    def _replace(self, /, **changes: Any) -> Any:
        return replaced(self, changes)

    __replace__ = _replace

    @property
    def dof(self) -> Numbers:
        """The same as `df`."""
        return self.df

    @property
    def expected_freq(self) -> Array:
        """The same as `expected`."""
        return self.expected

    @cached_property
    @public_boundary
    def residuals(self) -> Array:
        """How far each count is from what was expected, in standard deviations."""
        if self.observed is None:
            return np.full(self.expected.shape, np.nan)
        return (self.observed - self.expected) / self._deviations()

    def _deviations(self) -> Array:
        n = np.nansum(self.observed, axis=self._axes, keepdims=True)
        return np.sqrt(self.expected * (1 - self.expected / n - self._leverages))

    @cached_property
    @public_boundary
    def cell_pvalues(self) -> Array:
        """How surprising each count is on its own."""
        if self.params is not None:
            raise AttributeError(
                "A fitted test has no `cell_pvalues`, since its counts are not "
                "binomial around the fit. Use `residuals`."
            )
        return np.exp(self._cell_log_pvalues(True))

    def _cell_log_pvalues(self, among: Mask | bool) -> Array:
        logs = np.full(self.expected.shape, np.nan)
        if self.observed is None:
            return logs
        n, total, fractions = (
            np.nansum(x, axis=self._axes, keepdims=True) + np.zeros(logs.shape)
            for x in (self.observed, self.expected, np.modf(self.observed)[0])
        )
        p = self.expected / total
        is_known = (fractions == 0) & ~np.isnan(p + self.observed) & among
        is_sure = is_known & (p * (1 - p) == 0)
        logs[is_sure] = np.where(self.observed == n * p, 0, -np.inf)[is_sure]
        at = is_known & ~is_sure
        logs[at] = binomial_log_pvalues(self.observed[at], n[at], p[at])
        return logs

    def _table_of_each_pvalue(self) -> Integers:
        tables = super()._table_of_each_pvalue()
        shape = np.shape(self.pvalue)
        ndim = tables.ndim
        if ndim < self.expected.ndim or ndim == len(shape):
            return tables
        # `ddof` has put axes in front, and then `keepdims` has put back those of the
        # categories. As in SciPy, it counts them from the end if `axis` was negative.
        batch = batch_shape(tables.shape, self._axes)
        in_front = (1,) * (len(shape) - ndim)
        for kept in product(*((axis, axis - ndim) for axis in self._axes)):
            spread = np.expand_dims(tables.reshape(in_front + batch), kept)
            fits = all(x in (1, y) for x, y in zip(spread.shape, shape, strict=True))
            if fits and all(shape[axis] == 1 for axis in kept):
                return spread
        return tables

    def _facts(self) -> Facts:
        n = np.ravel(self.n).astype(float)
        statistic = np.ravel(self.statistic)
        if self.observed is None:
            # 0.1.0 kept neither counts nor axes, but had one test.
            expected = self.expected.reshape(n.size, -1)
            pearson = statistic
            observed = expected * np.nan
            shape = np.shape(self.statistic)
        else:
            observed = tables_first(self.observed, self._axes)
            expected = tables_first(self.expected, self._axes)
            pearson = pearson_statistics(observed, expected)
            shape = batch_shape(self.expected.shape, self._axes)

        @public_boundary
        def cell_log_pvalues(among: Mask) -> Array:
            return self._cell_log_pvalues(among.reshape(self.expected.shape))

        is_fitted = self.params is not None
        return Facts(
            observed=observed,
            expected=expected,
            n=n,
            pearson=np.where(np.isnan(statistic), np.nan, pearson),
            batch_shape=shape,
            is_contingency=False,
            labels=[self._category_labels()],
            answers=self._answers(self.df),
            notes=self._notes(),
            residuals=lambda: self.residuals,
            cell_log_pvalues=None if is_fitted else cell_log_pvalues,
            params=self.params,
            deviations=self._deviations() if is_fitted else None,
        )

    def _category_labels(self) -> Any:
        return self.labels

    def __repr__(self) -> str:
        return describe(self, "statistic", "pvalue", "method", "df", "n", "params")


class BinnedResult(ChisquareResult):
    """The result of `binned_test`.

    It has all the attributes of a `ChisquareResult`, and two more.

    Attributes
    ----------
    edges : ndarray
        The bin edges. `observed` has one more cell at its end if the sample holds
        values that the distribution cannot take.
    dist : frozen distribution or None
        The fitted distribution, if any. `params` are its fitted shapes, loc and scale,
        in that order.

    Examples
    --------
    >>> from scipy import stats
    >>> from corrchi2 import binned_test
    >>> result = binned_test([0.1, 0.5, 0.7], stats.uniform(), edges=[0, 0.25, 1])
    >>> print(result.edges, result.observed)
    [0.   0.25 1.  ] [1 2]
    """

    edges: Array
    dist: Any = None
    _first: float | None = None  # the least value of a distribution on whole numbers

    def _category_labels(self) -> Any:
        return bin_labels(self.edges, self.expected.size, self._first)


class _Bins(NamedTuple):
    edges: Array
    p: Array


class Categories(_Bins, metaclass=Public):
    """The result of `categories`. It unpacks as ``(edges, p)``.

    Attributes
    ----------
    edges : ndarray
        The bin edges.
    p : ndarray
        The probability of each bin.

    Examples
    --------
    >>> from scipy import stats
    >>> from corrchi2 import categories
    >>> categories(stats.binom(2, 0.5), n=100).p.round(2)
    array([0.25, 0.5 , 0.25])
    """
