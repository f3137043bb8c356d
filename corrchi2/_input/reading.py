"""From any container to an array with labelled axes: unpack, then choose."""

from corrchi2._input.choose.assembly import as_counts, assemble
from corrchi2._input.choose.joining import stacked, unstacked
from corrchi2._input.forms import Argument, Samples
from corrchi2._input.unpack.columns import as_argument
from corrchi2._input.unpack.containers import unpack
from corrchi2._input.unpack.samples import unpack_counts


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
