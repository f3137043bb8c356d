"""The p-value from guided simulation: how many paths to draw, and its error."""

import math

import numpy as np

from corrchi2._engine.shared.ladder import QUICK
from corrchi2._engine.shared.poisson import UNDERFLOW
from corrchi2._engine.shared.statistics import PEARSON
from corrchi2._engine.shared.tails import LogTail
from corrchi2._engine.shared.tolerance import LOG_DECISIVE, Tolerance
from corrchi2._engine.two_way.guided import pivots, sampler
from corrchi2._engine.two_way.guided.hot_guide import HotGuide
from corrchi2._engine.two_way.guided.log_guide import LogGuide
from corrchi2._engine.two_way.guided.paths import MISS, log_sum
from corrchi2._engine.two_way.margins import Margins

# Past this total, log-factorials round by more than a thousandth. Past these degrees of
# freedom, even the fewest paths take many seconds.
_MAX_N = 10**11
_MAX_DF = 2500
# The paths in a group, for one run, and how much they can grow from run to run.
_FEWEST_PATHS = 64
_MOST_PATHS = 2000
_GROWTH = 6
_WORK_PER_CELL = 830  # nanoseconds, for one draw of one path
_SLOWER = 3  # times as long for the statistics whose scores are powers
# The default's relative errors: while it is quick, and else as the p-value needs. The
# last is for a statistic with hot cells, at a p-value below exp(_LOG_FAR).
_CLOSE = 0.02
_WITHOUT_A_WARNING = 0.09
_IF_DECISIVE = 0.14
_IF_FAR = 0.6
_LOG_FAR = math.log(1e-10)
# The error has three parts, which benchmarks/far_tails.py checks: so many standard
# errors; a multiple of the variance of the groups' logs, which scatter when rare heavy
# paths are missed; and for each pivot, the share of its cold paths that may go unseen.
_STANDARD_ERRORS = 4.0
_FOR_MISSED_PATHS = 1.5
_FOR_A_PIVOT = 0.005


def is_in_reach(margins: Margins) -> bool:
    return margins.n <= _MAX_N and margins.df <= _MAX_DF


class Estimate:
    """The estimate of one tail, to which more paths can be added."""

    def __init__(self, margins: Margins, t: float, seed: int = 0) -> None:
        self._margins = margins
        self._t = t
        self._rng = rng = np.random.default_rng(seed)
        if margins.statistic.is_logarithmic:
            guide: sampler.Guide = LogGuide(margins, t, rng)
        else:
            guide = HotGuide(margins, t, pivots.usual(margins, t), rng)
        self._runs = [_Runs(margins, t, guide, rng)]

    def refined(self, goal: Tolerance | None, budget: float) -> LogTail:
        """Return P(T >= t), after as many paths as the goal or the default needs."""
        margins = self._margins
        usual = self._runs[0]
        usual.extend(goal, budget)
        other = pivots.for_full_cells(margins)
        is_in_doubt = (
            not margins.statistic.is_logarithmic
            and usual.guide.pivots != other
            and usual.log_pvalue <= LOG_DECISIVE
            and pivots.is_nearly_full(margins, self._t)
        )
        if is_in_doubt:
            if len(self._runs) == 1:
                guide = HotGuide(margins, self._t, other, self._rng)
                self._runs.append(_Runs(margins, self._t, guide, self._rng))
            self._runs[1].extend(goal, budget)
        # A guide that fails misses part of the tail, so the larger estimate is the
        # better.
        best = max(self._runs, key=lambda runs: runs.log_pvalue)
        has_failed = is_in_doubt and margins.statistic != PEARSON
        if best.log_pvalue < MISS:
            return LogTail.none(1)
        error_of_log = np.inf if has_failed else np.log1p(best.error)
        return LogTail.to_a_factor(np.array([best.log_pvalue]), error_of_log)


class _Runs:
    """The pooled runs with one guide."""

    def __init__(
        self, margins: Margins, t: float, guide: sampler.Guide, rng: np.random.Generator
    ) -> None:
        self.guide = guide
        self._margins = margins
        self._t = t
        self._rng = rng
        self._log_sums = np.full(sampler.GROUPS, -np.inf)
        self._drawn = 0
        self._unseen = _FOR_A_PIVOT * guide.pivots.columns
        self._run(_FEWEST_PATHS)

    @property
    def error(self) -> float:
        """The relative error."""
        return self._noise + self._unseen

    def _run(self, size: int) -> None:
        logs = sampler.log_estimates(
            self._margins, self._t, self.guide, size, self._rng
        )
        self._log_sums = np.logaddexp(self._log_sums, logs + math.log(size))
        self._drawn += size
        logs = self._log_sums - math.log(self._drawn)
        self.log_pvalue = float(log_sum(logs)) - math.log(logs.size)
        spread = np.exp(logs - self.log_pvalue).std(ddof=1) / math.sqrt(logs.size)
        self._noise = np.expm1(
            _STANDARD_ERRORS * spread + _FOR_MISSED_PATHS * logs.var()
        )

    def extend(self, goal: Tolerance | None, budget: float) -> None:
        """Add paths until the error meets the goal, or the budget is spent."""
        while not MISS < self.log_pvalue + np.log1p(self._noise) < -UNDERFLOW:
            if goal is None:
                size = max(
                    self._wanted(_CLOSE, QUICK / 2), self._wanted(self._needed, budget)
                )
            else:
                allowed = goal.allowed(self.log_pvalue)
                size = self._wanted(max(allowed - self._unseen, allowed / 2), budget)
            if size < _FEWEST_PATHS:
                break
            # A small run's error is itself rough, so the next is only a few times
            # larger.
            self._run(int(min(size, _GROWTH * self._drawn, _MOST_PATHS)))

    def _wanted(self, noise: float, budget: float) -> float:
        """Return how many more paths a group needs for this noise, and can afford."""
        if self._noise <= noise:
            return 0
        statistic = self._margins.statistic
        work = _WORK_PER_CELL * sampler.GROUPS * self._margins.df
        if not (statistic.is_logarithmic or statistic == PEARSON) and budget > QUICK:
            work *= _SLOWER
        drawn = self._drawn
        wanted = max(drawn * (self._noise / noise) ** 2, drawn + _FEWEST_PATHS)
        return min(wanted, budget / work) - drawn

    @property
    def _needed(self) -> float:
        if self.log_pvalue < _LOG_FAR and not self._margins.statistic.is_logarithmic:
            return _IF_FAR
        if self.log_pvalue + np.log1p(self._noise) < LOG_DECISIVE:
            return _IF_DECISIVE
        return _WITHOUT_A_WARNING
