"""The options that commands share, and how every command reports success and failure."""

import json
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spikeloom.common.errors import CapacityError, SpikeloomError
from spikeloom.common.messages import printable
from spikeloom.common.progress import Progress
from spikeloom.common.user_code import raised_by

if TYPE_CHECKING:
    from spikeloom.reports.report import Report

FAILED, BAD_INPUT, DOES_NOT_FIT, INTERRUPTED = 1, 2, 3, 130

ModelArgument = Annotated[
    str,
    typer.Argument(metavar="MODEL", help="A built-in's name, file.py, file.py:name or file.nir."),
]
FolderArgument = Annotated[
    Path, typer.Argument(metavar="DIR", help="A folder that `map` or `verify` wrote.")
]
TargetOption = Annotated[
    str, typer.Option("--target", metavar="T", help="A name from `spikeloom targets`, or a file.")
]
WeightBitsOption = Annotated[
    int | None, typer.Option("--weight-bits", metavar="N", help="2 to 32; 16 on built-in targets.")
]
RoundingOption = Annotated[
    str | None,
    typer.Option(
        "--rounding", metavar="nearest|fitted", help="Fitted needs fewer bits. Default: nearest."
    ),
]
CalibrationOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PORT=FILE", help="Typical input, to plan and round for. May be repeated."
    ),
]
ActivityOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Plan for the activity of the run saved there.")
]
WordLengthsOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The bits and the rounding that `tune` chose.")
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="Replaces the network's own seed.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A setting of the model. May be repeated."),
]
DtOption = Annotated[float, typer.Option("--dt", metavar="SECONDS", help="The time step.")]
TickOption = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="The machine's step, if --dt is in other units."),
]
TimeOption = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Default: the model's own, or its input's.")
]
ToleranceOption = Annotated[
    float, typer.Option(metavar="X", help="The error allowed, in multiples of the noise floor.")
]
TimingOption = Annotated[
    str,
    typer.Option(
        "--timing",
        metavar="MODE",
        help="How finely the machine is timed: tick, cycle or instruction.",
    ),
]
TimeScaleOption = Annotated[
    float, typer.Option("--time-scale", metavar="X", help="Slow the machine down X times.")
]
ResetOption = Annotated[
    str | None, typer.Option("--reset", metavar="zero|subtract", help="For NIR. Default: zero.")
]
EffortOption = Annotated[
    float, typer.Option("--effort", metavar="X", help="Of placing and routing: 0.1 is quick.")
]
RecordOption = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="How much of each input node the image stores."),
]
InputOption = Annotated[
    list[str] | None,
    typer.Option("--input", metavar="PORT=FILE", help="NPY or CSV, a row a tick. May be repeated."),
]
BoardOption = Annotated[
    str | None, typer.Option(metavar="HOST", help="The name or address of a booted board to use.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of text.")]


def output(purpose: str, metavar: str = "DIR") -> Any:
    return typer.Option("-o", "--output", metavar=metavar, help=purpose)


@dataclass
class Outcome:
    """A command fills this in. `data` is printed with --json, and `text` without."""

    progress: Progress
    end_progress: Callable[[], None]  # for a command that then waits
    text: str = ""
    data: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    status: int = 0

    def show(self, report: "Report") -> None:
        self.text, self.data = str(report), report.as_dict(with_cores=False)


@contextmanager
def command(as_json: bool) -> Iterator[Outcome]:
    """Keeps standard output for the result, and turns bad input into a message and a status."""
    from spikeloom.terminal import progress_display

    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))
        stack.enter_context(warnings.catch_warnings())
        warnings.showwarning = _show_warning
        display = stack.enter_context(ExitStack())
        outcome = Outcome(display.enter_context(progress_display()), display.close)
        try:
            yield outcome
        except KeyboardInterrupt:
            outcome.error, outcome.status = "Interrupted.", INTERRUPTED
        except CapacityError as error:
            outcome.error, outcome.status = str(error), DOES_NOT_FIT
            outcome.data |= {
                "resource": error.resource,
                "need": float(error.need),
                "limit": float(error.limit),
            }
        except MemoryError:
            outcome.error, outcome.status = "This computer ran out of memory.", BAD_INPUT
        except Exception as error:
            if not isinstance(error, SpikeloomError) and raised_by(error) is None:
                raise
            outcome.error, outcome.status = _explain(error), BAD_INPUT
    if outcome.error:
        outcome.data["error"] = outcome.error
        lines = f"Error: {outcome.error}".split("\n")
        print(*map(printable, lines), sep="\n", file=sys.stderr)
    if as_json:
        print(json.dumps(outcome.data))
    elif outcome.text:
        print(outcome.text)
    if outcome.status:
        raise typer.Exit(outcome.status)


def _explain(error: Exception) -> str:
    if isinstance(error, SpikeloomError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not _is_library(frame.filename)]
    where = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"{raised_by(error)} raised {type(error).__name__}{where}: {error}"


def _is_library(filename: str) -> bool:
    modules = (m for name, m in list(sys.modules.items()) if name.startswith("spikeloom."))
    ours = any(getattr(module, "__file__", None) == filename for module in modules)
    return ours or filename.startswith((sys.prefix, sys.base_prefix, "<"))


def _show_warning(message: Warning | str, *where: object, **more: object) -> None:
    print("Warning:", printable(str(message)), file=sys.stderr)
