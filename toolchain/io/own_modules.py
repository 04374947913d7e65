"""The user's own modules, which a model file imports from its folder."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import cache_from_source
from pathlib import Path

_imported: dict[Path, dict[str, tuple[Path, bytes]]] = {}  # by folder and name: file and source


def sources_beside(model_file: Path) -> list[bytes]:
    """Of those that model files in its folder have imported."""
    modules = _imported.get(model_file.resolve().parent, {})
    return [source for _, (_, source) in sorted(modules.items())]


@contextmanager
def current_modules(model_file: Path) -> Iterator[None]:
    """Python imports a module once. These are imported again if any has been edited since."""
    folder = model_file.resolve().parent
    modules = _imported.setdefault(folder, {})
    if edited := [file for file, source in modules.values() if _source(file) != source]:
        for file in edited:  # Python tells an edit only by the size and the whole second
            with suppress(OSError):
                Path(cache_from_source(str(file))).unlink()
        for name in modules:
            sys.modules.pop(name, None)
        modules.clear()
    before = set(sys.modules)
    try:
        yield
    finally:
        for name in sys.modules.keys() - before:
            file = Path(str(getattr(sys.modules[name], "__dict__", {}).get("__file__")))
            # A library that is installed somewhere below the folder has another name there.
            top = folder / name.partition(".")[0]
            if file.suffix == ".py" and (file.is_relative_to(top) or file.with_suffix("") == top):
                modules[name] = file, _source(file)


def _source(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError:
        return b""
