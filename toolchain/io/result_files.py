"""Keep the latest run's results beside the image that it ran."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from spikeloom.common.errors import InputError
from spikeloom.common.files import locked, write_atomically
from spikeloom.common.text_files import read_text
from spikeloom.io.probe_files import Data, save_probes
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.storage import save_image
from spikeloom.results.schema import Results
from spikeloom.results.schema.machine import MappingReport, RunReport
from spikeloom.results.schema.verdict import TrialReport, VerificationReport, VerifiedRun

VERSION = 3  # each has only added fields, so earlier ones need no migration
RUN, VERIFICATION = "spikeloom-run.json", "spikeloom-verification.json"
FLOAT_PROBES, CHIP_PROBES = "spikeloom-float.npz", "spikeloom-chip.npz"
_LATER_RUN = "the run shown here is a later one, which was not compared with float"
_OLD_RULES = "an earlier release gave this verdict, by weaker rules. Verify again"


class _Stored(BaseModel):
    format: Literal["spikeloom-results"] = "spikeloom-results"
    version: int = VERSION
    image: str
    run: RunReport
    verification: VerificationReport | None = None
    trial: TrialReport | None = None


def save_results(folder: Path, identity: str, results: Results) -> None:
    """`identity` is the image's. A plain run does not replace a verification or a trial."""
    assert results.run is not None
    stored = _Stored(
        image=identity, run=results.run, verification=results.verification, trial=results.trial
    )
    compared = results.verification or results.trial
    with locked(folder):
        with write_atomically(folder / (VERIFICATION if compared else RUN)) as file:
            file.write(stored.model_dump_json(indent=1).encode() + b"\n")
        if compared:
            (folder / RUN).unlink(missing_ok=True)


def save_comparison(
    folder: Path, image: Image, results: Results, runs: Sequence[Data], twin: Path | None = None
) -> None:
    """An image with its verification or trial, and the probes of float and of the machine."""
    with locked(folder):
        identity = save_image(image, folder, twin)
        for name, data in zip((FLOAT_PROBES, CHIP_PROBES), runs, strict=True):
            save_probes(folder / name, image.host, data, results.ticks)
        save_results(folder, identity, results)


def load_results(folder: Path, identity: str, mapping: MappingReport) -> Results:
    """The latest run, and verification or trial. Those of a replaced image are passed over."""
    found = [_read(folder / name) for name in (RUN, VERIFICATION) if (folder / name).exists()]
    found = [stored for stored in found if stored.image == identity]
    if not found:
        return Results(mapping=mapping)
    run, verdict, trial = found[0].run, found[-1].verification, found[-1].trial
    is_later = len(found) > 1
    if verdict:
        caveats = [*verdict.caveats, *[_OLD_RULES] * (verdict.verified_run is None)]
        own = verdict.verified_run or VerifiedRun.of(mapping, found[-1].run)
        update = {
            "verified_run": own,
            "caveats": caveats + [_LATER_RUN] * (is_later and run.is_clean),
        }
        verdict = verdict.model_copy(update=update)
    if is_later and not run.is_clean:  # an earlier pass must not stand beside these losses
        overruled = {"passed": False, "superseded": True}
        trial = trial and trial.model_copy(update=overruled)
        verdict = verdict and verdict.model_copy(update=overruled)
    return Results(mapping=mapping, run=run, verification=verdict, trial=trial)


def latest_run(folder: Path) -> RunReport | None:
    """Whatever image it was of: the folder may have been mapped into again since."""
    found = [path for path in (folder / RUN, folder / VERIFICATION) if path.is_file()]
    return _read(found[0]).run if found else None


def is_results_file(path: Path) -> bool:
    return path.name in (RUN, VERIFICATION, FLOAT_PROBES, CHIP_PROBES)


def _read(path: Path) -> _Stored:
    text = read_text(path)
    try:
        content = json.loads(text)
        if not content["version"] > VERSION:
            return _Stored.model_validate(content)
    except (ValueError, ValidationError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged. Delete it, or run again.") from None
    raise InputError(f"{path} is of a newer format than this Spikeloom reads. Upgrade Spikeloom.")
