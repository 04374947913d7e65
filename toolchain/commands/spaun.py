"""`spikeloom spaun`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.common.errors import InputError

PICTURE = "spaun.png"

DimensionsOption = Annotated[
    int, typer.Option(metavar="D", help="The size of Spaun's semantic pointers: 32 to 1,024.")
]
MemoryOption = Annotated[
    str, typer.Option(metavar="exact|human", help="Human memory forgets the middle of long lists.")
]
CacheOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="For mapped images. Default: ~/.cache/spikeloom.")
]


def spaun(
    stimulus: Annotated[
        list[str], typer.Argument(metavar="STIMULUS", help="What Spaun sees, such as 'A3[3243]?'.")
    ],
    dimensions: DimensionsOption = 512,
    seed: Annotated[int, typer.Option(metavar="N", help="Picks the handwriting in A0 and A1.")] = 0,
    memory: MemoryOption = "exact",
    brain_seed: Annotated[int, typer.Option(metavar="N", help="Draws Spaun's neurons.")] = 0,
    target: common.TargetOption = "spinnaker1",
    weight_bits: common.WeightBitsOption = None,
    rounding: common.RoundingOption = "nearest",
    timing: common.TimingOption = "tick",
    output: Annotated[Path | None, common.output(f"For {PICTURE}, image and results.")] = None,
    movie: Annotated[
        Path | None, typer.Option(metavar="FILE.gif", help="Also film the run on the machine.")
    ] = None,
    cache: CacheOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Show Spaun a task, in float and on the machine, and read what it writes."""
    with common.command(as_json) as outcome:
        from spikeloom.common.files import check_writable, write_atomically
        from spikeloom.experiments.spaun.movie import frame_ticks, make_movie
        from spikeloom.experiments.spaun.picture import draw_trial
        from spikeloom.experiments.spaun.subject import choose_brain, load_subject
        from spikeloom.experiments.spaun.trial import keep_trial, run_in_float, run_on_chip
        from spikeloom.experiments.spaun.verdict import judge, report_trial
        from spikeloom.jobs.precision import choose_precision
        from spikeloom.mapper.ir.storage import check_image_folder
        from spikeloom.models.spaun.stimulus import parse
        from spikeloom.options import check_seed, run_options
        from spikeloom.reports.figures.style import render
        from spikeloom.targets import load_target

        options, brain = run_options(timing), choose_brain(memory, brain_seed)
        try:
            shown = parse(" ".join(stimulus), check_seed(seed))
        except ValueError as error:
            raise InputError(str(error)) from None
        picture = (output or Path()) / PICTURE
        check_writable(picture)
        if movie:
            if movie.suffix.lower() != ".gif":
                raise InputError(f"A movie is a GIF, so its name must end in .gif, unlike {movie}.")
            check_writable(movie)
        if output:
            check_image_folder(output)
        machine = load_target(target)
        weights = choose_precision(machine, weight_bits, rounding, None)
        subject = load_subject(dimensions, machine, cache, outcome.progress, brain, weights)
        in_float = run_in_float(subject, shown, outcome.progress)
        frame = frame_ticks(shown) if movie else None
        on_chip = run_on_chip(subject, shown, options, outcome.progress, frame)
        report = report_trial(subject, shown, seed, in_float, on_chip)
        verdict = judge(report)
        outcome.text, outcome.data = str(verdict), verdict.model_dump(mode="json")
        outcome.status = 0 if verdict.passed else common.FAILED
        if output:
            keep_trial(output, subject, report, in_float, on_chip)
        with write_atomically(picture) as file:
            file.write(render(lambda: draw_trial(report, in_float.probes, on_chip.probes), "png"))
        outcome.text += f"\nPicture: {picture}"
        outcome.data["picture"] = str(picture)
        outcome.data["movie"] = movie and str(movie)
        if movie:
            with write_atomically(movie) as file:
                file.write(make_movie(subject, shown, on_chip, outcome.progress))
            outcome.text += f"\nMovie:   {movie}"
        outcome.text += f"\n{verdict.last_word}"
