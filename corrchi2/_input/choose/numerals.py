"""Text that looks like numbers: counts that failed to parse, or labels after all."""

import re

import numpy as np

from corrchi2._input import evidence
from corrchi2._input.forms import Column, Frame
from corrchi2._input.plain import brief

# A count as reports print it, such as 1,200 or 12 (29%), and one with no decoration.
_NUMERAL = re.compile(r"\s*(0|[1-9][\d,.'\s]*)(\s*[(\[].*|[\s%*]*)")
_PLAIN = re.compile(r"\s*\d+(\.\d+)?\s*")


def refuse_counts_as_text(frame: Frame, name: str) -> None:
    """Raise if a column of text seems to hold the counts."""
    for key in frame.keys:
        if _has_numerals(key) and _seems_to_count(key, frame):
            cell = _garbled_cell(key) or min(_cells(key), key=str.isdigit)
            where = "" if frame.is_flat else f" in its column {brief(key.name)}"
            raise TypeError(
                f"`{name}` has counts as text{where}, such as {brief(cell)}. Convert "
                "them to numbers, as with read_csv(..., thousands=',') or to_numeric. "
                "If they are labels, make them categorical."
            )


def _seems_to_count(key: Column, frame: Frame) -> bool:
    if key is frame.columns[0] and not frame.is_indexed:
        return False  # it names the rows
    if key is frame.columns[-1] and _ends_a_long_table(frame):
        return True
    is_garbled = _garbled_cell(key) is not None
    if not frame.numbers:
        return _is_wide_text(key, frame, is_garbled)
    if frame.keys[0].repeats and not frame.is_indexed:
        return False  # a long table
    if is_garbled or _is_padded(key):
        return True
    # A reader of files makes numbers of plain numerals, so these are text on purpose.
    if len(frame.numbers) > 1 or _are_codes(key):
        return False
    is_tally = len(frame.keys) == 1 or evidence.has_declared_counts(frame)
    return frame.is_indexed or not is_tally


def _ends_a_long_table(frame: Frame) -> bool:
    """Tell whether the last column, of text, counts the combinations of the others."""
    *others, last = frame.columns
    if not others or not _are_plain(last) or evidence.have_repeats(others):
        return False
    if evidence.is_count_name(str(last.name).strip()) and last.name != "size":
        return True
    if evidence.named_as_counts(frame):
        return False
    are_keys = all(evidence.are_codes(column.values) for column in frame.numbers)
    return are_keys and (_is_padded(last) or evidence.is_a_grid(others))


def _is_wide_text(key: Column, frame: Frame, is_garbled: bool) -> bool:
    """Tell whether a frame with no numbers is a table and not raw observations."""
    if evidence.RAW_REPEATS * key.distinct <= len(key.values):
        return False
    if frame.is_indexed or not frame.keys[0].repeats:
        return True
    if not all(map(_has_numerals, frame.keys)):
        return False
    return is_garbled or not key.repeats


def text_that_may_count(frame: Frame, ndim: int) -> tuple[Column, str] | None:
    """Return a column of text that the table does not need, and one of its cells."""
    keys = frame.keys
    if not keys:
        return None
    first = keys[0]
    if not first.repeats and (cell := _garbled_cell(first)):
        return first, cell
    if not frame.numbers:
        return _thin_numerals(keys)
    if evidence.has_declared_counts(frame) or (first.repeats and not frame.is_indexed):
        return None
    # Two keys, of which the first never repeats, cross to one count in each row.
    is_diagonal = ndim > 1 and len(keys) > 1 and len(frame.numbers) == 1
    is_amid_counts = first is not frame.columns[0] and len(frame.numbers) > 1
    if not (frame.is_indexed or (is_amid_counts and _are_plain(first))):
        keys = keys[1:]
    for key in keys:
        if _are_codes(key) and not is_diagonal:
            continue
        for cell in _cells(key):
            if is_diagonal or cell.lstrip("<>=~ ")[:1].isdigit():
                return key, cell
    return None


def _thin_numerals(keys: list[Column]) -> tuple[Column, str] | None:
    """Return a column of raw numerals, if they repeat no more than counts might."""
    if len(keys) > 1 and all(map(_are_plain, keys)):
        for key in keys:
            if evidence.LONG_REPEATS * key.distinct > len(key.values):
                return key, _cells(key)[0]
    return None


def _cells(column: Column) -> list[str]:
    """Return the distinct cells of a column of text."""
    if not column.is_text:
        return []
    return [str(label) for label in column.labels or ()]


def _has_numerals(column: Column) -> bool:
    return any(map(_NUMERAL.fullmatch, _cells(column)))


def _are_plain(column: Column) -> bool:
    return column.is_text and all(map(_PLAIN.fullmatch, _cells(column)))


def _is_padded(column: Column) -> bool:
    return _are_plain(column) and any(x != x.strip() for x in _cells(column))


def _are_codes(column: Column) -> bool:
    """Tell whether text holds years or a run of codes."""
    if not _are_plain(column):
        return False
    values = np.array([float(cell) for cell in _cells(column)])
    return all(x in evidence.YEARS for x in values) or evidence.are_codes(values)


def _garbled_cell(column: Column) -> str | None:
    """Return a cell that kept a column of numbers as text, such as 1,200 or a dash."""
    if _has_numerals(column):
        for cell in _cells(column):
            is_odd = _NUMERAL.fullmatch(cell) or not any(map(str.isalnum, cell))
            if is_odd and not _PLAIN.fullmatch(cell):
                return cell
    return None
