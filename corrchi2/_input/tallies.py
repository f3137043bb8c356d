"""Warnings for a tally, which has only what was seen, in an order of its own."""

import math
from numbers import Real

import numpy as np

from corrchi2._input.containers import Held, Origin
from corrchi2._warnings import warn_accuracy

# With this many categories expected to go unseen, the odds of one are even.
_EVEN_ODDS = math.log(2)


def warn_if_thin(tally: Held) -> None:
    """Warn if a tally, whose categories are taken as equally likely, may lack some."""
    counts = tally.values
    if tally.origin is Origin.FIXED or tally.levels is not None or not counts.all():
        return
    k, n = counts.size, counts.sum()
    # Were there one category more, would one probably have gone unseen?
    if k == 1 or (0 < k <= n and (k + 1) * (k / (k + 1)) ** n > _EVEN_ODDS):
        warn_accuracy(
            f"`{tally.name}` names {k} {'category' if k == 1 else 'categories'} in "
            f"{n:g} observations. Any that went unseen is left out, which makes the "
            "p-value too large. Name them all, as in p=dict.fromkeys(categories, 1)."
        )


def warn_if_shuffled(tally: Held, other: Held) -> None:
    """Warn if a tally is matched by position, though its order is in doubt."""
    if tally.origin is Origin.FIXED or not _is_in_doubt(tally):
        return
    # Any order gives the same test if either side is the same for every category.
    if np.ptp(other.values) > 0:
        first = ", ".join(map(str, (tally.labels[0] or [])[:3]))
        warn_accuracy(
            f"`{tally.name}` is matched with `{other.name}` by position, but its order "
            f"({first}, ...) may come from the data. Give `{other.name}` labels too, "
            f"as in dict(zip(categories, {other.name})), or put `{tally.name}` in "
            "order."
        )


def _is_in_doubt(tally: Held) -> bool:
    labels = tally.labels[0] or []
    try:
        key = None if tally.levels is None else tally.levels.index
        in_order = sorted(labels, key=key)  # type: ignore[type-var, arg-type]
    except (TypeError, ValueError):
        in_order = []
    if list(map(id, in_order)) == list(map(id, labels)):
        return False
    steps = np.diff(tally.values)
    is_ranked = (steps <= 0).all() or (steps >= 0).all()
    if tally.origin is Origin.TALLIED or (tally.origin is Origin.RANKED and is_ranked):
        return True
    if tally.origin is Origin.INDEXED and not is_ranked:
        return False
    # Names may be in any order on purpose, but numbers rise or fall.
    is_falling = list(map(id, in_order[::-1])) == list(map(id, labels))
    return all(isinstance(label, Real) for label in labels) and not is_falling
