"""A function that is loaded from the cache, or else compiled, when it is first needed."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache as once
from functools import cached_property
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from spikeloom.common import progress
from spikeloom.common.compiler import building, cache, helpers, plain
from spikeloom.common.compiler.fingerprint import Fingerprint, describe_types, fingerprint, platform
from spikeloom.common.compiler.machine_code import MachineCode
from spikeloom.common.compiler.plain import Signature

_PATIENCE = 60  # seconds, for another process that is compiling the same kernel
_is_usable = True  # until numba proves not to be as expected


class Kernel(CPUDispatcher, plain.Kernel):
    """numba picks the code for a call's arguments. Making and keeping that code is done here."""

    __reduce__ = plain.Kernel.__reduce__

    def __init__(self, function: Any, **options: Any) -> None:
        plain.Kernel.__init__(self, function, **options)
        options |= {"nopython": True, "no_cfunc_wrapper": True}
        CPUDispatcher.__init__(self, function, targetoptions=options)

    @property
    def _numba_type_(self) -> Any:
        """Another kernel that calls this one gets its source, which the cache does not hold."""
        return self._callee._numba_type_

    @cached_property
    def _callee(self) -> Any:
        return numba.jit(**self.targetoptions | {"no_cpython_wrapper": True})(self.py_func)

    @cached_property
    def fingerprint(self) -> Fingerprint:
        """Taken late, since a kernel may call functions that are defined below it."""
        return fingerprint(self.py_func, self.targetoptions)

    def compile(self, signature: Any) -> Any:
        """numba asks for this when a call has arguments of new types."""
        prepare([(self, signature)])
        return self.loaded[signature].call if signature in self.loaded else self.jitted

    def address(self, signature: Signature) -> int:
        if signature not in self.loaded:
            prepare([(self, signature)])
        return super().address(signature)

    def try_loading(self, signature: Signature) -> bool:
        if signature not in self.loaded and (content := cache.read(*self._entry(signature))):
            self._load(signature, MachineCode.from_bytes(content))
        return signature in self.loaded

    def try_building(self, signature: Signature, patience: float) -> bool:
        """False if another process is at it, and there is no patience to wait for that."""
        name, stamp = self._entry(signature)
        with cache.claim(name, patience) as is_ours:
            if not (is_ours or patience):
                return False
            if not self.try_loading(signature):
                code = building.build(self, signature, f"spikeloom.{stamp.hex()}")
                cache.write(name, stamp, code.to_bytes())
                self._load(signature, code)
        return True

    def _entry(self, signature: Signature) -> tuple[str, bytes]:
        """Its file's name, which an edit leaves as it is, and its stamp, which an edit changes."""
        function = self.py_func
        own = [function.__module__, function.__qualname__, describe_types(signature), platform()]
        digest = hashlib.sha256(repr(own).encode()).digest()
        readable = re.sub(r"\W", "", function.__name__)
        stamp = hashlib.sha256(digest + self.fingerprint.digest).digest()
        return f"{readable}-{digest.hex()[:20]}.kernel", stamp

    def _load(self, signature: Signature, code: MachineCode) -> None:
        self.loaded[signature] = loaded = code.load(self.targetctx)
        if loaded.call:
            self._insert([kind._code for kind in signature], loaded.call, False)


@global_compiler_lock
def prepare(wanted: Iterable[tuple[Kernel, Signature]]) -> None:
    """Load or compile kernels. Ask for many at once, since helpers can then take some."""
    global _is_usable
    jobs = dict.fromkeys(wanted)
    try:
        missing = [job for job in jobs if _is_usable and not Kernel.try_loading(*job)]
        if not missing:
            return
        _try_out()
    except Exception as error:  # no kernel of the caller's has been compiled, so it is numba's
        _is_usable = False
        plain.announce(repr(error))
        return
    missing.sort(key=lambda job: -job[0].fingerprint.size)
    is_kept = cache.writable_folder() is not None
    with progress.compiling(is_kept):
        if is_kept:
            helpers.offer(missing[1:])
        taken = [job for job in missing if not job[0].try_building(job[1], patience=0)]
        for kernel, signature in taken:
            kernel.try_building(signature, _PATIENCE)


@once
def _try_out() -> None:
    """Build, load and call a small kernel, which goes through all that is borrowed from numba."""
    trial, signature = Kernel(lambda number: 3 * number + 1, _nrt=False), (numba.int64,)
    trial._load(signature, building.build(trial, signature, f"spikeloom.{id(trial)}"))
    if trial(4) != 13:
        raise ArithmeticError("a trial kernel gave a wrong result")
