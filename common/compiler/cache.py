"""Keep machine code on disk. A file that is damaged, stale or from elsewhere only costs time.

Machine code can do anything, so each file starts with a seal, and nothing in it is looked at unless
the seal fits. In the package's own folder, which is trusted as its source is, the seal is a mere
checksum. In any other it needs a secret that only this user can read, and that no copy carries.
"""

import hmac
import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from spikeloom.common.errors import InputError
from spikeloom.common.files import cache_folder, write_atomically

_PACKAGE_FOLDER = Path(__file__).parent / "__pycache__"
_USER = os.getuid() if hasattr(os, "getuid") else 0
_SECRET_BYTES = _SEAL_BYTES = 32


def read(name: str, stamp: bytes) -> bytes | None:
    """What was written here under that name, if that was with the same stamp."""
    for folder in _folders():
        with suppress(OSError):
            file = (folder / name).read_bytes()
            seal, content = file[:_SEAL_BYTES], file[_SEAL_BYTES:]
            if hmac.compare_digest(seal, _seal(folder, stamp, content)):
                return content
    return None


def write(name: str, stamp: bytes, content: bytes) -> None:
    if folder := writable_folder():
        with suppress(OSError, InputError), write_atomically(folder / name) as file:
            file.write(_seal(folder, stamp, content) + content)


@contextmanager
def claim(name: str, patience: float) -> Iterator[bool]:
    """Keeps other processes from the same work. False if one is at it after so many seconds."""
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        is_ours = True
        try:
            if folder := writable_folder():
                held.enter_context(FileLock(folder / f"{name}.lock", patience))
        except (OSError, NotImplementedError) as error:  # some file systems have no locks
            is_ours = not isinstance(error, Timeout)
        yield is_ours


def writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(0o777 if folder == _PACKAGE_FOLDER else 0o700, True, exist_ok=True)
            if os.access(folder, os.W_OK):
                _ensure_secret(folder)
                return folder
    return None


def is_empty() -> bool:
    """Whether kernels can be kept, and none is yet."""
    is_used = any(any(folder.glob("*.kernel")) for folder in _folders())
    return not is_used and writable_folder() is not None


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, f"spikeloom-{_USER}")
    else:
        yield _PACKAGE_FOLDER
        with suppress(RuntimeError):  # there is no home
            yield cache_folder() / "kernels"


def _seal(folder: Path, stamp: bytes, content: bytes) -> bytes:
    return hmac.digest(_secret(folder) + stamp, content, "sha256")


def _secret(folder: Path) -> bytes:
    """A file's random bytes, with its inode and its time of change, which no copy can keep."""
    if folder == _PACKAGE_FOLDER:
        return b""
    found = (folder / "secret").lstat()
    is_private = os.name == "nt" or (found.st_uid == _USER and not found.st_mode & 0o077)
    if not (is_private and stat.S_ISREG(found.st_mode) and found.st_size == _SECRET_BYTES):
        raise PermissionError
    return (folder / "secret").read_bytes() + b"%d %d" % (found.st_ino, found.st_ctime_ns)


def _ensure_secret(folder: Path) -> None:
    try:
        _secret(folder)
    except OSError:
        partial = folder / f"{uuid.uuid4().hex}.partial"
        with open(partial, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(os.urandom(_SECRET_BYTES))
        partial.replace(folder / "secret")
        _secret(folder)
