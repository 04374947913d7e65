"""Save an image as a folder, and load it again.

The manifest names the file of arrays, and is replaced last and in one step. So a folder always
holds either the old image or the new one, and any other files in it are left alone.
"""

import hashlib
import io
import json
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from spikeloom.mapper.image import Image
from spikeloom.mapper.storage.checks import check_image
from spikeloom.mapper.storage.codec import decode, encode
from spikeloom.mapper.storage.files import check_writable, write_arrays, write_atomically
from spikeloom.targets.errors import InputError
from spikeloom.targets.text_files import read_text

__all__ = ["check_image_folder", "image_id", "is_image_file", "load_image", "save_image"]

FORMAT, VERSION = "spikeloom-image", 1
MANIFEST = "manifest.json"
MOST_BYTES = 2**35
_ARRAYS = re.compile(r"arrays-[0-9a-f]{16}\.npz")


def check_image_folder(folder: Path) -> None:
    """Refuse a place where an image cannot be saved, or would replace somebody else's manifest."""
    check_writable(folder / MANIFEST)
    if (folder / MANIFEST).exists():
        with open(folder / MANIFEST, "rb") as file:
            start = file.read(4096).replace(b"\0", b"")
        if start and FORMAT.encode() not in start and not _array_files(folder):
            raise InputError(
                f"{folder} has a {MANIFEST} that is not Spikeloom's. Choose another folder."
            )


def save_image(image: Image, folder: Path) -> None:
    check_image_folder(folder)
    arrays: dict[str, np.ndarray] = {}
    content = encode(image, "image", arrays)
    packed = io.BytesIO()
    write_arrays(packed, arrays)
    name = f"arrays-{hashlib.sha256(packed.getbuffer()).hexdigest()[:16]}.npz"
    manifest = {"format": FORMAT, "version": VERSION, "arrays": name, "image": content}
    with write_atomically(folder / name) as file:
        file.write(packed.getbuffer())
    with write_atomically(folder / MANIFEST) as file:
        file.write(json.dumps(manifest, indent=1).encode() + b"\n")
    for stale in _array_files(folder):
        if stale.name != name:
            stale.unlink()


def load_image(folder: Path) -> Image:
    manifest = _read_manifest(folder)
    try:
        if not _ARRAYS.fullmatch(manifest["arrays"]):
            raise ValueError("the manifest does not name a file of arrays")
        image = decode(Image, manifest["image"], _read_arrays(folder / manifest["arrays"]))
        check_image(image)
    except (OSError, EOFError, zipfile.BadZipFile) as error:
        raise _damaged(folder, f"{manifest['arrays']} is missing or truncated: {error}") from None
    except KeyError as error:
        raise _damaged(folder, f"it lacks {error}") from None
    except (TypeError, ValueError, IndexError, MemoryError) as error:
        raise _damaged(folder, str(error).splitlines()[0]) from None
    return image


def image_id(folder: Path) -> str:
    """Tells the image in a folder from any other, so that results can say whose they are."""
    return hashlib.sha256(json.dumps(_read_manifest(folder)).encode()).hexdigest()[:16]


def is_image_file(path: Path) -> bool:
    return path.exists() and (path.name == MANIFEST or _ARRAYS.fullmatch(path.name) is not None)


def _read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        problem = f"has no {MANIFEST}" if folder.is_dir() else "is not a folder"
        raise InputError(
            f"{folder} {problem}, so it holds no image. Make one with `spikeloom map`."
        )
    text = read_text(folder / MANIFEST)
    try:
        manifest = json.loads(text)
    except (ValueError, RecursionError):
        raise _damaged(folder, f"{MANIFEST} is truncated or is not JSON") from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(f"{folder / MANIFEST} is not the manifest of a Spikeloom image.")
    version = manifest.get("version")
    if not isinstance(version, int) or version < 1:
        raise _damaged(folder, "it has no format version")
    if version > VERSION:
        raise InputError(
            f"The image in {folder} has format version {version}, which is newer than this "
            f"Spikeloom's {VERSION}. Upgrade Spikeloom, or map the model again."
        )
    return manifest


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise ValueError(f"its arrays are larger than the limit of {MOST_BYTES // 2**30} GiB")
        arrays = {}
        for name in archive.namelist():
            with archive.open(name) as file:
                array = np.lib.format.read_array(file, allow_pickle=False)
                file.read()  # the checksum is tested at the end
            if array.dtype.kind not in "biuf":
                raise ValueError(f"{name} does not hold numbers")
            native = array.dtype.newbyteorder("=")
            arrays[name.removesuffix(".npy")] = np.ascontiguousarray(array, native)
    return arrays


def _array_files(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if _ARRAYS.fullmatch(path.name)]


def _damaged(folder: Path, cause: str) -> InputError:
    return InputError(f"The image in {folder} is damaged ({cause}). Map the model again.")
