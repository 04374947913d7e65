"""Run an image on a booted SpiNNaker 1 machine, through Manchester's SpiNNMan.

That is an extra, so the other modules here are imported only when a board is named.
"""

from importlib import util

from spikeloom.common.errors import InputError
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.mapper.backend.arm968.build import has_compiler
from spikeloom.mapper.ir.image import Image
from spikeloom.targets import Target


def start_engine(image: Image, seed: int, options: RunOptions) -> FixedEngine:
    """On the options' board, or else on the emulator. Close it, to free the board."""
    if options.board is None or not image.program.n_cores:
        return FixedEngine(image, seed, options)
    _require_extra()
    from spikeloom.loader.engine import BoardEngine

    return BoardEngine(image, seed, options)


def as_on_board(target: Target, address: str | None) -> Target:
    """The target with the chips, cores and links that the machine at an address has, if any."""
    if address is None:
        return target
    _require_extra()
    from spikeloom.loader.link import Link
    from spikeloom.loader.survey import survey, target_of

    with Link(address) as link:
        return target_of(survey(link), target)


def _require_extra() -> None:
    if not (util.find_spec("spinnman") and has_compiler()):
        raise InputError(
            "Using a board needs SpiNNMan and the cores' compiler. "
            "In Spikeloom's folder, install them with: pip install '.[board]'"
        )
