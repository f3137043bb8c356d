"""The shapes k, B and C of a multinomial null, and the rule for trusting them."""

import numpy as np

from corrchi2._typing import Array, Values

RULE = 0.15


def coefficients(p: Array, n: Values) -> tuple[Values, Values, Values]:
    """Return k, B and C for probabilities on the last axis. Zeros are dropped."""
    present = p > 0
    k = present.sum(axis=-1)
    # Q - k**2, in a form that does not cancel near equal probabilities.
    with np.errstate(divide="ignore", over="ignore"):
        terms = k[..., np.newaxis] * p
        terms -= 1
        terms *= terms
        terms /= p
        imbalance = terms.sum(axis=-1, where=present.all() or present)
        B = (imbalance - 2 * (k - 1)) / (8 * n)
        C = (5 * imbalance + 2.0 * (k - 1) * (k - 2)) / (24 * n)
    return k, B, C


def divergence_shapes(
    p: Array, n: Values, lambda_: float
) -> tuple[Values, Values, Values, Values]:
    """Return k, B, C and the scale of the law of a power divergence."""
    k, B, C = coefficients(p, n)
    if lambda_ == 1:
        return k, B, C, 1
    with np.errstate(all="ignore"):
        excess = 8 * B + (k * k + 2.0 * k - 3) / n  # (Q - 1) / n
        df = (k - 1) / n
        A = (lambda_ - 1) * (3 * lambda_ * (excess - 2 * df) - 2 * excess) / 24
        B = lambda_ * (B + (lambda_ - 1) * (8 * excess - 3 * (k + 5) * df) / 24)
        return k, B, lambda_**2 * C, 1 + 2 * A / (k - 1)


def within_rule(k: Values, B: Values, C: Values) -> Values:
    """Tell whether the paper trusts its correction at these shapes."""
    # The slack keeps rounding from deciding a null that sits on the limit.
    return np.maximum(abs(B), abs(C)) <= RULE * k * (1 + 1e-12)


def describe_breach(k: Values, B: Values, C: Values) -> str:
    """Say which shapes break the rule; for arrays, how many and the worst."""
    k, B, C = np.broadcast_arrays(k, B, C)
    worst = np.argmax(np.maximum(abs(B), abs(C)) / k)
    text = (
        f"B = {B.flat[worst]:.3g} and C = {C.flat[worst]:.3g} are not both within "
        f"{RULE} k = {RULE * k.flat[worst]:.3g}"
    )
    if k.size == 1:
        return text
    count = np.count_nonzero(~within_rule(k, B, C))
    return f"{text} (the worst of {count} such cases in {k.size})"
