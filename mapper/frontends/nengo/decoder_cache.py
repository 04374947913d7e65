"""Keep the results of large solves on disk. Whatever goes wrong with the cache only costs time.

An entry is an archive of plain arrays, named by a hash of everything that the solve depends on.
It appears whole or not at all, so processes need no lock.
"""

import hashlib
import json
import os
import platform
from contextlib import suppress
from pathlib import Path
from typing import Any

import nengo
import numpy as np
import scipy
from nengo.params import FrozenObject
from threadpoolctl import threadpool_info

from spikeloom.common.files import cache_folder, read_arrays, write_atomically

SWITCH = "SPIKELOOM_DECODER_CACHE"
MOST_BYTES = 2**29
LEAST_WORK = 5e9  # multiply-adds: about 1,400 neurons with Nengo's number of evaluation points
_CODE = "decoder_cache.py", "../../../neurons/tuned/lif_rates.py", "solving.py"


def is_worthwhile(points: int, neurons: int) -> bool:
    if points * neurons * min(points, neurons) < LEAST_WORK:
        return False
    is_off = os.environ.get(SWITCH, "").strip().lower() in ("0", "off", "no", "false")
    with suppress(RuntimeError):  # there may be no home folder
        cache_folder()
        return not is_off and nengo.rc["decoder_cache"].getboolean("enabled")
    return False


def entry_for(method: str, *arrays: np.ndarray) -> Path:
    """Libraries are part of the key, since each rounds in its own way."""
    algebra = sorted(
        str([library.get(key) for key in ("version", "architecture", "num_threads")])
        for library in threadpool_info()
        if library["user_api"] == "blas"
    )
    versions = nengo.__version__, np.__version__, scipy.__version__, platform.machine()
    digest = hashlib.sha256(f"{method} {versions} {algebra}".encode())
    for name in _CODE:
        digest.update((Path(__file__).parent / name).read_bytes())
    for array in arrays:
        digest.update(f"{array.dtype} {array.shape} {array.strides}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return cache_folder() / "decoders" / f"{digest.hexdigest()}.npz"


def load(entry: Path, *besides_decoders: str) -> dict[str, np.ndarray] | None:
    try:
        arrays = read_arrays(entry)
    except Exception:  # a damaged archive can raise nearly anything
        return None
    with suppress(OSError):
        os.utime(entry)  # those that were used longest ago are the first to go
    # An archive's list of members has no checksum.
    return arrays if set(arrays) == {"decoders", *besides_decoders} else None


def store(entry: Path, arrays: dict[str, Any]) -> None:
    with suppress(OSError, ValueError):
        with write_atomically(entry) as file:
            np.savez(file, **arrays)  # keeps the order in memory, unlike ours
        _shrink(entry.parent)


def _shrink(folder: Path) -> None:
    files = []
    for path in [*folder.glob("*.npz"), *folder.glob(".*.partial")]:
        with suppress(OSError):
            files.append((path.stat().st_mtime_ns, path.stat().st_size, path))
    total = 0
    for _, size, path in sorted(files, reverse=True):
        total += size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)


def solve(
    solver: Any, rates: np.ndarray, targets: np.ndarray, rng: np.random.RandomState
) -> tuple[np.ndarray, dict[str, Any]]:
    """Call a solver. One of Nengo's own may be spared, and `rng` still ends as it would have."""
    if not (is_worthwhile(*rates.shape) and (method := _described(solver))):
        return solver(rates, targets, rng=rng)
    entry = entry_for(method, rates, np.asarray(targets), _state_of(rng))
    if stored := load(entry, "rng", "notes"):
        *key, position, has_spare, spare = stored["rng"]
        rng.set_state(("MT19937", np.array(key, np.uint32), int(position), int(has_spare), spare))
        return stored["decoders"], json.loads(stored["notes"].tobytes(), object_hook=_from_json)
    decoders, notes = solver(rates, targets, rng=rng)
    text = np.frombuffer(json.dumps(notes, default=_as_json).encode(), np.uint8)
    store(entry, {"decoders": decoders, "rng": _state_of(rng), "notes": text})
    return decoders, notes


def _described(value: Any) -> str | None:
    """A solver or a parameter in full, or None if it holds a user's code, which may change."""
    if value is None or isinstance(value, int | float | str):
        return repr(value)
    if not (isinstance(value, FrozenObject) and type(value).__module__.startswith("nengo.")):
        return None
    parts = {name: _described(getattr(value, name)) for name in sorted(value._paramdict)}
    return f"{type(value).__name__}{parts}" if all(parts.values()) else None


def _state_of(rng: np.random.RandomState) -> np.ndarray:
    return np.hstack(list(rng.get_state())[1:], dtype=float)


def _as_json(value: np.ndarray) -> Any:
    return {"numpy.ndarray": value.tolist()} if value.ndim else value.item()


def _from_json(fields: dict[str, Any]) -> Any:
    return np.array(fields["numpy.ndarray"]) if "numpy.ndarray" in fields else fields
