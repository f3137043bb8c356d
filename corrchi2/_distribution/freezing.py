"""The corrected distribution, frozen for a null hypothesis."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from corrchi2._boundary import public_boundary
from corrchi2._distribution.frozen import corrected_chi2_frozen
from corrchi2._formulas.coefficients import (
    divergence_shapes,
    judge,
    judge_table,
    table_shapes,
)
from corrchi2._input.check.weights import as_margins, as_null
from corrchi2._input.plain import as_lambda
from corrchi2._typing import Counts, Lambda, Values
from corrchi2._warnings import warn_accuracy

Freeze = Callable[..., corrected_chi2_frozen]


@public_boundary
def for_multinomial(
    freeze: Freeze, p: Counts, n: ArrayLike, lambda_: Lambda = 1
) -> corrected_chi2_frozen:
    power = as_lambda(lambda_)
    null = as_null(p, n)
    shapes = divergence_shapes(*null, power)
    if not np.isfinite(shapes[1] + shapes[2]).all():
        raise ValueError(
            "`p` has an entry so small that B and C overflow. "
            "Merge that category with another, or set it to 0."
        )
    statistic = "" if power == 1 else f", lambda_={lambda_!r}"
    remedy = (
        "Merge rare categories, or use the exact distribution, which has the same sf, "
        f"cdf, ppf and isf: chi2 = corrchi2.ExactNull(p, n{statistic})"
    )
    return _frozen(
        freeze, shapes, judge(*null, power, *shapes[:3]), power, "`p` has", remedy
    )


def for_margins(
    freeze: Freeze, rows: Counts, columns: Counts, lambda_: Lambda
) -> corrected_chi2_frozen:
    power = as_lambda(lambda_)
    margins = as_margins(rows, columns)
    k, *shapes = table_shapes(*margins, power)
    verdict = judge_table(*margins, power, k, *shapes[:2])
    remedy = "Merge rare rows or columns, or use chi2_contingency."
    return _frozen(
        freeze,
        (k.astype(np.int64), *shapes),
        verdict,
        power,
        "The margins give",
        remedy,
    )


def _frozen(
    freeze: Freeze,
    shapes: tuple[Values, ...],
    verdict: tuple[Values, str],
    power: float,
    subject: str,
    remedy: str,
) -> corrected_chi2_frozen:
    k, B, C, scale = shapes
    suits, fault = verdict
    if np.any(scale <= 0):
        raise ValueError(
            f"{subject} expected counts so small that the distribution for `lambda_` = "
            f"{power:.3g} has a scale of {np.min(scale):.3g}. {remedy}"
        )
    if fault:
        warn_accuracy(f"The correction is unreliable: {fault}. {remedy}")
    args = (
        (np.broadcast_to(k, B.shape).copy(), B, C)
        if B.ndim
        else (int(k), float(B), float(C))
    )
    distribution = freeze(*args, **({} if type(scale) is int else {"scale": scale}))
    distribution._suits = suits
    return distribution
