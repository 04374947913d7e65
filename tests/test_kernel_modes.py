"""Kernels are the same through numba's public interface, and stray indices can be caught.

A process chooses its mode once, so each test starts one that runs a function of this file.
"""

import os
import subprocess
import sys
import warnings
from typing import NamedTuple

import numpy as np
import pytest

PRIVATE = "spikeloom.common.compiler.kernels"
GENERATED = """
from spikeloom.common.compiler import lanes, matches

@inlined
def fetch(values, i):
    return values[i]

@stage
def reach(t, turn):
    for item in range(turn.first, turn.last):
        i = t.index[item]
        if t.way == 0:
            t.out[item] = fetch(t.flat, i)
        elif t.way == 1:
            t.flat[i] = 1
        elif t.way == 2:
            t.out[item] = len(t.flat[i:])
        elif t.way == 3:
            t.out[item] = t.flat[2:9][i]
        elif t.way == 4:
            lanes.store(t.out, 0, lanes.load(t.flat[:30], i))
        elif t.way == 5:
            lanes.store(t.flat, i, lanes.load(t.out, 0))
        elif t.way == 6:
            t.out[item] = matches(t.flat, t.flat, i, 0)
        else:
            t.out[item] = t.square[1, i]

@kernel
def pick(t, values, i, j):
    return fetch(t.flat, i) + values[j]

@kernel
def double(x):
    return 2 * x

@kernel
def quadruple(x):
    return double(double(x))
"""
LAST_INDEX = 39, 39, 40, 6, 24, 24, 8, 2  # by way of reaching into an array


class Tables(NamedTuple):
    way: int
    index: np.ndarray
    flat: np.ndarray
    square: np.ndarray
    out: np.ndarray


def in_a_process(call, **settings):
    own = {"NUMBA_BOUNDSCHECK": "0", "SPIKELOOM_PLAIN_NUMBA": "0"} | settings
    command = [sys.executable, "-c", f"from {__name__} import *; {call}"]
    done = subprocess.run(command, env=os.environ | own, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def generated():
    """Kernels that are made at run time, and that no import leads to."""
    from spikeloom.common.compiler import inlined, kernel, stage

    made = {"__name__": "spikeloom.generated", "inlined": inlined, "kernel": kernel, "stage": stage}
    exec(GENERATED, made)
    return made


def tables(way, last):
    """Only the last of its many items has that index, so that it may fall to another thread."""
    index, flat = np.append(np.zeros(63, int), last), np.arange(99, dtype=np.int32)[20:60]
    return Tables(way, index, flat, np.zeros((3, 3)), np.zeros(64, np.int32))


def runner(kernel, given, threads=1, *more):
    from spikeloom.emulator.runner import Runner
    from spikeloom.emulator.stages import Stage

    return Runner([Stage(kernel, given, np.ones(64, int)), *more], threads)


def catch_stray_indices():
    from spikeloom.common.compiler import packed

    made = generated()
    for threads, more in (1, []), (3, []), (1, [lambda tick: None]):
        for way, last in enumerate(LAST_INDEX):
            runner(made["reach"], tables(way, last), threads, *more).run(2)
            for stray in last + 1, -1 if way < 7 else -4:
                given = tables(way, stray)
                failing = runner(made["reach"], given, threads, *more)
                with pytest.raises(IndexError, match=r"stage spikeloom\.generated\.reach failed"):
                    failing.run(2)
                assert failing.tick == 0 and given.flat.base[[19, 60]].tolist() == [19, 60]
    with pytest.raises(IndexError, match=r"fetch reaches outside an array: \[40:41\] of 40 items"):
        runner(made["reach"], tables(0, 40)).run()
    given, values = packed(tables(0, 0)), np.arange(3)
    assert made["pick"](given, values, 39, 2) == 61
    for stray in (40, 2), (39, 3):
        with pytest.raises(IndexError):
            made["pick"](given, values, *stray)
    assert made["quadruple"](3) == 12
    assert (PRIVATE in sys.modules) == (os.environ["SPIKELOOM_PLAIN_NUMBA"] == "0")


@pytest.mark.parametrize("is_plain", "01")
def test_an_index_out_of_range_is_caught(is_plain):
    in_a_process("catch_stray_indices()", NUMBA_BOUNDSCHECK="1", SPIKELOOM_PLAIN_NUMBA=is_plain)


def work_with_another_numba(change):
    import numba
    from numba.core import codegen

    if change == "version":
        numba.version_info = numba.version_info._replace(short=(0, 99))
    elif change == "name":
        del codegen.JITCodeLibrary
    else:  # this shows only when a kernel is built and loaded
        from llvmlite import binding

        del binding.ObjectFileRef
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        made, given = generated(), tables(0, 7)
        assert made["quadruple"](3) == 12
        if change == "behaviour":
            runner(made["reach"], given).run()
            assert given.out.tolist() == [20] * 63 + [27]
    assert sum("cannot use its own compiler" in str(it.message) for it in told) == 1


@pytest.mark.parametrize("change", ["version", "name", "behaviour"])
def test_the_public_interface_takes_over_by_itself(change, tmp_path):
    in_a_process(f"work_with_another_numba({change!r})", NUMBA_CACHE_DIR=str(tmp_path))
