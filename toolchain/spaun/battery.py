"""Run random trials of the tasks. Each is saved as it ends, so a battery can be resumed."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from spikeloom.mapper.progress import Progress, silent
from spikeloom.mapper.storage.files import write_atomically
from spikeloom.models.spaun import glyphs, ink, strokes
from spikeloom.models.spaun.brain import PEN
from spikeloom.models.spaun.stimulus import Stimulus
from spikeloom.models.spaun.tasks import make_trial
from spikeloom.spaun.subject import DT, Subject
from spikeloom.spaun.trial import run_in_float, run_on_chip
from spikeloom.targets.errors import InputError
from spikeloom.targets.text_files import read_text

ENGINES = ("float", "chip")


class Record(BaseModel):
    """One trial on one engine."""

    subject: str
    seed: int
    task: str
    number: int
    engine: str
    stimulus: str
    expected: list[str]
    answers: list[str]
    response_time: float | None = None  # seconds from the first question mark to the first ink
    seen_style: list[float] | None = None  # shear and stretch of a handwritten digit
    drawn_style: list[float] | None = None


def run_battery(
    subject: Subject,
    folder: Path,
    tasks: Sequence[str],
    trials: int,
    engines: Sequence[str] = ENGINES,
    seed: int = 0,
    progress: Progress = silent,
) -> Iterator[Record]:
    """Goes round the tasks, so that a battery that is cut short has some of each."""
    for path in sorted(folder.glob("trial-*.json")):
        record = _read(path)
        if (record.subject, record.seed) != (subject.identity, seed):
            raise InputError(
                f"{folder} holds trials of another size, target, seed or version of Spaun. "
                "Choose another folder."
            )
    for number in range(trials):
        for task in tasks:
            for engine in engines:
                path = folder / f"trial-{task}-{number}-{engine}.json"
                if not path.exists():
                    record = _run_trial(subject, task, number, engine, seed, progress)
                    with write_atomically(path) as file:
                        file.write(record.model_dump_json().encode() + b"\n")
                yield _read(path)


def _read(path: Path) -> Record:
    try:
        return Record.model_validate_json(read_text(path))
    except ValidationError:
        raise InputError(f"{path} is damaged. Delete it to run that trial again.") from None


def _run_trial(
    subject: Subject, task: str, number: int, engine: str, seed: int, progress: Progress
) -> Record:
    def named(work: str, done: int, total: int) -> None:
        progress(f"{task}, trial {number + 1}. {work}", done, total)

    trial = make_trial(task, number, seed)
    if engine == "chip":
        run = run_on_chip(subject, trial.stimulus, progress=named)
    else:
        run = run_in_float(subject, trial.stimulus, named)
    record = Record(
        subject=subject.identity,
        seed=seed,
        task=task,
        number=number,
        engine=engine,
        stimulus=trial.stimulus.text,
        expected=list(trial.expected),
        answers=run.answers,
    )
    if spans := ink.spans(run.probes[PEN]):
        record.response_time = spans[0].start * DT - trial.stimulus.pauses[0][0]
        if task in ("A0", "A1") and record.answers == record.expected:
            record.seen_style, record.drawn_style = _styles(
                trial.stimulus, run.probes[PEN][spans[0], :2]
            )
    return record


def _styles(stimulus: Stimulus, points: np.ndarray) -> list[list[float]]:
    (slide,) = (slide for slide in stimulus.slides if slide.handwritten is not None)
    shapes = glyphs.shape_of(slide.image()), strokes.slant_and_width(strokes.resample(points))
    return [strokes.style(shape, int(slide.symbol)).tolist() for shape in shapes]
