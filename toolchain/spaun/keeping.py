"""Leave a trial in a folder, as `verify` leaves a verification, for `spikeloom report`."""

import os
import shutil
from pathlib import Path

from spikeloom import results
from spikeloom.mapper.storage import MANIFEST, is_image_file, load_image, save_image
from spikeloom.mapper.storage.files import write_atomically
from spikeloom.reports.schema import Report
from spikeloom.spaun.subject import Subject, default_cache
from spikeloom.spaun.trial import Run
from spikeloom.targets.errors import InputError


def keep_trial(
    folder: Path, cache: Path | None, subject: Subject, report: Report, in_float: Run, on_chip: Run
) -> None:
    try:
        (cached,) = (cache or default_cache()).glob(f"*-{subject.identity}")
        _link_image(cached, folder)
    except (OSError, ValueError, InputError):  # not cached, or on another file system
        save_image(subject.image, folder)
    for name, run in (results.FLOAT_PROBES, in_float), (results.CHIP_PROBES, on_chip):
        data = list(run.probes.values())
        results.save_probes(folder / name, subject.image.host, data, report.ticks)
    results.save_results(folder, report)


def _link_image(source: Path, folder: Path) -> None:
    """A hard link takes no room and outlives the cache. Images are never changed in place."""
    folder.mkdir(parents=True, exist_ok=True)
    names = {path.name for path in source.iterdir() if is_image_file(path)}
    for name in names - {MANIFEST}:
        if not (folder / name).exists():
            os.link(source / name, folder / name)
    with open(source / MANIFEST, "rb") as manifest, write_atomically(folder / MANIFEST) as file:
        shutil.copyfileobj(manifest, file)
    for path in folder.iterdir():
        if is_image_file(path) and path.name not in names:
            path.unlink()
    load_image(folder)  # either side may have been damaged
