"""Copy objects together with the state that `pickle` and `copy` leave behind.

That is what closures hold, the globals and class attributes of the user's own modules, and which
arrays are views of one another. Libraries' functions, classes and modules are never copied.
"""

import copyreg
import io
import marshal
import os
import pickle
import random
import sys
from abc import ABCMeta
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from operator import attrgetter
from types import CellType, CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType
from typing import Any

import numpy as np

Recipe = tuple[Any, ...]
"""How to make an object again, in the form that `__reduce__` gives."""

_PROTOCOL = 4
_LIBRARIES = sys.stdlib_module_names | {"nengo", "nengo_spa", "numpy", "scipy", "spikeloom"}
_GENERATORS = [attrgetter("__self__")(draw) for draw in (np.random.normal, random.random)]
_FUNCTION_ATTRIBUTES = ("__defaults__", "__kwdefaults__", "__dict__", "__qualname__", "__module__")


class Kept:
    """Objects of its subclasses are never copied."""


@dataclass(frozen=True)
class Frozen:
    """Objects as they were. Thawing runs code, as unpickling does."""

    pickled: bytes
    count: int
    shared: list[Any]  # what was not copied

    def thaw(self) -> list[Any]:
        reader = _Reader(self)
        return [reader.load() for _ in range(self.count)]


class Freezer(pickle.Pickler):
    """What the objects that are added have in common, their copies have in common too.

    With `portable`, the result can be pickled for another process, where the user's classes are
    found by name.
    """

    def __init__(self, portable: bool = False) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file, _PROTOCOL)
        self._portable = portable
        self._count = 0
        self._empty: list[Any] = []
        self._shared: list[Any] = []
        self._uncopied: list[Any] = []
        self._namespaces: dict[int, _Namespace] = {}

    def add(self, obj: Any) -> list[Any]:
        """Gives those of its parts that cannot be copied, and that it is the first to hold."""
        self._uncopied = []
        self.dump(obj)
        self._count += 1
        return self._uncopied

    def add_empty(self, obj: Any) -> None:
        """Its copy has no attributes, and is what the copies that follow refer to."""
        self._empty.append(obj)
        self.add(obj)

    def frozen(self) -> Frozen:
        return Frozen(self._file.getvalue(), self._count, self._shared)

    def share(self, obj: Any) -> Recipe:
        self._shared.append(obj)
        return _shared, (len(self._shared) - 1,)

    def kept(self, obj: Any) -> Any:
        """A stand-in that thaws as `obj` itself, for use in a recipe."""
        return _Shared(obj, self)

    def reducer_override(self, obj: Any) -> Any:
        if obj is _shared:
            return NotImplemented
        if any(obj is other for other in self._empty):
            return blank, (type(obj),)
        if isinstance(obj, type):
            return self._class(obj)
        if isinstance(obj, FunctionType):
            return self._function(obj)
        if isinstance(obj, ModuleType):
            return self._module(obj)
        if type(obj) is np.ndarray and not obj.dtype.hasobject:
            return self._array(obj)
        if type(obj) in _RECIPES:
            return _RECIPES[type(obj)](obj)
        if type(obj).__module__.startswith("numba.") and _is_importable(obj):
            return _imported, (obj.__module__, obj.__qualname__)
        if type(obj) is object or isinstance(obj, np.memmap | Kept) or _is_of_the_process(obj):
            return self.share(obj)
        try:
            reduce = copyreg.dispatch_table.get(type(obj))
            recipe = reduce(obj) if reduce else obj.__reduce_ex__(_PROTOCOL)
        except Exception:
            self._uncopied.append(obj)
            return self.share(obj)
        return self.share(obj) if isinstance(recipe, str) else recipe

    def _class(self, cls: type) -> Any:
        # Others must still be able to catch its exceptions, and a metaclass may do anything.
        is_plain = type(cls) in (type, ABCMeta) and not issubclass(cls, BaseException | tuple)
        is_python = cls.__dictoffset__ != 0 or "__slots__" in vars(cls)
        if self._portable or not (is_plain and is_python and is_users(cls.__module__)):
            return self.share(cls)
        fixed: dict[str, Any] = {"__qualname__": cls.__qualname__}
        state: dict[str, Any] = {}
        for name, value in vars(cls).items():
            is_made_anew = name in ("__dict__", "__weakref__", "_abc_impl")
            if not (is_made_anew or isinstance(value, MemberDescriptorType)):
                is_code = isinstance(value, FunctionType | classmethod | staticmethod)
                (fixed if name.startswith("__") and not is_code else state)[name] = value
        arguments = cls.__name__, cls.__bases__, self.kept(fixed)
        return type(cls), arguments, state, None, None, _set_attributes

    def _function(self, function: FunctionType) -> Any:
        names, home = function.__globals__, function.__globals__.get("__name__")
        state = {name: getattr(function, name) for name in _FUNCTION_ATTRIBUTES}
        if is_users(home):
            used = set(names_in(function.__code__))
            used = set(names) if used & {"globals", "eval", "exec"} else used
            module, variables = self._namespace(names), _variables(names, used)
        elif _is_importable(function):
            return NotImplemented
        elif getattr(sys.modules.get(home or ""), "__dict__", None) is names:
            module, variables = sys.modules[home or ""], {}
        else:
            return self.share(function)
        arguments = function.__code__, module, function.__closure__
        return _new_function, arguments, (state, variables), None, None, _fill_function

    def _module(self, module: ModuleType) -> Recipe:
        names = vars(module)
        if not is_users(module.__name__):
            return (import_module, (module.__name__,)) if self._portable else self.share(module)
        variables = _variables(names, set(names))
        return _same, (self._namespace(names),), variables, None, None, _set_attributes

    def _namespace(self, names: dict[str, Any]) -> Any:
        """Only the variables that some code names are copied. The rest are the originals."""
        if id(names) not in self._namespaces:
            rest = {"__name__": names.get("__name__")} if self._portable else dict(names)
            self._namespaces[id(names)] = _Namespace(self.kept(rest))
        return self._namespaces[id(names)]

    def _array(self, array: np.ndarray) -> Any:
        whole = array
        while isinstance(whole.base, np.ndarray):
            whole = whole.base
        if not (array.flags.writeable or whole.flags.writeable):
            return self.share(array)
        if (
            whole is array
            or type(whole) is not np.ndarray
            or not whole.flags.forc
            or not array.size
        ):
            return NotImplemented
        offset = array.ctypes.data - whole.ctypes.data
        return np.ndarray, (array.shape, array.dtype, whole, offset, array.strides)


def is_users(module_name: str | None) -> bool:
    """Whether a module is neither Python's own nor installed."""
    if (module_name or "").partition(".")[0] in _LIBRARIES:
        return False
    file = getattr(sys.modules.get(module_name or ""), "__file__", None) or ""
    return not {"site-packages", "dist-packages"} & set(file.split(os.sep))


def _is_importable(obj: Any) -> bool:
    try:
        return obj.__module__ in sys.modules and _imported(obj.__module__, obj.__qualname__) is obj
    except AttributeError:
        return False


def _is_of_the_process(obj: Any) -> bool:
    return any(obj is other for other in (sys.stdout, sys.stderr, os.environ, *_GENERATORS))


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def _variables(names: dict[str, Any], wanted: set[str]) -> dict[str, Any]:
    return {k: v for k, v in names.items() if k in wanted and not k.startswith("__")}


@dataclass(frozen=True)
class _Shared:
    """Thaws as the object itself."""

    obj: Any
    freezer: Freezer


@dataclass(frozen=True)
class _Namespace:
    """Thaws as a new module."""

    variables: _Shared


def _cell(cell: CellType) -> Recipe:
    try:
        return _new_cell, (), {"cell_contents": cell.cell_contents}, None, None, _set_attributes
    except ValueError:  # its variable has no value yet
        return _new_cell, ()


_RECIPES: dict[type, Callable[[Any], Recipe]] = {
    _Shared: lambda it: it.freezer.share(it.obj),
    _Namespace: lambda it: (_new_module, (it.variables,)),
    CellType: _cell,
    CodeType: lambda code: (marshal.loads, (marshal.dumps(code),)),
    MethodType: lambda method: (_bound, (method.__func__, method.__self__)),
    classmethod: lambda method: (classmethod, (method.__func__,)),
    staticmethod: lambda method: (staticmethod, (method.__func__,)),
    property: lambda it: (property, (it.fget, it.fset, it.fdel)),
}


class _Reader(pickle.Unpickler):
    def __init__(self, frozen: Frozen) -> None:
        super().__init__(io.BytesIO(frozen.pickled))
        self._shared = frozen.shared

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return self._shared.__getitem__ if found is _shared else found


def _shared(number: int) -> None:
    """Only a name: the reader puts a look-up in its place."""


def blank(cls: type) -> Any:
    return object.__new__(cls)


def _same(obj: Any) -> Any:
    return obj


def _imported(module: str, name: str) -> Any:
    found: Any = import_module(module)
    for part in name.split("."):
        found = getattr(found, part)
    return found


def _bound(function: Any, instance: Any) -> MethodType:
    return MethodType(function, instance)


def _new_cell() -> CellType:
    return CellType()


def _new_module(variables: dict[str, Any]) -> ModuleType:
    module = ModuleType("")
    vars(module).update(variables)
    return module


def _new_function(code: CodeType, module: ModuleType, cells: Any) -> FunctionType:
    return FunctionType(code, vars(module), closure=cells)


def _fill_function(function: FunctionType, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
    _set_attributes(function, state[0])
    function.__globals__.update(state[1])


def _set_attributes(obj: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(obj, name, value)
