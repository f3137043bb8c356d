"""What pickles need: public names for new ones, and the module paths of old ones."""

import copyreg
import pkgutil
import sys
from types import FunctionType, ModuleType
from typing import Any

_PACKAGE = "corrchi2"

# Pickles written by 0.1.0 name these modules. Never remove an entry.
_PATHS_OF_0_1_0 = {
    "_binning": ["binned_test", "categories"],
    "_chisquare": ["chisquare"],
    "_distribution": ["corrected_chi2_gen", "from_multinomial"],
    "_exact_null": ["ExactNull"],
    "_frozen": ["corrected_chi2_frozen"],
    "_plot": ["plot_null"],
    "_result": ["BinnedResult", "Categories", "ChisquareResult"],
}


class Public(type):
    """A class that pickles by its public name.

    A function does so through its `__module__`. A class must keep its own, since that
    is how `inspect` finds its source.
    """


def _by_public_name(cls: type) -> Any:
    if not cls.__module__.startswith(f"{_PACKAGE}."):  # a user's subclass
        return cls.__qualname__
    return pkgutil.resolve_name, (f"{_PACKAGE}:{cls.__name__}",)


copyreg.pickle(Public, _by_public_name)


def publish(namespace: dict[str, Any]) -> None:
    """Have each public function pickle by its public name, and old names lead to it."""
    for name, value in namespace.items():
        if not name.startswith("_") and isinstance(value, type | FunctionType):
            for part in value, *vars(value).values():
                if isinstance(part, FunctionType):
                    part.__module__ = _PACKAGE
    for old, names in _PATHS_OF_0_1_0.items():
        path = f"{_PACKAGE}.{old}"
        module = sys.modules.setdefault(path, ModuleType(path))
        vars(module).update({name: namespace[name] for name in names})
