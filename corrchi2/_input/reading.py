"""From any container to an array with labelled axes: unpack, then choose."""

from collections.abc import Hashable, Mapping
from numbers import Integral
from typing import Any

from corrchi2._input.choose import strata as stratified
from corrchi2._input.choose.assembly import as_counts, assemble
from corrchi2._input.choose.joining import stacked, unstacked
from corrchi2._input.forms import Argument, Frame, Samples
from corrchi2._input.unpack.columns import as_argument
from corrchi2._input.unpack.containers import unpack
from corrchi2._input.unpack.samples import as_columns, as_tables, unpack_counts


def read(given: object, name: str) -> Argument:
    """Return numbers that are not observations, such as a null. Nothing is counted."""
    kind = getattr(getattr(given, "dtype", None), "kind", None)
    if kind in ("b", "m") and getattr(given, "ndim", 1) != 1:  # they are weights
        return as_argument(given, name)
    return assemble(unpack(given, name), name, nan_policy=None, is_two_way=False)


def read_counts(
    given: object, name: str, nan_policy: str, is_two_way: bool
) -> Argument:
    """Return the observed counts. A list or dict of samples gives one row for each."""
    found = unpack_counts(given, name, is_two_way)
    if isinstance(found, Samples):
        return stacked(found, name, nan_policy, is_two_way)
    if not is_two_way:
        return assemble(found, name, nan_policy, is_two_way)
    counts = as_counts(found, name, nan_policy, is_two_way)
    return unstacked(counts) if counts.axes else counts


def read_strata(
    given: object, name: str, strata: Any, nan_policy: str
) -> tuple[Argument, list[int]]:
    """Return counts in strata, and the axes along which the strata lie."""
    wanted = list(strata) if isinstance(strata, list | tuple) else [strata]
    is_valid = all(isinstance(x, Hashable) and not isinstance(x, bool) for x in wanted)
    if not (is_valid and 0 < len(wanted) == len(set(wanted))):
        raise ValueError(
            "`strata` must be an axis, a name, or a list of distinct ones, but this "
            f"{type(strata).__name__} is not. For a column of values, put it in a "
            "frame with the two columns to test, and pass its name."
        )
    are_axes = all(isinstance(x, Integral) for x in wanted)
    if wanted in ([0], [-3]) and (listed := as_tables(given)):
        tables = [read_counts(part, name, nan_policy, True) for part in listed[0]]
        return stratified.one_to_a_stratum(tables, listed[1], name), [0]
    found = unpack_counts(given, name, is_two_way=True)
    titles = [column.name for column in found.columns] if type(found) is Frame else []
    if are_axes and not all(x in titles for x in wanted):
        return read_counts(given, name, nan_policy, is_two_way=True), wanted
    if isinstance(found, Samples):
        found = (isinstance(given, Mapping) and as_columns(given, name)) or Frame([])
    return stratified.by_name(found, wanted, name, nan_policy)
