"""The p-value from guided simulation: how many paths to draw, and its error.

Tables are drawn a cell at a time, steered into the tail, and weighted back.
docs/internals/mathematics.md explains it, under "Guided simulation".
"""

import math

import numpy as np

from corrchi2._engine.arithmetic.statistics import PEARSON
from corrchi2._engine.arithmetic.tails import LEAST_PLAIN, LogTail
from corrchi2._engine.ladder import goals
from corrchi2._engine.ladder.goals import LOG_DECISIVE, LOG_FAR, Tolerance
from corrchi2._engine.two_way.margins import Margins
from corrchi2._engine.two_way.simulation import orders, sampler
from corrchi2._engine.two_way.simulation.log_guide import LogGuide
from corrchi2._engine.two_way.simulation.outlier_guide import OutlierGuide
from corrchi2._engine.two_way.simulation.paths import log_of_a_miss, log_sum

# Past this total, log-factorials round by more than a thousandth. Past these degrees of
# freedom, even the fewest paths take many seconds.
_MAX_N = 10**11
_MAX_DF = 2500
# With fewer observations than cells, any cell can be an outlier. No guide then follows
# more degrees of freedom than this, and the time is better spent on plain draws.
_MAX_DF_WITH_OUTLIERS = 400
# Each group has so many paths in one run, which keeps a run in the cache. A small run's
# error is itself rough, so the next has at most `_GROWTH` times the paths so far.
_FEWEST_PATHS = 64
_MOST_PATHS = 500
_GROWTH = 6
_WORK_PER_CELL = 830  # nanoseconds, for one draw of one path
_SLOWER_FOR_POWERS = 3  # times as long, for a lambda other than 0 and 1
_QUICK_SHARE = 0.05  # of a budget, which is spent on digits that are not needed
# The error has three parts, which benchmarks/far_tails.py checks: so many standard
# errors; a multiple of the variance of the groups' logs, which scatter when rare heavy
# paths are missed; and for each random start, the share of its paths that may go
# unseen.
_STANDARD_ERRORS = 4.07  # Student's t for 16 groups exceeds it once in a thousand
_FOR_MISSED_PATHS = 1.5
_FOR_A_START = 0.005
# The second part is at most this many times the best group's lead over the median one.
# If most groups fail but so many reach t, the least of those stands for the median.
_FOR_WIDE_SCATTER = 4.0
_FEWEST_GROUPS = 3
# Past this share of the largest statistic, every guide can miss the heaviest tables
# with no sign of it. So the error of the log grows by 3% of its distance below LOG_FAR.
_EXTREME = 0.75
_IF_EXTREME = 0.03


def is_in_reach(margins: Margins) -> bool:
    most = _MAX_DF
    if margins.n < margins.k and not margins.statistic.is_logarithmic:
        most = _MAX_DF_WITH_OUTLIERS
    return margins.n <= _MAX_N and margins.df <= most


class Estimate:
    """The estimate of one tail, to which more paths can be added."""

    def __init__(self, margins: Margins, t: float, seed: int = 0) -> None:
        self._margins = margins
        self._t = t
        self._rng = rng = np.random.default_rng(seed)
        if margins.statistic.is_logarithmic:
            guide: sampler.Guide = LogGuide(margins, t, rng)
        else:
            guide = OutlierGuide(margins, t, orders.usual(margins, t), rng)
        self._runs = [_Runs(margins, t, guide, rng)]

    @property
    def seems_deep(self) -> bool:
        """Whether the first paths put the tail below what a plain sum can reach."""
        return self._runs[0].log_pvalue < math.log(LEAST_PLAIN)

    def refined(self, goal: Tolerance | None, budget: float) -> LogTail:
        """Return P(T >= t), after as many paths as the goal or the default needs."""
        margins = self._margins
        usual = self._runs[0]
        if not usual.has_failed:
            usual.extend(goal, budget)
        if len(self._runs) == 1 and (other := self._other_orders()):
            guide = OutlierGuide(margins, self._t, other, self._rng)
            self._runs.append(_Runs(margins, self._t, guide, self._rng))
        self._runs[-1].extend(goal, budget)
        # A guide that fails misses part of the tail, so the larger estimate is kept.
        best = max(self._runs, key=lambda runs: runs.log_pvalue)
        if best.has_failed:
            return LogTail.none(1)
        error = best.error_of_log
        is_extreme = margins.share_of_the_maximum(self._t) > _EXTREME
        if is_extreme and not margins.statistic.is_logarithmic:
            error += _IF_EXTREME * max(LOG_FAR - best.log_pvalue, 0)
        return LogTail.to_a_factor(np.array([best.log_pvalue]), error)

    def _other_orders(self) -> orders.DrawingOrders | None:
        """Return the orders of a second guide, where the first may fail."""
        margins = self._margins
        usual = self._runs[0]
        if margins.statistic.is_logarithmic:
            is_misled = usual.has_failed or usual.error_of_log > goals.ROUGHEST
            return orders.DrawingOrders(1, PEARSON) if is_misled else None
        other = orders.for_full_cells(margins)
        is_far = usual.log_pvalue <= LOG_DECISIVE
        is_extreme = is_far and margins.is_near_the_maximum(self._t)
        if (is_extreme or usual.has_failed) and other != usual.guide.orders:
            return other
        return None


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
        self._unseen = _FOR_A_START * guide.orders.columns
        self._run(_FEWEST_PATHS)

    @property
    def has_failed(self) -> bool:
        """Whether no path has reached t."""
        return not self.log_pvalue > log_of_a_miss(self._margins) / 2

    @property
    def error_of_log(self) -> float:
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
        reached = np.sort(logs[logs > log_of_a_miss(self._margins) / 2])
        typical = np.median(logs)
        if reached.size >= _FEWEST_GROUPS:
            typical = max(typical, reached[0])
        lead = logs.max() - typical
        scatter = min(_FOR_MISSED_PATHS * logs.var(), _FOR_WIDE_SCATTER * lead)
        self._noise = _STANDARD_ERRORS * spread + scatter

    def extend(self, goal: Tolerance | None, budget: float) -> None:
        """Add paths until the error meets the goal, or the budget is spent."""
        while True:
            is_deep = self.log_pvalue + self._noise < math.log(LEAST_PLAIN)
            if is_deep and not self.has_failed:
                size = self._wanted(
                    -goals.SHARE_OF_A_DEEP_LOG * self.log_pvalue, budget
                )
            elif goal is None:
                size = self._wanted(goals.SIMULATED_IF_QUICK, _QUICK_SHARE * budget)
                size = max(size, self._wanted(self._default_goal, budget))
            else:
                allowed = math.log1p(goal.allowed(self.log_pvalue))
                size = self._wanted(max(allowed - self._unseen, allowed / 2), budget)
            if size < _FEWEST_PATHS:
                break
            self._run(int(min(size, _GROWTH * self._drawn, _MOST_PATHS)))

    def _wanted(self, noise: float, budget: float) -> float:
        """Return how many more paths a group needs for this noise, and can afford."""
        if self._noise <= noise:
            return 0
        statistic = self._margins.statistic
        work = _WORK_PER_CELL * sampler.GROUPS * self._margins.df
        if getattr(statistic, "lambda_", 0) not in (0, 1):
            work *= _SLOWER_FOR_POWERS
        drawn = self._drawn
        wanted = max(drawn * (self._noise / noise) ** 2, drawn + _FEWEST_PATHS)
        return min(wanted, budget / work) - drawn

    @property
    def _default_goal(self) -> float:
        if self.log_pvalue < LOG_FAR and not self._margins.statistic.is_logarithmic:
            return goals.SIMULATED_IF_FAR
        if self.log_pvalue + self._noise < LOG_DECISIVE:
            return goals.SIMULATED_IF_DECISIVE
        return goals.SIMULATED
