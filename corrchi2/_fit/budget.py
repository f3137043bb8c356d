"""How many tables the default bootstrap draws.

Work is counted in about nanoseconds, from the calls and the sizes of arrays alone. The
clock plays no part, so results repeat.
"""

from collections.abc import Iterator
from typing import NamedTuple

from corrchi2._engine.ladder.goals import DECISIVE
from corrchi2._engine.shared.simulation import draws_for, error_of

# The usual number of draws, at which three standard errors are a tenth of a p-value of
# 0.02. With many categories there are fewer draws, down to the second number.
_DRAWS = 40_000
_DRAWS_FOR_MANY = 10_000
_MOST_CELLS = 300_000
# A slow model stops at the first budget, unless it has yet to reach the fewest draws.
_USUAL_WORK = 1.2e9
_MOST_WORK = 6e9
_FEWEST_DRAWS = 200
_MOST_DRAWS = 10**6  # about what the largest budget gives a quick model
# For a p-value below 0.05, drawing goes on until 100 hits give its first digit, or
# until this much work is spent.
_SMALL = 0.05
_ENOUGH_HITS = 100
_WORK_FOR_A_DIGIT = 3e9
# Draws come in growing batches, since the work of one shows what the next can afford.
_FIRST_BATCH = 40
_GROWTH = 12


class Progress(NamedTuple):
    """What the bootstrap has done so far."""

    draws: int
    hits: int
    work: float


def usual_draws(k: int) -> int:
    return max(min(_MOST_CELLS // k, _DRAWS), _DRAWS_FOR_MANY)


def draws_do_no_better(
    pvalue: float, error: float, usual: int, rtol: float | None
) -> bool:
    """Tell whether a p-value with this error makes a bootstrap needless."""
    draws = usual
    if rtol is not None:
        if error <= rtol * pvalue:
            return True
        if pvalue + error >= DECISIVE:
            draws = _MOST_DRAWS
    return bool(error < error_of(pvalue * draws, draws))


def next_batch(done: Progress, usual: int, rtol: float | None = None) -> int:
    """Return how many more tables to draw, which is 0 once there are enough."""
    if not done.draws:
        return _FIRST_BATCH
    return min(max(_wishes(done, usual, rtol)), _GROWTH * done.draws)


def _wishes(done: Progress, usual: int, rtol: float | None) -> Iterator[int]:
    """Yield the draws that each aim still wants, as far as its budget allows."""
    draws, hits, work = done
    aims = [(_FEWEST_DRAWS, _MOST_WORK), (usual, _USUAL_WORK)]
    is_decisive = (hits + 1) / draws + error_of(hits, draws) < DECISIVE
    if rtol is not None:
        pvalue = (hits + 1) / (draws + 1)
        is_enough = is_decisive or error_of(hits, draws) <= rtol * pvalue
        needed = max(int(draws_for(pvalue, rtol)), draws + draws // 2)
        if pvalue < _SMALL:  # which may turn out decisive sooner
            needed = min(needed, 2 * draws)
        aims[1] = (draws if is_enough else needed, _MOST_WORK)
    elif hits < min(_ENOUGH_HITS, _SMALL * draws) and not is_decisive:
        aims.append((2 * draws, _WORK_FOR_A_DIGIT))
    yield 0
    for wanted, budget in aims:
        affordable = int((budget - work) / work * draws)
        # A small batch costs too much for what it adds.
        if affordable > draws / _GROWTH:
            yield min(wanted - draws, affordable)
