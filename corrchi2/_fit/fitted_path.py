"""The one path of both fitted tests, from counts and a model to the result."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from corrchi2._counts import options
from corrchi2._counts.advice import SMALL_COUNT, warn_if_short_of, warn_of_errors
from corrchi2._counts.found import Found
from corrchi2._counts.options import Settings
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.arithmetic.tails import Answer, LogTail
from corrchi2._engine.ladder.vouching import vouched
from corrchi2._engine.shared import simulation
from corrchi2._engine.shared.simulation import Simulation
from corrchi2._fit import asymptotic_error, bootstrap, budget
from corrchi2._fit.bounds import Bounds
from corrchi2._fit.observed_fit import Estimate, estimate, leverages, on_the_free_scale
from corrchi2._input.plain import fits_an_integer
from corrchi2._results.count_results import ChisquareResult
from corrchi2._typing import Array, Integers
from corrchi2._warnings import warn_accuracy

R = TypeVar("R", bound=ChisquareResult)

_IN_DOUBT = 0.01  # a p-value that is surely below this needs no more draws
_LEVEL = 0.05  # the usual one
# With this mean count, a misfit past the reach of draws needs none to confirm it.
_AMPLE_COUNT = 20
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
    answer: Found
    df: int
    n: float
    expected: Array
    params: Array
    leverages: Array
    lambda_: float

    def as_result(
        self, kind: type[R], observed: Integers | Array, **others: object
    ) -> R:
        """Return it as a result, with cells in the shape of `observed`."""
        return kind(
            np.float64(self.statistic),
            self.answer.pvalue[0],
            method=str(self.answer.method[0]),
            df=np.int64(self.df),
            n=np.int64(self.n) if fits_an_integer(self.n) else self.n,
            expected=self.expected.reshape(observed.shape),
            logpvalue=self.answer.logpvalue[0],
            pvalue_error=np.exp(self.answer.log_error[0]),
            is_upper_end=self.answer.is_upper_end[0],
            _log_error=self.answer.log_error[0],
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
        answer=Found.asymptotic(np.array([t]), np.array([df])),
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
    if settings.method != "auto":
        plan = options.read_simulation(settings.method)
        drawn = _bootstrap(fitted, counts, found, hypothesis, settings, plan)
        answer = Found.of_draws(np.array([drawn.hits], float), drawn.draws)
        return fitted._replace(answer=answer._replace(log_error=np.log([drawn.error])))
    best = _by_default(fitted, counts, found, hypothesis, settings)
    if settings.rtol:
        warn_if_short_of(settings.rtol, best.tail)
    else:  # a bootstrap is rough by nature, so it warns only if it gives no verdict
        is_in_doubt = best.tail.is_upper_end & (best.tail.error > _IN_DOUBT)
        warn_of_errors(best.tail.pvalue, best.tail.error, is_in_doubt)
    return fitted._replace(answer=Found.of_answer(best))


def _by_default(
    fitted: Fitted,
    counts: Array,
    found: Estimate,
    hypothesis: Hypothesis,
    settings: Settings,
) -> Answer:
    """Return chi-square if it is close, or else a bootstrap or the least upper end."""
    statistic = PowerDivergence(fitted.lambda_)
    t, n = fitted.statistic, fitted.n
    plan = Simulation.seeded(budget.usual_draws(counts.size))
    probabilities = on_the_free_scale(hypothesis.model, hypothesis.bounds)
    share = asymptotic_error.relative_error(
        t, fitted.df, n, statistic, found, probabilities
    )
    logs = fitted.answer.logpvalue
    chi_square = vouched(LogTail(logs, logs + np.log(share)))
    if share < np.inf and budget.draws_do_no_better(
        np.exp(logs[0]), chi_square.error[0], plan.draws, settings.rtol
    ):
        return Answer.of(chi_square, "asymptotic")

    log_floor = -np.log(plan.draws)
    best = Answer.none(1)
    if logs[0] < log_floor and t < np.inf:
        kind = "bound" if fitted.lambda_ == 0 else "approximate"
        tail = asymptotic_error.upper_end(t, n, statistic, found, probabilities)
        best = Answer.of(tail, kind)
    possible = fitted.expected[fitted.expected > 0]
    is_ample = possible.mean() >= _AMPLE_COUNT and possible.min() >= SMALL_COUNT
    if best.tail.log_error[0] < log_floor and (is_ample or fitted.lambda_ == 0):
        return best

    drawn = _bootstrap(fitted, counts, found, hypothesis, settings, plan)
    tail = simulation.from_hits(np.array([drawn.hits]), drawn.draws)
    tail = vouched(LogTail.of(tail.pvalue, tail.error + drawn.failed))
    if not drawn.hits and best.tail.log_error[0] < tail.log_error[0]:
        return best
    return Answer.of(tail, "monte_carlo")


def _bootstrap(
    fitted: Fitted,
    counts: Array,
    found: Estimate,
    hypothesis: Hypothesis,
    settings: Settings,
    plan: Simulation,
) -> bootstrap.Drawn:
    """Draw as the user has planned, or by default for as long as the budget asks."""
    model, cost, bounds, source = hypothesis
    statistic = PowerDivergence(fitted.lambda_)
    options.refuse_too_many_to_draw(np.array([fitted.n]), simulation.MAX_N)
    probabilities = on_the_free_scale(model, bounds)
    refits = bootstrap.Refits(
        statistic, found, probabilities, bounds, int(fitted.n), cost
    )
    next_batch = None
    if settings.method == "auto":
        next_batch = partial(budget.next_batch, usual=plan.draws, rtol=settings.rtol)
    with options.progress_bar(plan.draws, settings.progress) as advance:
        drawn = bootstrap.pvalue(
            counts, fitted.statistic, found.p, refits, plan, next_batch, advance
        )
    _warn_if_fits_failed(drawn, source)
    return drawn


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
