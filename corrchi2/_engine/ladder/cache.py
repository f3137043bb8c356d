"""The tables that the routes build for one null."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")

_MAX_BYTES = 2**27  # leaves the routes room to work within 1 GB


class Cache:
    """A table is stored only when whole, so no interrupt or thread can spoil one."""

    def __init__(self) -> None:
        self.tables: dict[Any, Any] = {}

    @property
    def nbytes(self) -> int:
        total = 0
        for kept in list(self.tables.values()):
            for table in kept if type(kept) is list else [kept]:
                total += getattr(table, "nbytes", 0)
        return total

    def forget_beyond(self, nbytes: int = _MAX_BYTES) -> None:
        """Drop every table if they take more memory than this."""
        if self.nbytes > nbytes:
            self.tables = {}

    def once(self, key: Hashable, build: Callable[..., T], *args: Any) -> T:
        """Return the table of this key, and build it first if need be."""
        try:
            return self.tables[key]
        except KeyError:
            self.forget_beyond()
        table = self.tables[key] = build(*args)
        return table
