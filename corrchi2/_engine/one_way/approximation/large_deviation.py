"""An estimate of a tail that is too small for the exact routes, in logs.

Pooling all categories but one never raises a power divergence, so that one category
gives a lower bound. Chernoff's bound is the upper one, and the estimate lies between.
"""

import math

import numpy as np

from corrchi2._engine.arithmetic.poisson import NEGLIGIBLE_DEPTH, ROUNDING, log_poisson
from corrchi2._engine.arithmetic.runs import log_sums
from corrchi2._engine.arithmetic.statistics import PowerDivergence
from corrchi2._engine.arithmetic.tails import LogTail
from corrchi2._engine.one_way.null import Null
from corrchi2._engine.shared.approximation.chernoff import best_tilt
from corrchi2._engine.shared.listing.pairs import Category, Pair
from corrchi2._engine.shared.series import tilt
from corrchi2._formulas.careful.gamma import log_chi_square_tail

# So many counts, times the root of k, stand for a category's range. That keeps the
# error of the log below a thousandth of it.
_COUNTS = 60
_MOST_CELLS = 3 * 10**5  # past which similar categories are treated as equal
_FEWEST_GROUPS = 16
_TRIED = np.linspace(0, 1, 129)  # shares of the way to a count that makes all of t
_LEAST_ERROR = 1.0  # of the log, since the bounds themselves are only nearly right


def tail(null: Null, t: float) -> LogTail:
    """Return P(T >= t), for a t that is far above the mean of T."""
    lambda_ = getattr(null.statistic, "lambda_", 0.0)
    if isinstance(null.statistic, PowerDivergence):
        lower, with_the_rest = _by_the_rarest(null, t, lambda_)
    else:  # the probability of one table that scores t
        likeliest = null.sizes @ log_poisson(np.floor(null.expected), null.expected)
        lower = with_the_rest = likeliest - t / 2 - float(log_poisson(null.n, null.n))
    upper, at_the_saddle = _by_tilting(null, t, -lower)
    # Outside this range, the likeliest extreme tables have one extreme category.
    estimate = at_the_saddle if -1 < lambda_ <= 0 else with_the_rest
    estimate = np.fmax(np.fmin(estimate, upper), lower)
    error = max(upper - estimate, _LEAST_ERROR)
    return LogTail.to_a_factor(np.array([estimate]), error)


def _by_the_rarest(null: Null, t: float, lambda_: float) -> tuple[float, float]:
    """Return the lower bound from the rarest category, and an estimate from it.

    The estimate lets the other categories add a share of t, as chi-square.
    """
    n = np.full(1, float(null.n))
    mean = null.expected[:1]
    rest = np.array([null.sizes @ null.expected]) - mean
    pair = Pair(null.statistic, Category(mean, mean), Category(rest, rest), n)
    first, last = pair.run_below(np.minimum(t, pair.score(n) * (1 - ROUNDING)))
    lower = pair.log_outside(first, last)[0]

    end = last + 1 if lambda_ > 0 else np.maximum(first - 1, 0)
    x = np.unique(np.round(mean + (end - mean) * _TRIED))
    pairs = pair.take(np.zeros(x.size, np.intp))
    scale = ((n - x) / rest) ** lambda_
    missing = np.maximum(t - pairs.score(x), 0) / scale
    logs = pairs.log_pmf(x) + log_chi_square_tail(np.nan_to_num(missing), null.k - 2)
    total = log_sums(logs, np.zeros(1, np.intp))[0] + math.log(np.ptp(x) / x.size + 1)
    return lower, max(total, lower) + math.log(null.sizes[0])


def _by_tilting(null: Null, t: float, rarity: float) -> tuple[float, float]:
    """Return Chernoff's bound, and the saddle-point estimate."""
    counts = _COUNTS * math.sqrt(null.k)
    problem = _in_few_groups(
        null, max(int(_MOST_CELLS / counts), _FEWEST_GROUPS)
    ).problem
    first, last = problem.plausible(rarity + NEGLIGIBLE_DEPTH)
    last = np.minimum(last, null.n)
    cells = problem.cells(first, last, (last - first) // counts + 1).capped(t)
    theta, rhos = best_tilt(cells, t, np.ones((cells.sizes.size, 1)))
    saddle = tilt.tilted(cells, theta, rhos[0])
    log_bound = saddle.log_bound(t) - problem.log_probability_of_total
    of_the_total = math.log1p(2 * math.pi * saddle.count_variance) / 2
    of_the_score = math.log1p(math.sqrt(2 * math.pi) * saddle.theta * saddle.spread)
    return log_bound, log_bound - of_the_total - of_the_score


def _in_few_groups(null: Null, most: int) -> Null:
    """Return a null in which similar expected counts are replaced by their mean."""
    if null.sizes.size <= most:
        return null
    logs = np.log(null.expected)
    groups = np.floor((logs - logs[0]) / np.ptp(logs) * (most - 1)).astype(np.intp)
    totals = np.bincount(groups, null.sizes * null.expected)[groups]
    means = totals / np.bincount(groups, null.sizes)[groups]
    return Null(means.repeat(null.sizes), null.n, null.statistic)
