"""Doubts that a total was tested as a category."""

import re
from collections.abc import Hashable

import numpy as np

from corrchi2._input.forms import UNNAMED, Argument
from corrchi2._input.plain import brief
from corrchi2._typing import Array

# A line equals the sum of the others by chance about once in the product of its counts.
# Below this product, only its label makes it a total.
_COINCIDENCE = 100
# Likewise for a constant column: ten trials in each of two arms are enough.
_CONSTANT_BY_CHANCE = 10
_NEGATIONS = {"no", "non", "not", "un"}
_SAME = 1e-9  # allows for the rounding of a sum
_TOTAL_NAMES = {"all", "total", "totals", "grand total", "sum", "overall", "margin"}
# Words for the number of trials. Unlike the above, they may also name a category.
_TRIAL_WORDS = {
    *("n", "num", "number", "of", "nobs", "count", "len", "size", "sample"),
    *("trials", "attempts", "tries", "tested", "denominator", "sent"),
    *("enrolled", "participants", "subjects", "respondents"),
    *("visitors", "visits", "users", "sessions", "views", "impressions"),
}


def sum_of_the_rest(
    counts: Argument, axes: tuple[int, ...], literal: str, needs_name: bool = False
) -> str:
    """Say which line of counts is the sum of the other lines along one of the axes."""
    for axis in axes:
        if counts.values.shape[axis] < 3:
            continue
        lines = counts.values.swapaxes(0, axis).reshape(counts.values.shape[axis], -1)
        if counts.axes:
            lines = np.nan_to_num(lines)
        first = lines[:, 0].tolist()  # which settles nearly every table quickly
        if abs(2 * max(first) - sum(first)) > _SAME * max(first):
            continue
        sums = lines.sum(axis=1)
        place = int(sums.argmax())
        total = lines[place]
        others = np.count_nonzero(sums) - 1
        if others < 2 or not np.allclose(2 * total, lines.sum(axis=0), _SAME):
            continue
        label = label_of(counts, axis, place)
        word = str(label[0] if type(label) is tuple else label).strip(" :").lower()
        rarity = np.log1p(total).sum() * (others / 2 if total.size == 1 else 1)
        is_rare = rarity > np.log(_COINCIDENCE) and (total.size > 1 or not needs_name)
        if is_rare or word in _TOTAL_NAMES:
            line = ("row", "column")[axis] if counts.values.ndim == 2 else "entry"
            along = ", axis=1" if line == "column" else ""
            return (
                f"In `{counts.name}`, {line} {brief(label)} is the sum of the rest, "
                "yet it is tested as one more category. If it is a total, drop it, as "
                f"with margins=False or .drop({brief(label)}{along}). If it is a "
                f"category, {literal}."
            )
    return ""


def successes_and_trials(table: Argument, literal: str) -> str:
    """Say which of two lines may hold the trials that the other has successes in."""
    if not table.axes or table.values.ndim != 2 or 1 in table.values.shape:
        return ""
    for axis in 1, 0:
        if table.values.shape[axis] != 2:
            continue
        lines = table.values.T if axis else table.values
        whole = int(sum(lines[1].tolist()) > sum(lines[0].tolist()))
        successes = lines[1 - whole]
        trials = lines[whole]
        if (trials < successes).any() or (trials == successes).all():
            continue
        part = label_of(table, axis, 1 - whole)
        total = label_of(table, axis, whole)
        is_variable = bool(table.axes[axis].keys)
        if _negates(part, total) or _negates(total, part):
            continue
        is_fixed = not is_variable and names_columns(table, axis) and _is_fixed(trials)
        if is_fixed or _is_named_as_total(total, part, is_variable):
            line = ("row", "column")[axis]
            return (
                f"In `{table.name}`, {line} {brief(total)} is tested as a category, "
                f"but it may be the total of which {brief(part)} is a part. If so, "
                f"replace it by the difference, {brief(total)} - {brief(part)}, which "
                f"begins {trials[0]:g} - {successes[0]:g} = "
                f"{trials[0] - successes[0]:g}. If it is a category, {literal}."
            )
    return ""


def label_of(counts: Argument, axis: int, place: int) -> Hashable:
    """Return the label of a row or a column, or else its place."""
    labels = (counts.axes[axis] if counts.axes else UNNAMED).labels
    return labels[place] if labels else place


def names_columns(table: Argument, axis: int) -> bool:
    """Tell whether an axis runs over the columns of a frame, which have names."""
    names = [column.name for column in table.source.numbers] if table.source else []
    are_words = all(isinstance(name, str) for name in names)
    return axis == 1 and are_words and table.labels[1:] == (names,)


def _words(label: Hashable) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(label))
    return set(re.findall(r"[^\W\d_]+", spaced.lower()))


def _is_named_as_total(total: Hashable, part: Hashable, is_variable: bool) -> bool:
    """Tell whether the words that set one label apart from the other mean a total."""
    own = _words(total) - _words(part)
    if "total" in own or (own and own <= _TOTAL_NAMES):
        return True
    if is_variable:  # whose values are categories, whatever they are called
        return False
    if own == {"n"} and _words(part) in ({"y"}, {"p"}):  # no, or negative
        return False
    return bool(own) and own <= _TRIAL_WORDS | _TOTAL_NAMES


def _negates(label: Hashable, other: Hashable) -> bool:
    """Tell whether a label is as "nonusers" or "not tested" is to the other."""
    words, theirs = _words(label), _words(other)
    negated = {prefix + word for prefix in _NEGATIONS for word in theirs}
    return bool(words & negated or (words & theirs and (words - theirs) & _NEGATIONS))


def _is_fixed(trials: Array) -> bool:
    """Tell whether a line is constant, and probably not by chance."""
    size = float(trials[0])
    if size < 2 or (trials != size).any():
        return False
    return bool((trials.size - 1) * np.log(size) >= np.log(_CONSTANT_BY_CHANCE))
