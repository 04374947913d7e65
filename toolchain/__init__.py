"""Map spiking networks onto SpiNNaker-style machines, emulate them and verify them."""

from typing import TYPE_CHECKING, Any

from spikeloom.targets.errors import CapacityError, InputError, SpikeloomError

if TYPE_CHECKING:
    from spikeloom.simulator import Simulator

__all__ = ["CapacityError", "InputError", "Simulator", "SpikeloomError"]


def __getattr__(name: str) -> Any:
    # Importing Nengo takes a second, which commands that work on images need not wait for.
    if name == "Simulator":
        from spikeloom.simulator import Simulator

        return Simulator
    raise AttributeError(f"module 'spikeloom' has no attribute {name!r}")
