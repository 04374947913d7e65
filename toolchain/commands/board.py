"""`spikeloom board`."""

import signal
import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.common.messages import printable


def board(
    target: common.TargetOption = "spinn5",
    address: Annotated[
        str, typer.Option(metavar="IP", help="Where it listens. It must be on this computer.")
    ] = "127.0.0.1",
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Shuffles the physical cores.")] = 0,
    output: Annotated[Path | None, common.output("When it stops, write its loads here.")] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Be a booted SpiNNaker board, for sPyNNaker or for --board, until Ctrl-C."""
    console = sys.stderr if as_json else sys.stdout

    def say(text: str) -> None:
        print(*map(printable, text.split("\n")), sep="\n", file=console, flush=True)

    with common.command(as_json) as outcome:
        from spikeloom.common.files import check_writable
        from spikeloom.emulator.board.server import Board
        from spikeloom.reports.board import (
            DATA_FILE,
            board_data,
            board_text,
            ready_text,
            save_board,
        )
        from spikeloom.targets import load_target

        if output:
            check_writable(output / DATA_FILE)
        is_over = threading.Event()
        with Board(load_target(target), address, seed, say) as running:
            stops = signal.SIGINT, signal.SIGTERM
            before = [signal.signal(stop, lambda *_: is_over.set()) for stop in stops]
            outcome.end_progress()
            say(ready_text(str(running.address), running.version))
            running.serve(is_over.is_set)
            for stop, handler in zip(stops, before, strict=True):
                signal.signal(stop, handler)
        seen = running.observations()
        outcome.data = board_data(seen)
        outcome.text = board_text(outcome.data)
        if output:
            save_board(seen, output)
