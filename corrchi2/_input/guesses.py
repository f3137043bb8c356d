"""The gate for every reading that departs from the types of the input.

By type, text, categories, dates, durations and an index are labels, and numbers are
counts. To take numbers for labels, to ignore an index, or to fill in zeros for samples
that share no label is a guess.
"""

from corrchi2._input.forms import Column
from corrchi2._input.plain import brief
from corrchi2._warnings import warn_accuracy


def guess(reading: str, remedy: str, *, is_proved: bool) -> None:
    """Warn of a guess, unless the input proves it."""
    if not is_proved:
        warn_accuracy(f"{reading}, which is a guess. {remedy}.")


def guess_labels(name: str, columns: list[Column], *, is_proved: bool) -> None:
    """Guess that these columns of numbers hold labels."""
    titles = [column.name for column in columns]
    shown = brief(titles[0] if len(titles) == 1 else titles)
    guess(
        f"In `{name}`, the numbers under {shown} are read as labels",
        f"If they are labels, pass frame.set_index({shown}), or in polars cast them to "
        "String. If they are counts, pass the counts alone, as a NumPy array",
        is_proved=is_proved,
    )


def guess_position(both: str, *, is_proved: bool) -> None:
    """Guess that labelled arguments go together by position."""
    guess(
        f"{both} are matched by position and not by their labels",
        "To keep this match, pass .to_numpy() of each. To match by label, give them "
        "the same labels, as with .reindex(labels, fill_value=0), or pass .to_dict()",
        is_proved=is_proved,
    )
