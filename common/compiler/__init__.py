"""How hot loops are compiled and cached. Nobody else's use of numba is affected.

`kernels` compiles quickly and keeps the code, by way of numba's private interfaces. `plain` uses
its public ones, and takes over where those are not as expected, or if SPIKELOOM_PLAIN_NUMBA is 1.
With NUMBA_BOUNDSCHECK=1, either raises an IndexError for any index that is out of range.
"""

import os
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

from spikeloom.common.compiler import plain
from spikeloom.common.compiler.packed import packed
from spikeloom.common.compiler.vectors import (
    MATCH_LANES,
    leading_zeros,
    matches,
    prefetch,
    trailing_zeros,
)

__all__ = [
    "MATCH_LANES",
    "allocating",
    "by_type",
    "compile_ahead",
    "for_steps",
    "inlined",
    "kernel",
    "leading_zeros",
    "matches",
    "never_interpret",
    "packed",
    "prefetch",
    "prepare",
    "prepare_calls",
    "stage",
    "trailing_zeros",
]

Function = TypeVar("Function", bound=Callable[..., Any])

_KNOWN_NUMBA = (0, 61), (0, 68)  # test before raising this, and the bound in pyproject.toml


def _choose_compiler() -> ModuleType:
    if os.environ.get("SPIKELOOM_PLAIN_NUMBA", "").lower() not in ("", "0", "off", "no", "false"):
        return plain
    try:
        if _KNOWN_NUMBA[0] <= numba.version_info.short <= _KNOWN_NUMBA[1]:
            return import_module("spikeloom.common.compiler.kernels")
        plain.announce("this version is untested")
    except Exception as error:
        plain.announce(repr(error))
    return plain


_compiler = _choose_compiler()
prepare = _compiler.prepare

# The hot loops allocate nothing. Leaving out numba's reference counts makes their slices free, and
# stops threads from contending for the counts of the arrays that they share.
_OPTIONS = {"error_model": "numpy"} | (
    {} if _compiler is plain else {"_nrt": False, "no_cfunc_wrapper": True}
)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _compiler.Kernel(function, nogil=True, **_OPTIONS)


def allocating(function: Function) -> Function:
    """The same for one that makes arrays or lists, which takes longer to compile."""
    return _compiler.Kernel(function, nogil=True)


def for_steps(function: Function, steps: int) -> Function:
    """A kernel for one call with about so many turns of its inner loops.

    While its calls add up to little, that is the plain function, so a small model compiles less.
    It must give the same results in Python, where NumPy's integers do not widen to 64 bits.
    """
    return cast(plain.Kernel, function).for_steps(steps)


def prepare_calls(*calls: tuple[Any, ...]) -> None:
    """`prepare` kernels that have no code yet. Each comes with arguments of the types it gets."""
    prepare((it, tuple(map(numba.typeof, given))) for it, *given in calls if not it.loaded)


def compile_ahead(job: Callable[[], None]) -> None:
    """On first use, let another process run a job that calls the kernels which are soon needed."""
    if _compiler is not plain:
        _compiler.helpers.run_ahead(job)


def never_interpret() -> None:
    """From now on, `for_steps` always gives the kernel."""
    plain.PYTHON_STEPS = -1


def stage(function: Callable[[Any, Any], None]) -> Any:
    """Compile a function of two packed tuples (see `spans`), for `native` to call by address."""
    return _compiler.Kernel(function, no_cpython_wrapper=True, **_OPTIONS)


def inlined(function: Function) -> Function:
    """Compile a function as a part of the kernels that call it, so that tables pass for free."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def by_type(in_float: Function) -> Callable[[Function], Function]:
    """Like `inlined`, for a function of integers. `in_float` stands in if its first is a float."""

    def decorate(in_integers: Function) -> Function:
        def choose(first: Any, *others: Any) -> Function:
            return in_float if isinstance(first, numba.types.Float) else in_integers

        overload(in_integers, _OPTIONS | {"forceinline": True}, strict=False)(choose)
        return in_integers

    return decorate
