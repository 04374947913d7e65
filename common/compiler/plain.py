"""Compile kernels through numba's public interface alone. They give the same bits.

Every process compiles them again, since numba's own cache would unpickle whatever it found.
"""

import warnings
from collections.abc import Iterable
from functools import cached_property, update_wrapper
from typing import Any

import numba
from numba import types
from numba.extending import typeof_impl

Signature = tuple[Any, ...]
"""numba's types of the arguments."""

PYTHON_STEPS = 50_000  # about 0.1 s, where compiling takes a second or two


class Kernel:
    """A function that is compiled when it is first needed."""

    def __init__(self, function: Any, **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self._options, self._python_steps = function, options, 0
        self.loaded: dict[Signature, Any] = {}  # code that has an `address`

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.jitted(*arguments, **named)

    @cached_property
    def jitted(self) -> Any:
        options = {name: it for name, it in self._options.items() if name != "no_cpython_wrapper"}
        return numba.njit(**options)(self.py_func)

    def for_steps(self, steps: int) -> Any:
        if not self.loaded and self._python_steps + steps <= PYTHON_STEPS:
            self._python_steps += steps
            return self.py_func
        return self

    def address(self, signature: Signature) -> int:
        """Of a stage's code for two blocks, to be called as `native` does."""
        if signature not in self.loaded:
            function = self.jitted

            def entry(result: Any, exception: Any, tables: Any, turn: Any) -> int:
                try:
                    function(tables, turn)
                except Exception:
                    return 1
                return 0

            kind = types.int32(types.voidptr, types.voidptr, *signature)
            self.loaded[signature] = numba.cfunc(kind)(entry)
        return self.loaded[signature].address


@typeof_impl.register(Kernel)
def _as_callee(kernel: Kernel, context: Any) -> Any:
    return getattr(kernel, "_numba_type_", None) or numba.typeof(kernel.jitted)


def prepare(wanted: Iterable[tuple[Kernel, Signature]]) -> None:
    """Nothing is gained here by asking ahead."""


def announce(reason: str) -> None:
    warnings.warn(
        f"Spikeloom cannot use its own compiler with numba {numba.__version__}: {reason}. Results "
        "are the same, but every run compiles its inner loops again. Install Spikeloom in a fresh "
        "environment to mend that, or set SPIKELOOM_PLAIN_NUMBA=1 to accept it.",
        RuntimeWarning,
        stacklevel=2,
    )
