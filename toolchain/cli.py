"""The command line. Commands import their work late, so that help and mistakes come quickly."""

import io
import sys
from typing import Annotated

import typer

from spikeloom.commands.battery import battery
from spikeloom.commands.board import board
from spikeloom.commands.compare import compare
from spikeloom.commands.evaluate import evaluate
from spikeloom.commands.export import export
from spikeloom.commands.figures import figures
from spikeloom.commands.listings import models, targets
from spikeloom.commands.map import map_model
from spikeloom.commands.minimise import minimise
from spikeloom.commands.report import report
from spikeloom.commands.route import route
from spikeloom.commands.run import run
from spikeloom.commands.spaun import spaun
from spikeloom.commands.sweep import sweep
from spikeloom.commands.traffic import traffic
from spikeloom.commands.tune import tune
from spikeloom.commands.verify import verify

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 success, 1 verification failed, 2 bad input, 3 does not fit the target.",
)
app.command("map")(map_model)
app.command()(run)
app.command()(verify)
app.command()(sweep)
app.command()(evaluate)
app.command()(tune)
app.command()(compare)
app.command()(report)
app.command()(export)
app.command()(board)
app.command()(spaun)
app.command()(battery)
app.command()(figures)
app.command()(route)
app.command()(traffic)
app.command()(minimise)
app.command()(models)
app.command()(targets)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"spikeloom {version('spikeloom')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Map spiking networks onto SpiNNaker-style machines, emulate them and verify them."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may hold what this terminal cannot show
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="spikeloom")
