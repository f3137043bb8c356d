"""Pearson's goodness-of-fit test."""

from typing import Any

import numpy as np
from scipy import special

from corrchi2._counts import methods
from corrchi2._counts.results import ChisquareResult
from corrchi2._exact.batch import Batch
from corrchi2._exact.statistics import PEARSON
from corrchi2._input.numbers import as_floats
from corrchi2._input.tables import Tables, read_tables
from corrchi2._typing import Array, Values
from corrchi2._warnings import warn_accuracy


def chisquare(
    f_obs: Any,
    f_exp: Any = None,
    ddof: Any = 0,
    axis: int | tuple[int, ...] | None = 0,
    *,
    p: Any = None,
    method: Any = "auto",
    sum_check: bool = True,
    nan_policy: str = "propagate",
    keepdims: bool = False,
    progress: bool = False,
) -> ChisquareResult:
    """Run Pearson's goodness-of-fit test, with a p-value fit for small samples.

    The statistic, broadcasting and masks are those of `scipy.stats.chisquare`.

    Parameters
    ----------
    f_obs : array_like, dict, pandas.Series or pandas.DataFrame
        Observed counts. If the null has labels too, the two are aligned by
        label, and a category that `f_obs` lacks counts as 0.
    f_exp : array_like, dict or pandas.Series, optional
        Expected counts, which broadcast with `f_obs`. By default all categories
        are equally likely. A category with none expected and none observed is
        dropped.
    ddof : array_like, optional
        Lowers the degrees of freedom, for parameters fitted to the data. Unless
        it is 0, only the asymptotic p-value exists.
    axis : int, tuple of ints or None, optional
        The axis of the categories. With the default, 0, each column is a table.
    p : array_like, dict or pandas.Series, optional
        Probabilities, percentages or ratios, in place of `f_exp`. With one
        dimension it lies along `axis`; with more it broadcasts as `f_exp` does.
    method : str or scipy.stats.MonteCarloMethod, optional
        - "auto" (default): exact where that takes up to about a second, else
          corrected. Asymptotic for fractional counts, a `ddof` other than 0, or
          totals that differ.
        - "exact": as `ExactNull`, which refuses work past its limit.
        - "corrected": as `from_multinomial`. Past the end of that law's support
          the asymptotic value stands in, since the table is possible.
        - "asymptotic": SciPy's value.
        - A `scipy.stats.MonteCarloMethod`: (hits + 1) / (draws + 1).
    sum_check : bool, optional
        Whether to refuse `f_obs` and `f_exp` whose totals differ.
    nan_policy : {'propagate', 'omit', 'raise'}, optional
        Whether a nan gives its table a nan result, drops its category, or raises.
        A masked cell is always dropped.
    keepdims : bool, optional
        Whether the category axes stay in the result, with length 1.

    Returns
    -------
    result
        Unpacks as ``(statistic, pvalue)``. It also has the attributes:

        method : str or ndarray of str
            What ran: "exact", "corrected", "asymptotic" or "monte_carlo";
            "none" for a table with a nan result.
        df, n : scalar or ndarray
            The degrees of freedom and the total count.
        expected : ndarray
            The expected counts, in the broadcast shape; nan where omitted.
        pvalue_error : float or ndarray
            An estimate of the absolute error of an exact p-value, or three
            standard errors of a simulated one. Otherwise nan.

    Raises
    ------
    ValueError
        For negative or infinite counts, a table of zeros, totals that differ,
        both `p` and `f_exp`, an unknown label, or a method that does not apply.

    Warns
    -----
    AccuracyWarning
        If "auto" or "exact" cannot vouch for 1%, if "auto" meets fractional
        counts, or if "corrected" is outside the 0.15 k rule.

    Examples
    --------
    >>> from corrchi2 import chisquare
    >>> result = chisquare([5, 2, 1], p=[1, 2, 1])
    >>> print(result.statistic, f"{result.pvalue:.10f}", result.method)
    6.0 0.0595703125 exact
    >>> statistic, pvalue = chisquare([5, 2, 1], [2, 4, 2], method="asymptotic")
    >>> print(f"{pvalue:.4f}")
    0.0498
    """
    compute = methods.resolve(method)
    tables = read_tables(f_obs, f_exp, p, axis, sum_check, nan_policy)
    ddof = as_floats(ddof, "ddof")
    try:
        shape = np.broadcast_shapes(tables.batch_shape, ddof.shape)
    except ValueError as error:
        raise ValueError(
            f"`ddof` of shape {ddof.shape} does not broadcast with the tables, "
            f"of shape {tables.batch_shape}. Pass one number, or one for each table."
        ) from error
    # One entry for each p-value: an array of ddof tests a table several times.
    rows = np.arange(len(tables.n)).reshape(tables.batch_shape)
    rows, ddof = (
        np.broadcast_to(rows, shape).ravel(),
        np.broadcast_to(ddof, shape).ravel(),
    )
    is_known = _is_known_multinomial(tables, rows, ddof, method) & (compute is not None)

    with np.errstate(all="ignore"):
        statistic, k = _statistic(tables)
        t, df = statistic[rows], k[rows] - 1 - ddof
        pvalue, errors = np.full(rows.size, np.nan), np.full(rows.size, np.nan)
        names = np.where(np.isnan(t), "none", np.array("asymptotic", dtype="U11"))
        pvalue[~is_known] = special.chdtrc(df[~is_known], t[~is_known])

        # An impossible table, or the only possible one, needs no approximation.
        is_single = (k[rows] == 1) & (ddof == 0) & ~tables.totals_differ[rows]
        is_certain = (t == np.inf) | (is_single & ~np.isnan(t))
        pvalue[is_certain] = t[is_certain] < np.inf
        names[is_certain & is_known], errors[is_certain & is_known] = "exact", 0
        (todo,) = np.nonzero(is_known & ~is_certain)
        if compute and todo.size:
            batch = _batch(tables, rows[todo], k[rows[todo]])
            with methods.progress_bar(todo.size, progress) as advance:
                pvalue[todo], errors[todo], names[todo] = compute(batch, advance)

    kept = [axis - len(tables.shape) for axis in tables.axes] if keepdims else []

    def shaped(values: Values, shape: tuple[int, ...] = shape) -> Values:
        return np.expand_dims(values.reshape(shape), kept)[()]

    return ChisquareResult(
        shaped(statistic, tables.batch_shape),
        shaped(pvalue),
        method=shaped(names) if shape or kept else str(names[0]),
        df=shaped(_as_whole_if_possible(df)),
        n=shaped(_as_whole_if_possible(tables.n), tables.batch_shape),
        expected=tables.expected_as_given(),
        pvalue_error=shaped(errors),
    )


def _batch(tables: Tables, rows: Values, k: Values) -> Batch:
    weights, n = tables.weights_of(rows), tables.n[rows].round()
    p = weights / weights.sum(axis=1, keepdims=True)
    # Afresh, because ties are lost on expected counts that sum only nearly to n.
    terms = PEARSON.scores(tables.observed[rows].round(), n[:, np.newaxis] * p)
    return Batch(PEARSON, p, k, n, terms.sum(axis=1, where=p > 0))


def _is_known_multinomial(
    tables: Tables, rows: Values, ddof: Array, method: Any
) -> Values:
    """Tell where more than the asymptotic law is known; raise if `method` needs it."""
    causes = {
        "`f_obs` has fractional counts": tables.is_fractional[rows],
        "`ddof` is not 0": ddof != 0,
        "the totals of `f_obs` and `f_exp` differ": tables.totals_differ[rows],
    }
    is_known = ~tables.is_missing[rows]
    for cause, applies in causes.items():
        is_known &= ~applies
        if method not in ("auto", "asymptotic") and applies.any():
            raise ValueError(
                f"This `method` needs a known multinomial null, but {cause}. "
                "Use method='asymptotic'."
            )
    if method == "auto" and tables.is_fractional.any():
        warn_accuracy(
            "`f_obs` has fractional counts, so the p-value is the asymptotic one. Pass "
            "whole counts, not proportions or weights, or set method='asymptotic'."
        )
    return is_known


def _statistic(tables: Tables) -> tuple[Array, Values]:
    """Return each table's statistic and its number of possible categories."""
    terms = tables.observed - tables.expected
    terms *= terms
    terms /= tables.expected
    possible = tables.weights > 0
    if not possible.all():
        terms[~possible & (tables.observed == 0)] = 0
    statistic = np.where(tables.is_missing, np.nan, terms.sum(axis=1))
    return statistic, np.broadcast_to(possible.sum(axis=1), statistic.shape)


def _as_whole_if_possible(values: Array) -> Values:
    is_whole = (values == values.round()) & (abs(values) < 2**53)
    return values.astype(np.int64) if is_whole.all() else values
