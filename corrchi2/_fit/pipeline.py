"""The one path of both fitted tests, from counts and a model to the result."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from corrchi2._counts import methods
from corrchi2._counts.doubts import warn_of_errors
from corrchi2._exact.approximate import simulation
from corrchi2._exact.approximate.simulation import Simulation, error_of
from corrchi2._exact.model.statistics import PowerDivergence
from corrchi2._fit import bootstrap, budget, limit
from corrchi2._fit.bounds import Bounds
from corrchi2._fit.estimate import Estimate, estimate, leverages, on_the_free_scale
from corrchi2._input.numbers import fits_an_integer
from corrchi2._typing import Array
from corrchi2._warnings import warn_accuracy

_IN_DOUBT = 0.01  # a p-value that is surely below this needs no more draws
_LEVEL = 0.05
_FAILED_SHARE = 1 / 3  # of the error, past which failed fits are worth a warning
_PERFECT = 1e-6  # a statistic below this is 0, but for the fit's own error


def check_method(method: Any) -> None:
    is_named = isinstance(method, str) and method in ("auto", "asymptotic")
    if not (is_named or isinstance(method, stats.MonteCarloMethod)):
        raise ValueError(
            "With fitted parameters `method` must be 'auto', 'asymptotic' or a "
            f"scipy.stats.MonteCarloMethod, not {method!r}: no exact or corrected law "
            "is known."
        )


def run_fitted(
    counts: Array,
    model: Callable[[Array], Array],
    cost: float,
    bounds: Bounds,
    statistic: PowerDivergence,
    method: Any,
    progress: bool = False,
    source: str = "`model`",
) -> dict[str, Any]:
    """Return the fields of the result. `model` takes parameters in rows.

    `cost` is its work for one row, and `source` names the argument that it comes from.
    """
    n, m, chances = counts.sum(), bounds.guess.size, on_the_free_scale(model, bounds)
    with np.errstate(all="ignore"):
        found = estimate(counts, model, bounds)
        k = np.sum((found.p > 0) | (model(bounds.guess[np.newaxis])[0] > 0))
        t = float(bootstrap.statistics(statistic, counts, found.p))
        shares = leverages(found)
    df = k - 1 - m
    _check(found, counts, k, t, source)
    chi_square = special.chdtrc(df, t)
    pvalue, error, name = chi_square, np.nan, "asymptotic"
    if method != "asymptotic" and not ((found.p == 0) & (counts > 0)).any():
        is_auto = method == "auto"
        plan = Simulation(budget.usual_draws(counts.size), np.random.default_rng(0))
        plan = plan if is_auto else methods.read_simulation(method)
        with np.errstate(all="ignore"):
            if is_auto:
                error = limit.error(t, df, n, statistic, found, chances, 1 / plan.draws)
            if not error < error_of(chi_square * plan.draws, plan.draws):
                refits = bootstrap.Refits(
                    statistic, found, chances, bounds, int(n), cost
                )
                pvalue, error = _simulated(
                    counts, t, found.p, refits, plan, is_auto, progress, source
                )
                name = "monte_carlo"
        # A bootstrap is rough by nature, so it warns only if it cannot give a verdict.
        is_in_doubt = is_auto and error > pvalue and pvalue + error > _IN_DOUBT
        warn_of_errors(np.array([pvalue]), np.array([error]), is_in_doubt)
    return {
        "statistic": np.float64(t),
        "pvalue": np.float64(pvalue),
        "method": name,
        "df": np.int64(df),
        "n": np.int64(n) if fits_an_integer(n) else n,
        "expected": n * found.p,
        "pvalue_error": np.float64(error),
        "params": found.params,
        "_leverages": shares,
        "_order": statistic.lambda_,
    }


def _check(found: Estimate, counts: Array, k: int, t: float, source: str) -> None:
    """Raise for a fit that cannot be tested, and warn of one on a bound."""
    is_own = source == "`model`"
    start = (
        "Pass a `guess` nearer to the data"
        if is_own
        else "Pass a frozen `dist` near the data"
    )
    if k - 1 <= found.params.size < np.count_nonzero(counts) - 1:
        raise ValueError(
            f"The fit of {source} stayed where only {k} of the categories can occur, "
            f"so its start is too far from the counts. {start}."
        )
    if k - 1 <= found.params.size:
        raise ValueError(
            f"Fitting {found.params.size} of the parameters of {source} to {k} "
            "categories leaves no degrees of freedom to test. Fit fewer, or use more "
            "categories."
        )
    if not found.is_identified:
        raise ValueError(
            f"The parameters of {source} cannot be told apart by these counts, or one "
            f"has no effect. Fit fewer of them. {start}, if it is far."
        )
    if not found.has_converged:
        raise ValueError(
            f"The fit of {source} did not converge. {start}, or "
            + ("`bounds` within which the model is valid." if is_own else "fit fewer.")
        )
    if found.is_on_a_bound and t > _PERFECT:
        warn_accuracy(
            f"The fit of {source} lies on a bound, or runs off toward one. The p-value "
            "is less sure there. See `params`, and consider the simpler model."
        )


def _simulated(
    counts: Array,
    t: float,
    p: Array,
    refits: bootstrap.Refits,
    plan: Simulation,
    is_budgeted: bool,
    progress: bool,
    source: str,
) -> tuple[float, float]:
    if counts.sum() > simulation.MAX_N:
        raise ValueError(
            f"The counts sum to {counts.sum():.3g}, too many to draw. Use "
            "method='asymptotic'."
        )
    is_own = source == "`model`"
    with methods.progress_bar(plan.draws, progress) as advance:
        pvalue, error, failed = bootstrap.pvalue(
            counts, t, p, refits, plan, is_budgeted, advance
        )
    if failed > _FAILED_SHARE * error and (
        is_own or pvalue - error < _LEVEL < pvalue + error
    ):
        warn_accuracy(
            f"The fit of {source} did not converge in {failed:.2%} of the draws, which "
            "`pvalue_error` allows for. "
            + (
                "Pass `bounds` within which it is valid."
                if is_own
                else "Fit fewer parameters."
            )
        )
    return pvalue, error
