"""Observed counts, which may be several samples in a list or a dict."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from corrchi2._input.forms import UNNAMED, Argument, Axis, Frame, Part, Samples
from corrchi2._input.unpack.columns import (
    as_argument,
    as_frame,
    has_entries,
    holds_labels,
)
from corrchi2._input.unpack.containers import is_plain, unpack


def unpack_counts(
    given: Any, name: str, is_two_way: bool
) -> Argument | Frame | Samples:
    """Return the samples of a container that has several, and else as `unpack` does."""
    if is_plain(given):
        return as_argument(given, name)
    if is_two_way and isinstance(given, Mapping) and not sparse.issparse(given):
        return _from_mapping(given, name)
    if isinstance(given, list | tuple) and any(
        _is_a_sample(part, is_two_way) for part in given[:2]
    ):
        return Samples([_as_part(part, name) for part in given])
    return unpack(given, name)


def _from_mapping(given: Mapping[Any, Any], name: str) -> Argument | Frame | Samples:
    """Return a dict as a frame if it mixes labels and numbers, and else as samples."""
    parts = list(given.values())
    if not any(map(has_entries, parts[:2])):
        return unpack(given, name)
    frame = as_columns(given, name)
    if frame and frame.keys and frame.numbers:
        return frame
    source = frame if frame and frame.numbers else None
    return Samples([_as_part(part, name) for part in parts], Axis(list(given)), source)


def as_columns(given: Mapping[Any, Any], name: str) -> Frame | None:
    """Return a dict as a frame, if its values are columns of one length."""
    parts = list(given.values())
    if all(isinstance(part, list | tuple | np.ndarray) for part in parts):
        with suppress(TypeError, ValueError):  # as for samples of different sizes
            if len({np.shape(part) for part in parts}) == 1 == np.ndim(parts[0]):
                return as_frame(list(given), parts, name)
    return None


def _is_a_sample(part: object, is_two_way: bool) -> bool:
    if isinstance(part, list | tuple | np.ndarray):  # else it is a row of an array
        return is_two_way and holds_labels(part)
    return has_entries(part)


def _as_part(part: Any, name: str) -> Part:
    return Part(
        unpack(part, name),
        observations=len(part) if holds_labels(part) else None,
        is_series=getattr(part, "ndim", 0) == 1,
    )


def as_tables(given: Any) -> tuple[list[Any], Axis] | None:
    """Return the entries of a list or a dict of tables, and what names them."""
    if not isinstance(given, list | tuple | Mapping):
        return None
    parts = list(_entries(given))
    if not parts or any(_depth(part) != 2 for part in parts):
        return None
    return parts, Axis(list(given)) if isinstance(given, Mapping) else UNNAMED


def _entries(given: Any) -> Any:
    return given.values() if isinstance(given, Mapping) else given


def _depth(given: Any) -> int:
    if hasattr(given, "shape"):
        return len(given.shape)
    if not has_entries(given):
        return 0
    return 1 + _depth(next(iter(_entries(given)), None))
