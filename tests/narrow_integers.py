"""Run the package as if NumPy's default integer and its index had 32 bits.

The first is so on Windows with NumPy 1, and both are on any 32-bit Python. Each call in
the package's source is rerouted through `narrowed`, which gives NumPy's functions the
result types and the refusals that they have there.
"""

import ast
import sys
from importlib.machinery import PathFinder, SourceFileLoader

import numpy as np

# These return indices, whatever they are given.
RETURN_INDICES = {
    "argmax", "argmin", "argsort", "argwhere", "bincount", "count_nonzero",
    "flatnonzero", "lexsort", "nonzero", "searchsorted",
}  # fmt: skip
# These refuse a wider integer than an index, at this place among their arguments.
TAKE_INDICES = {"bincount": 0, "reduceat": 1, "repeat": 1, "take": 1}


def has_64_bits(value):
    if isinstance(value, list | tuple):
        return any(map(has_64_bits, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype == np.int64
    return value is np.int64 or (type(value) is int and abs(value) >= 2**31)


def in_32_bits(value):
    if type(value) is tuple:
        return tuple(map(in_32_bits, value))
    is_numpy = isinstance(value, np.ndarray | np.generic)
    return value.astype(np.int32) if is_numpy and has_64_bits(value) else value


def narrowed(function, /, *args, **kwargs):
    owner = getattr(function, "__self__", None)
    is_method = isinstance(owner, np.ndarray | np.generic)
    module = getattr(function, "__module__", None) or ""
    is_ufunc = isinstance(function, np.ufunc) or isinstance(owner, np.ufunc)
    is_numpy = module.startswith("numpy") and "random" not in module
    if isinstance(function, type) or not (is_method or is_ufunc or is_numpy):
        return function(*args, **kwargs)

    name = function.__name__
    given = [owner, *args] if is_method else list(args)
    if name in TAKE_INDICES and has_64_bits(given[TAKE_INDICES[name]]):
        raise TypeError(f"{name} refuses int64 on 32 bits")
    found = function(*args, **kwargs)
    if name == "unique" and type(found) is tuple:
        return found[0], *in_32_bits(found[1:])
    is_asked_for = has_64_bits([*given, *kwargs.values()])
    if name == "astype":
        is_asked_for = args[0] is np.int64
    return found if is_asked_for and name not in RETURN_INDICES else in_32_bits(found)


class Rerouting(ast.NodeTransformer):
    def visit_Attribute(self, node):
        if node.attr in ("intp", "int_"):
            node.attr = "int32"
        return self.generic_visit(node)

    def visit_Call(self, node):
        self.generic_visit(node)
        # These two look at the frame that calls them.
        if ast.unparse(node.func) not in ("super", "globals"):
            node.args.insert(0, node.func)
            node.func = ast.Name("__narrowed__", ast.Load())
        return node


class Loader(SourceFileLoader):
    def exec_module(self, module):
        tree = Rerouting().visit(ast.parse(self.get_data(self.path)))
        module.__narrowed__ = narrowed
        exec(compile(ast.fix_missing_locations(tree), self.path, "exec"), vars(module))


class Finder(PathFinder):
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        if name.partition(".")[0] != "corrchi2":
            return None
        spec = super().find_spec(name, path, target)
        spec.loader = Loader(name, spec.origin)
        return spec


def install():
    assert "corrchi2" not in sys.modules
    sys.meta_path.insert(0, Finder)
