"""Map spiking networks onto SpiNNaker-style machines, emulate them and verify them."""

from typing import TYPE_CHECKING, Any

from spikeloom.targets.errors import CapacityError, InputError, SpikeloomError

if TYPE_CHECKING:
    from spikeloom.mapper.from_nengo.word_lengths import add_params
    from spikeloom.simulator import Simulator

__all__ = ["CapacityError", "InputError", "Simulator", "SpikeloomError", "add_params"]


def __getattr__(name: str) -> Any:
    # Importing Nengo takes a second, which commands that work on images need not wait for.
    if name == "Simulator":
        from spikeloom.simulator import Simulator

        return Simulator
    if name == "add_params":
        from spikeloom.mapper.from_nengo.word_lengths import add_params

        return add_params
    raise AttributeError(f"module 'spikeloom' has no attribute {name!r}")
