"""The test of counts against a model with parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from corrchi2._boundary import public_boundary
from corrchi2._counts import options
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._fit.bounds import read_bounds
from corrchi2._fit.fitted_path import MODEL, Hypothesis, run_fitted
from corrchi2._fit.model import Model, signature_notes
from corrchi2._input.check.suspect_nulls import warn_if_a_tail_is_missing
from corrchi2._input.check.tables import as_whole_counts
from corrchi2._input.plain import as_lambda, fits_an_integer
from corrchi2._input.reading import read_counts
from corrchi2._results.count_results import ChisquareResult
from corrchi2._typing import Counts, Lambda, MonteCarloMethod


@public_boundary
def fitted_test(
    f_obs: Counts,
    model: Callable[..., Any],
    guess: ArrayLike,
    *,
    bounds: Any = None,
    lambda_: Lambda = 1,
    method: Literal["auto", "asymptotic"] | MonteCarloMethod = "auto",
    rtol: float | None = None,
    progress: bool = False,
) -> ChisquareResult:
    """Test counts against a model whose parameters are fitted to those counts.

    The fit is by maximum likelihood. The p-value is a parametric bootstrap: tables are
    drawn from the fit, and each is fitted again. It is not exact, since the fit stands
    in for the truth.

    Parameters
    ----------
    f_obs : array_like or dict
        One table of whole counts, in any form that `chisquare` takes.
    model : callable
        ``model(*params)`` returns the probabilities or ratios of the categories, in any
        form that the `p` of `chisquare` takes. It is called on arrays of parameters if
        that is seen to give the same values. Where it gives nan or negative entries,
        the parameters are taken as out of bounds.
    guess : float or array_like
        Where the fit starts: one value for each parameter. If that fit is poor, other
        starts within the bounds are tried.
    bounds : sequence of pairs, optional
        ``(low, high)`` for each parameter, with None for no bound.
    lambda_ : float or str, optional
        The statistic, as for `power_divergence`. By default Pearson's.
    method : str or scipy.stats.MonteCarloMethod, optional
        - "auto" (default): 10,000 to 40,000 draws from a fixed seed, but fewer for a
          slow model and more for a small p-value. Where counts are so large that
          chi-square is known to be closer, it takes that.
        - "asymptotic": chi-square.
        - A `scipy.stats.MonteCarloMethod`: its draws.
    rtol : float, optional
        The relative error that is enough, with "auto", as for `chisquare`. The draws
        stop once they meet it, or after some seconds.
    progress : bool, optional
        Whether to show a bar of the draws done. It needs tqdm.

    Returns
    -------
    ChisquareResult
        With the fitted `params`, and ``df = k - 1 - len(params)``. Its `residuals`
        allow for the fit, and it has no `cell_pvalues`.

    Raises
    ------
    ValueError
        If the model is invalid at `guess`, its parameters cannot be told apart, its fit
        does not converge, or no degree of freedom is left.

    Warns
    -----
    AccuracyWarning
        If the estimate lies on a bound, the fits of many draws fail, there are too
        few draws for a verdict, or the model seems to lack a tail.

    See Also
    --------
    binned_test : The same for a sample and one of SciPy's families.

    Examples
    --------
    Genotypes against Hardy and Weinberg's proportions:

    >>> from corrchi2 import fitted_test
    >>> def model(a):
    ...     return [a**2, 2 * a * (1 - a), (1 - a) ** 2]
    >>> result = fitted_test([96, 3, 1], model, 0.5, bounds=[(0, 1)])
    >>> print(result.params.round(4), f"{result.statistic:.2f} {result.pvalue:.2f}")
    [0.975] 14.79 0.02
    """
    statistic = PowerDivergence(as_lambda(lambda_))
    limits = read_bounds(guess, bounds)
    settings = options.FITTED.check(method, rtol, progress)
    aligned = Model(model, read_counts(f_obs, "f_obs", "raise", False), limits)
    layout = aligned.layout
    counts = as_whole_counts(aligned.counts).ravel()
    hypothesis = Hypothesis(aligned, aligned.cost, limits, MODEL)
    fitted = run_fitted(counts, hypothesis, statistic, settings)
    weights = aligned.weights(fitted.params[np.newaxis])
    warn_if_a_tail_is_missing(weights, counts.sum(keepdims=True), layout, "model")
    observed = counts.astype(np.int64 if fits_an_integer(fitted.n) else float)
    return fitted.as_result(
        ChisquareResult,
        observed.reshape(layout.shape),
        labels=layout.category_labels,
        **layout.notes,
        **signature_notes(model, fitted.params.size),
    )
