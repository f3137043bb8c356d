"""The p-value from guided simulation: how many paths to draw, and its error."""

import math

import numpy as np
from scipy import special

from corrchi2._engine.shared.effort import DECISIVE
from corrchi2._engine.shared.poisson import UNDERFLOW
from corrchi2._engine.shared.statistics import PEARSON
from corrchi2._engine.two_way.guided import pivots, sampler
from corrchi2._engine.two_way.guided.hot_guide import HotGuide
from corrchi2._engine.two_way.guided.log_guide import LogGuide
from corrchi2._engine.two_way.guided.paths import MISS
from corrchi2._engine.two_way.margins import Margins
from corrchi2._typing import Array

# Past this total, log-factorials round by more than a thousandth. Past these degrees of
# freedom, even the fewest paths take many seconds.
_MAX_N = 10**11
_MAX_DF = 2500
# The paths in a group, for one run, and how much they can grow from run to run.
_FEWEST_PATHS = 64
_MOST_PATHS = 2000
_GROWTH = 6
# How many cells may be drawn in all, at about a microsecond each: to come _CLOSE, and
# to reach the goal that the p-value needs.
_USUAL_CELLS = 6e4
_MOST_CELLS = 1.2e6
_SLOWER = 3  # times as long for the statistics whose scores are powers
# Relative errors. The last is for a statistic with hot cells, at a p-value below _FAR.
_CLOSE = 0.02
_WITHOUT_A_WARNING = 0.09
_IF_DECISIVE = 0.14
_IF_FAR = 0.6
_FAR = 1e-10
# The error has three parts, which benchmarks/far_tails.py checks: so many standard
# errors; a multiple of the variance of the groups' logs, which scatter when rare heavy
# paths are missed; and for each pivot, the share of its cold paths that may go unseen.
_STANDARD_ERRORS = 4.0
_FOR_MISSED_PATHS = 1.5
_FOR_A_PIVOT = 0.005


def is_in_reach(margins: Margins) -> bool:
    return margins.n <= _MAX_N and margins.df <= _MAX_DF


def tail(margins: Margins, t: float, seed: int = 0) -> tuple[float, float]:
    """Return P(T >= t) and its error."""
    rng = np.random.default_rng(seed)
    if margins.statistic.is_logarithmic:
        log_pvalue, error = _estimate(margins, t, LogGuide(margins, t, rng), rng)
    else:
        log_pvalue, error = _with_hot_cells(margins, t, rng)
    if log_pvalue < MISS:  # no path reached t
        return np.nan, np.inf
    return np.exp(log_pvalue), np.exp(log_pvalue + np.log(error))


def _with_hot_cells(
    margins: Margins, t: float, rng: np.random.Generator
) -> tuple[float, float]:
    """Return the estimate with the usual pivots, unless other ones find more."""

    def with_pivots(chosen: pivots.Pivots) -> tuple[float, float]:
        return _estimate(margins, t, HotGuide(margins, t, chosen, rng), rng)

    usual = pivots.usual(margins, t)
    other = pivots.for_full_cells(margins)
    found = with_pivots(usual)
    if usual == other or found[0] > math.log(DECISIVE):
        return found
    if not pivots.is_nearly_full(margins, t):
        return found
    # A guide that fails misses part of the tail, so the larger estimate is the better.
    log_pvalue, error = max(found, with_pivots(other))
    # Here both guides can fail with no sign of it, but for Pearson's statistic.
    return log_pvalue, error if margins.statistic == PEARSON else np.inf


def _estimate(
    margins: Margins, t: float, guide: sampler.Guide, rng: np.random.Generator
) -> tuple[float, float]:
    """Return the log of an estimate, and its relative error."""
    log_sums = np.full(sampler.GROUPS, -np.inf)
    drawn = 0
    size = _FEWEST_PATHS
    while size:
        logs = sampler.log_estimates(margins, t, guide, size, rng)
        log_sums = np.logaddexp(log_sums, logs + math.log(size))
        drawn += size
        log_pvalue, error = _pooled(log_sums - math.log(drawn))
        size = _more_paths(margins, drawn, log_pvalue, error)
    return log_pvalue, error + _FOR_A_PIVOT * guide.pivots.columns


def _pooled(logs: Array) -> tuple[float, float]:
    """Return the log of the groups' mean, and its relative error."""
    log_mean = special.logsumexp(logs) - math.log(logs.size)
    standard_error = np.exp(logs - log_mean).std(ddof=1) / math.sqrt(logs.size)
    log_error = _STANDARD_ERRORS * standard_error + _FOR_MISSED_PATHS * logs.var()
    return log_mean, np.expm1(log_error)


def _more_paths(margins: Margins, drawn: int, log_pvalue: float, error: float) -> int:
    """Return the size of the next run's groups, which is 0 once there are enough."""
    if MISS < log_pvalue + np.log1p(error) < -UNDERFLOW:
        return 0
    size = 0.0
    needed = _needed_error(margins, np.exp(log_pvalue), error)
    is_quick = margins.statistic.is_logarithmic or margins.statistic == PEARSON
    most = _MOST_CELLS if is_quick else _MOST_CELLS / _SLOWER
    for goal, cells in (_CLOSE, _USUAL_CELLS), (needed, most):
        if error > goal:
            wanted = max(drawn * (error / goal) ** 2, drawn + _FEWEST_PATHS)
            affordable = cells / (sampler.GROUPS * margins.df)
            size = max(size, min(wanted, affordable) - drawn)
    if size < _FEWEST_PATHS:
        return 0
    # A small run's error is itself rough, so the next one is only a few times larger.
    return int(min(size, _GROWTH * drawn, _MOST_PATHS))


def _needed_error(margins: Margins, pvalue: float, error: float) -> float:
    if pvalue < _FAR and not margins.statistic.is_logarithmic:
        return _IF_FAR
    if pvalue * (1 + error) < DECISIVE:
        return _IF_DECISIVE
    return _WITHOUT_A_WARNING
