"""Equal categories, listed by occupancy: how many categories hold each count.

The number that hold x is Poisson with mean k Poisson(x; n / k). These entries are
independent, given that they add up to k categories and n observations. So a linear
function of x adds only a constant to the total score. Subtract the line through the
scores of two neighbouring likely counts: these then score 0, and the two totals fix
their entries. A third entry is summed in advance for each pair of totals. The others
are listed, but for the lightest occupancies, whose weight is the error.
"""

import math
from typing import NamedTuple

import numpy as np

from corrchi2._engine.arithmetic.poisson import ROUNDING, log_poisson, plausible_range
from corrchi2._engine.arithmetic.problem import Problem, Tail
from corrchi2._typing import Array, Integers

# Nanoseconds, from profiles on tests/data/equal.json.
_WORK_PER_TALLY = 100
_WORK_PER_SUM = 30
_WORK_PER_COUNT = 100_000
# What lies outside the ranges of counts and entries is exp(-_DEEPER) of the slack.
_DEEPER = 12.0
# Fixing the totals makes light occupancies lighter still, so the first attempt leaves
# out this many times the weight that it may, but no more than 1%.
_FIRST_SLACK = 300
_MOST_SLACK = 1e-2
# The least weight that is kept is the best of these multiples of the slack.
_CUTS = 2.0 ** -np.arange(0, 40, 0.5)


class _Partial(NamedTuple):
    """Partial occupancies. Counts and scores are measured from the base counts."""

    categories: Integers
    observations: Integers
    scores: Array
    weights: Array


class Occupancies(NamedTuple):
    """The listed occupancies, which give P(score >= t) for any t."""

    scores: Array  # with the least of the third entry
    weights: Array
    tails: Array  # for each pair of totals, the probability of each third entry or more
    rows: Integers  # where the tails of each occupancy start
    width: int  # of a row, which ends in 0
    step: float  # the score of one more in the third entry
    neglected: float

    @property
    def nbytes(self) -> int:
        return 3 * self.scores.nbytes + self.tails.nbytes

    def tail(self, t: Array) -> Tail:
        """Return P(score >= t), with the neglected occupancies, and its error."""
        distinct, places = np.unique(t, return_inverse=True)
        listed = np.array([self._reaching(x) for x in distinct])
        pvalue = listed[places] + self.neglected
        return pvalue, self.neglected + ROUNDING * pvalue

    def _reaching(self, t: float) -> float:
        needed = np.ceil((t - self.scores) / self.step).clip(0, self.width - 1)
        return float(self.weights @ self.tails.take(self.rows + needed.astype(np.intp)))


def build(problem: Problem, budget: float, allowed: float) -> Occupancies | None:
    """Return the occupancies of one group, neglecting only `allowed` if affordable."""
    best = None
    slack = _FIRST_SLACK * allowed
    while found := _listed(problem, budget, min(slack, _MOST_SLACK)):
        best = found
        if found.neglected <= allowed or slack < allowed / _FIRST_SLACK:
            break
        slack *= allowed / found.neglected / 2
    return best


def _listed(problem: Problem, budget: float, slack: float) -> Occupancies | None:
    """Return the occupancies, less a weight of `slack`, or None past the budget."""
    k = problem.k
    n = problem.n
    depth = _DEEPER + math.log(k / slack)
    (first,), (last,) = problem.plausible(depth)
    budget -= _WORK_PER_COUNT * (last - first)
    if budget <= 0 or last - first < 2:
        return None
    counts = np.arange(first, last + 1)
    rates = k * np.exp(problem.log_weights(counts, 0))
    scores = problem.score(counts, 0)

    # The base is the likeliest three counts in a row.
    usable = np.where(scores < np.inf, rates, 0)
    base = int((usable[:-2] * usable[1:-1] * usable[2:]).argmax())
    offsets = np.arange(counts.size) - base
    slope = scores[base + 1] - scores[base]
    left = n - k * int(counts[base])
    constant = k * scores[base] + left * slope
    scores = scores - scores[base] - slope * offsets

    none = np.zeros(1, np.int64)
    listed = _Partial(none, none, np.full(1, constant), np.ones(1))
    others = [x for x in rates.argsort().tolist() if not 0 <= x - base <= 2]
    # Even the typical occupancies number the exponential of their entropy.
    entropy = np.log1p(2 * np.pi * np.e * rates[others]).sum() / 2
    if entropy > math.log(budget / _WORK_PER_TALLY):
        return None
    dropped = 0.0
    for done, x in enumerate(others):
        # The last entries are the widest, so they get most of the slack.
        share = slack * max(0.5 ** (len(others) - done), 0.1 / len(others))
        entries, probabilities = _entries(rates[x], depth)
        (order,) = (listed.categories <= k).nonzero()
        order = order[(-listed.weights[order]).argsort()]
        kept, lost = _heaviest(listed.weights[order], probabilities, share)
        budget -= _WORK_PER_TALLY * kept.sum(dtype=float)
        if budget < 0:
            return None
        at = np.concatenate([order[:m] for m in kept])
        entries = entries.repeat(kept)
        listed = _Partial(
            listed.categories[at] + entries,
            listed.observations[at] + offsets[x] * entries,
            listed.scores[at] + np.where(entries > 0, scores[x] * entries, 0),
            listed.weights[at] * probabilities.repeat(kept),
        )
        dropped += lost

    # What the base must hold. Many occupancies leave it the same.
    categories = k - listed.categories
    observations = left - listed.observations
    keys = (observations - observations.min()) * (np.ptp(categories) + 1) + categories
    _, once, rows = np.unique(keys, return_index=True, return_inverse=True)
    thirds, probabilities = _entries(rates[base + 2], depth)
    if _WORK_PER_SUM * once.size * thirds.size > budget:
        return None
    seconds = observations[once, np.newaxis] - 2 * thirds
    firsts = categories[once, np.newaxis] - seconds - thirds
    of_totals = math.exp(log_poisson(k, k) + problem.log_probability_of_total)
    (one, peak), (other, other_peak) = map(
        _probabilities_at, (firsts, seconds), rates[base:]
    )
    tails = np.zeros((once.size, thirds.size + 1))
    joint = one * other * (probabilities / of_totals)
    tails[:, -2::-1] = joint[:, ::-1].cumsum(axis=1)

    # What is missing from 1 tells the neglected weight, unless rounding swamps it.
    missing = abs(1 - listed.weights @ tails[rows, 0]) + ROUNDING
    outside = 2 * (k + counts.size) * math.exp(-depth)
    at_most = (dropped + outside) * peak * other_peak / of_totals
    return Occupancies(
        scores=listed.scores + thirds[0] * scores[base + 2],
        weights=listed.weights,
        tails=tails.ravel(),
        rows=rows * tails.shape[1],
        width=tails.shape[1],
        step=scores[base + 2],
        neglected=min(missing, at_most),
    )


def _entries(rate: float, depth: float) -> tuple[Integers, Array]:
    """Return the plausible values of one occupancy number, with their probabilities."""
    first, last = plausible_range(rate, depth)
    entries = np.arange(int(first), int(last) + 1, dtype=np.int64)
    return entries, np.exp(log_poisson(entries, rate))


def _probabilities_at(entries: Integers, rate: float) -> tuple[Array, float]:
    """Return the probability of each value of an entry, and the most that any has."""
    values = np.arange(entries.min(), entries.max() + 1)
    probabilities = np.exp(log_poisson(np.maximum(values, 0), rate))
    probabilities[values < 0] = 0
    return probabilities[entries - values[0]], math.exp(log_poisson(int(rate), rate))


def _heaviest(
    falling: Array, probabilities: Array, slack: float
) -> tuple[Integers, float]:
    """Return how many weights to keep for each probability, and the weight lost."""
    kept = (-falling).searchsorted(-slack * _CUTS[:, np.newaxis] / probabilities)
    lost = np.append(falling[::-1].cumsum()[::-1], 0)[kept] @ probabilities
    best = min(int(np.sum(lost > slack)), _CUTS.size - 1)
    return kept[best], lost[best]
