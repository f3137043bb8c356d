"""The one path of both fitted tests, from counts and a model to the result."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import special

from corrchi2._counts import options
from corrchi2._counts.advice import warn_if_short_of, warn_of_errors
from corrchi2._counts.options import Settings
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.shared import simulation
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._fit import asymptotic_error, bootstrap, budget
from corrchi2._fit.bounds import Bounds
from corrchi2._fit.observed_fit import Estimate, estimate, leverages, on_the_free_scale
from corrchi2._formulas.careful.gamma import log_chi_square_tail
from corrchi2._input.plain import fits_an_integer
from corrchi2._results.count_results import ChisquareResult
from corrchi2._typing import Array, Integers
from corrchi2._warnings import warn_accuracy

R = TypeVar("R", bound=ChisquareResult)

_IN_DOUBT = 0.01  # a p-value that is surely below this needs no more draws
_LEVEL = 0.05  # the usual one
_FAILED_SHARE = 1 / 3  # of the error, past which failed fits are worth a warning
_PERFECT = 1e-6  # a statistic below this is 0, but for the fit's own error


class Source(NamedTuple):
    """The argument that a model comes from, and the remedies that suit it."""

    name: str
    nearer_start: str
    if_it_fails: str


MODEL = Source(
    "`model`",
    "Pass a `guess` nearer to the data",
    "Pass `bounds` within which the model is valid",
)
FAMILY = Source("`dist`", "Pass a frozen `dist` near the data", "Fit fewer parameters")


class Hypothesis(NamedTuple):
    """A model with parameters to fit."""

    model: Callable[[Array], Array]  # from parameters in rows to probabilities in rows
    cost: float  # its work for one row
    bounds: Bounds
    source: Source


class Fitted(NamedTuple):
    """The outcome of a fitted test."""

    statistic: float
    pvalue: float
    pvalue_error: float
    method: str
    df: int
    n: float
    expected: Array
    params: Array
    leverages: Array
    lambda_: float

    def _logpvalue(self) -> np.float64:
        if self.method == "asymptotic":
            return log_chi_square_tail(np.array([self.statistic]), self.df)[0]
        return np.log(np.float64(self.pvalue))

    def as_result(
        self, kind: type[R], observed: Integers | Array, **others: object
    ) -> R:
        """Return it as a result, with cells in the shape of `observed`."""
        return kind(
            np.float64(self.statistic),
            np.float64(self.pvalue),
            method=self.method,
            df=np.int64(self.df),
            n=np.int64(self.n) if fits_an_integer(self.n) else self.n,
            expected=self.expected.reshape(observed.shape),
            logpvalue=self._logpvalue(),
            pvalue_error=np.float64(self.pvalue_error),
            params=self.params,
            observed=observed,
            _leverages=self.leverages.reshape(observed.shape),
            _order=self.lambda_,
            **others,
        )


def run_fitted(
    counts: Array,
    hypothesis: Hypothesis,
    statistic: PowerDivergence,
    settings: Settings,
) -> Fitted:
    """Fit a model to counts, and test it."""
    model, _, bounds, source = hypothesis
    found = estimate(counts, model, bounds)
    k = int(np.sum((found.p > 0) | (model(bounds.guess[np.newaxis])[0] > 0)))
    t = float(bootstrap.statistics(statistic, counts, found.p))
    _check(found, counts, k, t, source)
    df = k - 1 - bounds.guess.size
    n = counts.sum()
    fitted = Fitted(
        statistic=t,
        pvalue=special.chdtrc(df, t),
        pvalue_error=np.nan,
        method="asymptotic",
        df=df,
        n=n,
        expected=n * found.p,
        params=found.params,
        leverages=leverages(found),
        lambda_=statistic.lambda_,
    )
    is_impossible = ((found.p == 0) & (counts > 0)).any()
    if settings.method == "asymptotic" or is_impossible:
        return fitted
    fitted = _refined(fitted, counts, found, hypothesis, settings)
    pvalue, error = fitted.pvalue, fitted.pvalue_error
    if settings.rtol:
        warn_if_short_of(
            settings.rtol, LogTail.of(np.array([pvalue]), np.array([error]))
        )
        return fitted
    # A bootstrap is rough by nature, so it warns only if it cannot give a verdict.
    is_in_doubt = error > pvalue and pvalue + error > _IN_DOUBT
    warn_of_errors(
        np.array([pvalue]), np.array([error]), is_in_doubt and settings.method == "auto"
    )
    return fitted


def _refined(
    fitted: Fitted,
    counts: Array,
    found: Estimate,
    hypothesis: Hypothesis,
    settings: Settings,
) -> Fitted:
    """Return the test with a bootstrap's p-value, unless chi-square is as close."""
    model, cost, bounds, source = hypothesis
    method, rtol, progress = settings
    statistic = PowerDivergence(fitted.lambda_)
    t = fitted.statistic
    n = fitted.n
    probabilities = on_the_free_scale(model, bounds)
    is_auto = method == "auto"
    if is_auto:
        plan = Simulation.seeded(budget.usual_draws(counts.size))
        floor = 1 / plan.draws
        error = asymptotic_error.error(
            t, fitted.df, n, statistic, found, probabilities, floor
        )
        if budget.draws_do_no_better(fitted.pvalue, error, plan.draws, rtol):
            return fitted._replace(pvalue_error=error)
    else:
        plan = options.read_simulation(method)
    options.refuse_too_many_to_draw(np.array([n]), simulation.MAX_N)
    refits = bootstrap.Refits(statistic, found, probabilities, bounds, int(n), cost)
    with options.progress_bar(plan.draws, progress) as advance:
        next_batch = partial(budget.next_batch, usual=plan.draws, rtol=rtol)
        drawn = bootstrap.pvalue(
            counts, t, found.p, refits, plan, next_batch if is_auto else None, advance
        )
    _warn_if_fits_failed(drawn, source)
    return fitted._replace(
        pvalue=drawn.pvalue, pvalue_error=drawn.error, method="monte_carlo"
    )


def _check(found: Estimate, counts: Array, k: int, t: float, source: Source) -> None:
    """Raise for a fit that cannot be tested, and warn of one on a bound."""
    name, nearer_start, if_it_fails = source
    if k - 1 <= found.params.size < np.count_nonzero(counts) - 1:
        raise ValueError(
            f"The fit of {name} stayed where only {k} of the categories can occur, so "
            f"its start is too far from the counts. {nearer_start}."
        )
    if k - 1 <= found.params.size:
        raise ValueError(
            f"Fitting {found.params.size} of the parameters of {name} to {k} "
            "categories leaves no degrees of freedom to test. Fit fewer, or use more "
            "categories."
        )
    if not found.is_identified:
        raise ValueError(
            f"The parameters of {name} cannot be told apart by these counts, or one "
            f"has no effect where the fit started. {nearer_start}, or fit fewer."
        )
    if not found.has_converged:
        raise ValueError(
            f"The fit of {name} did not converge. {nearer_start}. {if_it_fails}."
        )
    if found.is_on_a_bound and t > _PERFECT:
        warn_accuracy(
            f"The fit of {name} lies on a bound, or runs off toward one. The p-value "
            "is less reliable there. Look at `result.params`, and consider the simpler "
            "model that fixes that parameter."
        )


def _warn_if_fits_failed(drawn: bootstrap.Drawn, source: Source) -> None:
    """Warn of failed fits: for a family, only if they leave the verdict in doubt."""
    is_in_doubt = source is MODEL or abs(drawn.pvalue - _LEVEL) < drawn.error
    if is_in_doubt and drawn.failed > _FAILED_SHARE * drawn.error:
        warn_accuracy(
            f"The fit of {source.name} did not converge in {drawn.failed:.2%} of the "
            f"draws, which widens `pvalue_error`. {source.if_it_fails}."
        )
