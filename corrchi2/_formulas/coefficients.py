"""The shapes k, B and C of a multinomial null, and the rule for trusting them."""

import numpy as np

from corrchi2._typing import Array, Integers, Values

RULE = 0.15
# Below lambda = 1, typical expected counts must also be this times (1 - lambda)**2.
# Measured by benchmarks/divergence_rule.py, to match the errors that RULE allows.
_COUNT_RULE = 5
_ON_THE_LIMIT = 1e-12  # keeps rounding from deciding a null that sits on a limit


def coefficients(p: Array, n: Array | float) -> tuple[Values, Values, Values]:
    """Return k, and `paper.coefficients`, for many nulls on the last axis of `p`.

    Categories of probability 0 are dropped.
    """
    present = p > 0
    k = present.sum(axis=-1, dtype=np.int64)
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
    p: Array, n: Array | float, lambda_: float
) -> tuple[Values, Values, Values, Values]:
    """Return k, B, C and the scale of the distribution of a power divergence."""
    k, B, C = coefficients(p, n)
    if lambda_ == 1:
        return k, B, C, 1
    excess = 8 * B + (k * k + 2.0 * k - 3) / n  # (Q - 1) / n
    df = (k - 1) / n
    A = (lambda_ - 1) * (3 * lambda_ * (excess - 2 * df) - 2 * excess) / 24
    B = lambda_ * (B + (lambda_ - 1) * (8 * excess - 3 * (k + 5) * df) / 24)
    return k, B + 0.0, lambda_**2 * C, 1 + 2 * A / (k - 1)  # B is never -0.0


def margin_sums(rows: Array, columns: Array) -> list[Values]:
    """Return the degrees of freedom of a table, and its sums a, b, d and f.

    Those are in docs/internals/mathematics.md. Each margin is on the last axis, and may
    hold 0.
    """

    def sums(totals: Array) -> tuple[Values, ...]:
        k, B, _ = coefficients(totals / totals.sum(axis=-1, keepdims=True), 1)
        v = k - 1.0
        d = 8 * B + 2 * v  # Q - k**2
        return v, d + v * v, d + k * v, d, d + v * (v - 1)

    df, *products = (x * y for x, y in zip(sums(rows), sums(columns), strict=True))
    return [df, *(product / rows.sum(axis=-1) for product in products)]


def table_shapes(
    rows: Array, columns: Array, lambda_: float
) -> tuple[Values, Values, Values, Values]:
    """Return k, B, C and the scale of a power divergence, given both margins."""
    df, a, b, d, f = margin_sums(rows, columns)
    A = (lambda_**2 - 3 * lambda_ - 2) * a / 8 + b / 4 + (2 * lambda_ + 1) * f / 12
    B = lambda_ * ((lambda_ - 3) * a / 8 + lambda_ * d / 8 + (lambda_ + 2) * f / 12)
    return df + 1, B + 0.0, lambda_**2 * (d / 8 + f / 12), 1 + 2 * A / df


def within_rule(k: Values, B: Values, C: Values) -> Values:
    """Tell whether the paper trusts its correction at these shapes."""
    return np.maximum(abs(B), abs(C)) <= RULE * k * (1 + _ON_THE_LIMIT)


def describe_breach(k: Integers | float, B: Array | float, C: Array | float) -> str:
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


def typical_count(p: Array, n: Array) -> Values:
    """Return a typical expected count: the root of 1 / mean(1 / e**2)."""
    with np.errstate(divide="ignore", over="ignore"):
        return n / np.sqrt((p**-2.0).mean(axis=-1, where=p > 0))


def judge_table(
    rows: Array, columns: Array, lambda_: float, *shapes: Values
) -> tuple[Values, str]:
    """Return the verdict of `judge` for two-way tables, given their margins."""
    n = rows.sum(axis=-1, keepdims=True)
    cells = (rows / n)[..., np.newaxis] * (columns / n)[..., np.newaxis, :]
    return judge(cells.reshape(*cells.shape[:-2], -1), n[..., 0], lambda_, *shapes)


def judge(p: Array, n: Array, lambda_: float, *shapes: Values) -> tuple[Values, str]:
    """Return where the counts are large enough, and any reason to doubt the shapes.

    Below lambda = 1, B and C can be 0 while small counts still spoil the distribution.
    """
    faults = [] if within_rule(*shapes).all() else [describe_breach(*shapes)]
    if lambda_ >= 1:
        return True, "".join(faults)
    count = typical_count(p, n)
    needed = _COUNT_RULE * (1 - lambda_) ** 2
    suits = count * (1 + _ON_THE_LIMIT) >= needed
    if not np.all(suits):
        faults.append(
            f"expected counts are typically {np.min(count):.3g}, and lambda_ = "
            f"{lambda_:.3g} needs {needed:.3g}"
        )
    return suits, "; and ".join(faults)
