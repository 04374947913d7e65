"""Compiling and caching kernels. A cache that is damaged, stale or foreign only costs time."""

import copy
import gc
import os
import pickle
import shutil
import sys
from types import ModuleType
from typing import NamedTuple

import numba
import numpy as np
import pytest

from spikeloom.common import progress
from spikeloom.common.compiler import building, cache, helpers, packed, plain, prepare
from spikeloom.common.compiler.spans import pack
from spikeloom.emulator import stages
from spikeloom.emulator.cycle import stepping
from spikeloom.jobs.warming import warm_up

DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "overwritten": lambda data: data[:20] + b"\xff" * 40 + data[60:],
    "changed within the code": lambda data: data[:-200] + bytes([data[-200] ^ 1]) + data[-199:],
}
DOUBLE = "@kernel\ndef double(x): return 2 * x"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports code afresh, as a module of ours whose cache is in `tmp_path`."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def load(name, code):
        module = ModuleType(f"spikeloom.{name}")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(f"import numpy as np\nfrom spikeloom.common.compiler import *\n{code}", vars(module))
        return module

    return load


@pytest.fixture
def built(monkeypatch):
    """What the user was told during each compilation."""
    told, usual = [], building.build

    def build(*arguments):
        told.append(progress.why_compiling())
        return usual(*arguments)

    monkeypatch.setattr(building, "build", build)
    return told


@pytest.fixture
def was_cached(load, built):
    def was_cached():
        before = len(built)
        assert load("doubling", DOUBLE).double(4) == 8
        return len(built) == before

    return was_cached


@pytest.mark.parametrize("damaged", ["*.kernel", "secret"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_kernel_is_compiled_again_and_its_cache_mended(was_cached, tmp_path, damaged, damage):
    assert [was_cached(), was_cached()] == [False, True]
    (file,) = tmp_path.rglob(damaged)
    file.write_bytes(DAMAGE[damage](file.read_bytes().ljust(200)))
    assert [was_cached(), was_cached()] == [False, True]


def test_a_folder_from_elsewhere_supplies_no_code(was_cached, tmp_path, monkeypatch):
    assert [was_cached(), was_cached()] == [False, True]
    shutil.copytree(tmp_path / "cache", tmp_path / "copy")  # with its secret, modes and times
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "copy"))
    assert [was_cached(), was_cached()] == [False, True]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
def test_a_secret_that_others_may_know_is_not_used(was_cached, tmp_path):
    was_cached()
    (secret,) = tmp_path.rglob("secret")
    assert secret.stat().st_mode & 0o777 == 0o600
    secret.chmod(0o644)
    with pytest.raises(PermissionError):
        cache._secret(secret.parent)


def test_one_kernels_file_cannot_stand_in_for_anothers(load, tmp_path):
    code = f"{DOUBLE}\n@kernel\ndef triple(x): return 3 * x"
    first = load("scaling", code)
    assert (first.double(1), first.triple(1)) == (2, 3)
    double, triple = sorted(tmp_path.rglob("*.kernel"))
    shutil.copy(double, triple)
    assert load("scaling", code).triple(1) == 3


def test_edits_to_what_a_kernel_inlines_are_noticed(load, built):
    def result(body, step, comment=""):
        load("inner", f"{comment}\nSTEP = {step}\n@inlined\ndef move(x): return {body}")
        code = "from spikeloom.inner import move\n@kernel\ndef outer(x): return move(x)"
        return load("outer", code).outer(10), len(built)

    assert result("x + STEP", 1) == (11, 1)
    assert result("x + STEP", 1, "# no code has changed\n") == (11, 1)
    assert result("x - STEP", 1) == (9, 2)
    assert result("x - STEP", 3) == (7, 3)


def test_a_change_in_the_order_of_a_tuples_fields_is_noticed(load):
    for fields, wanted in ("a b", 1), ("b a", 2):
        code = f"import collections\nPair = collections.namedtuple('Pair', '{fields}')\n"
        module = load("pairs", f"{code}@kernel\ndef first(pair): return pair.a")
        assert module.first(module.Pair(1, 2)) == wanted


@pytest.mark.parametrize("has_home", [True, False])
def test_a_package_that_cannot_be_written_is_no_obstacle(
    was_cached, built, tmp_path, monkeypatch, has_home
):
    (blocked := tmp_path / "file").touch()  # unlike a permission, a file in the way also stops root
    monkeypatch.setattr(cache, "_PACKAGE_FOLDER", blocked)
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home" if has_home else blocked))
    assert [was_cached(), was_cached()] == [False, has_home]
    assert ("happens once" if has_home else "NUMBA_CACHE_DIR") in built[0]
    assert not progress.why_compiling()


def test_arrays_come_back_from_a_cached_kernel(load, built):
    code = "@allocating\ndef make(n): return np.arange(n), np.ones(n, np.float32)"
    for _ in range(2):
        counted, ones = load("making", code).make(3)
        assert (counted.tolist(), ones.tolist(), ones.dtype) == ([0, 1, 2], [1, 1, 1], np.float32)
    assert len(built) == 1


def test_a_cached_kernel_can_be_called_by_a_new_one(load, was_cached):
    was_cached()
    module = load("doubling", f"{DOUBLE}\n@kernel\ndef twice(x): return double(double(x))")
    assert (module.double(1), module.twice(1)) == (2, 4)


def test_other_peoples_code_can_use_what_was_compiled_for_ours(load):
    ours = load("least", "@allocating\ndef least(x): return np.cumsum(x)[0]")
    values = np.array([3, 1, 2], np.uint16)
    assert ours.least(values) == 3
    assert numba.njit(lambda x: np.cumsum(x)[-1])(values) == 6


def test_a_kernel_that_fails_to_compile_leaves_numba_as_it_was(load):
    with pytest.raises(numba.TypingError):
        load("doubling", DOUBLE).double(None)
    assert gc.isenabled() and not progress.why_compiling()
    assert numba.njit(lambda x: max(x, 2))(1) == 2


def test_little_work_is_left_to_python_until_it_adds_up(load, built):
    module = load("doubling", DOUBLE)
    for compilations in 0, 0, 1, 1:
        assert module.for_steps(module.double, plain.PYTHON_STEPS // 2)(4) == 8
        assert len(built) == compilations


class Box(NamedTuple):
    values: np.ndarray


def test_a_copy_of_a_packed_tuple_has_arrays_of_its_own(load):
    raise_first = load("boxes", "@kernel\ndef f(box): box.values[0] += 1").f
    box = packed(Box(np.zeros(1)))
    other = copy.deepcopy(box)
    raise_first(other)
    assert (box.tables.values[0], other.tables.values[0]) == (0, 1)
    assert pickle.loads(pickle.dumps(stepping.advance)) is stepping.advance


def test_a_helper_compiles_what_it_is_offered(load, built, monkeypatch):
    monkeypatch.setattr(helpers, "MOST", 1)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.setattr(stages._copy, "loaded", {})
    (stage,) = stages.copying(np.zeros(1), None, np.zeros(1), None)
    job = stage.kernel, (pack(stage.tables)[0], pack(stages.Turn(0, 0, 0, 0))[0])
    try:
        helpers.offer([job])
        (helper,) = helpers._running
        helper.messages.put(None)  # it leaves at the end of its input
        helper.process.wait()
        prepare([job])
    finally:
        helpers.stop()
    assert list(stage.kernel.loaded) == [job[1]] and not built


def test_a_helper_runs_ahead_only_while_nothing_is_cached(load, built, monkeypatch):
    monkeypatch.setattr(helpers, "MOST", 1)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.setattr(stages._copy, "loaded", {})
    (stage,) = stages.copying(np.zeros(1), None, np.zeros(1), None)
    try:
        warm_up(100)
        (helper,) = helpers._running
        helper.messages.put(None)
        helper.process.wait()
        helpers.stop()
        warm_up(100)
        assert not helpers._running
        prepare([(stage.kernel, (pack(stage.tables)[0], pack(stages.Turn(0, 0, 0, 0))[0]))])
    finally:
        helpers.stop()
    assert stage.kernel.loaded and not built


def test_a_claim_holds_others_off_only_while_it_lasts(load):
    with cache.claim("work", 0) as first, cache.claim("work", 0) as second:
        assert first and not second
    with cache.claim("work", 0) as third:
        assert third
