"""The tails of pairs whose totals differ by 1, each from that of its neighbour.

Let U(m, h) be the probability of a count above h, out of a total of m. One more draw
adds the chance that it is the one which lifts the count past h:

    U(m + 1, h) = U(m, h) + P(h + 1 out of m + 1) (h + 1) / (m + 1).

Moving h then adds or takes away a few single probabilities. So a tail costs a few
terms, where its own sum would cost several for each standard deviation.
"""

import numpy as np

from corrchi2._engine.arithmetic.runs import expanded, running_sums
from corrchi2._engine.shared.listing.pairs import Pair
from corrchi2._typing import Array, Integers

# One tail in so many is summed afresh, so that rounding cannot build up along a chain.
LONGEST_CHAIN = 128
_TERMS_PER_PROBABILITY = 20  # one probability takes as long as this many terms of a sum
_FEW_TERMS = 30_000  # with fewer terms in all, summing every tail afresh is quicker


def log_above(pairs: Pair, limits: Array, places: Integers) -> Array:
    """Return the log of P(count > limit) for each pair.

    `places` count along runs of neighbours, from 0. The rounding of a tail is that of
    the largest one before it, so runs should start where their tails matter most.
    """
    terms = pairs.terms_in_a_tail
    if terms.sum() <= _FEW_TERMS:
        return pairs.log_above(limits)
    moves = np.diff(limits, prepend=0)
    is_summed = places % LONGEST_CHAIN == 0
    is_summed |= (abs(moves) + 2) * _TERMS_PER_PROBABILITY > terms
    if is_summed.all():
        return pairs.log_above(limits)

    chains = is_summed.cumsum() - 1
    log_units = pairs.take(is_summed).log_above(limits[is_summed])[chains]
    changes = np.ones(limits.size)
    (at,) = (~is_summed).nonzero()
    changes[at] = _of_a_draw(pairs, at, limits[at - 1], log_units[at])
    changes[at] += _of_a_move(pairs.take(at), limits[at - 1], limits[at], log_units[at])
    tails = running_sums(changes, np.flatnonzero(is_summed)[chains])
    logs = log_units + np.log(tails)

    has_failed = ~(np.isfinite(logs) | is_summed)  # by overflow, or from a tail of 0
    if has_failed.any():
        logs[has_failed] = pairs.take(has_failed).log_above(limits[has_failed])
    return logs


def _of_a_draw(pairs: Pair, at: Integers, limits: Array, log_units: Array) -> Array:
    """Return what the tails gain as the total changes from that of the pair before."""
    change = pairs.total[at] - pairs.total[at - 1]
    larger = pairs.take(np.where(change > 0, at, at - 1))
    lifted = _probabilities(larger, limits + 1, log_units)
    return change * lifted * (limits + 1) / larger.total


def _of_a_move(pairs: Pair, old: Array, new: Array, log_units: Array) -> Array:
    """Return what the tails gain as their limits move."""
    which, counts = expanded(np.minimum(old, new) + 1, abs(new - old))
    passed = _probabilities(pairs.take(which), counts, log_units[which])
    return np.sign(old - new) * np.bincount(which, passed, old.size)


def _probabilities(pairs: Pair, counts: Array, log_units: Array) -> Array:
    logs = pairs.log_pmf(counts)
    return np.where(np.isnan(logs), 0, np.exp(logs - log_units))  # nan if impossible
