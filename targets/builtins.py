"""The machines that Spikeloom knows by name."""

from functools import cache

from spikeloom.targets.schema import Energy, Provenance, default_provenance
from spikeloom.targets.schema.mesh import Mesh
from spikeloom.targets.spinnaker2 import FAST_CLOCK, SLOW_CLOCK, spinnaker2_fields
from spikeloom.targets.target import Target


def builtin_targets() -> dict[str, Target]:
    """Return the built-in targets by name."""
    return {target.name: target for target in _builtins()}


@cache
def _builtins() -> tuple[Target, ...]:
    small_box = Provenance(
        kind="published", source="SpiNNMachine: 3.56 W, less four chips and their share of a board"
    )
    return (
        Target(
            name="spinn3",
            description="The 4-chip SpiNN-3 board",
            mesh=Mesh(shape="grid", width=2, height=2, wrap="y"),
            energy=Energy(box=1.32),
            provenance=default_provenance() | {"energy.box": small_box},
        ),
        Target(
            name="spinn5",
            description="The 48-chip SpiNN-5 board",
            mesh=Mesh(shape="boards", width=8, height=8, wrap=False),
        ),
        Target(
            name="spinnaker1",
            description="The smallest SpiNNaker 1 machine that fits, from 1 to 1,200 boards",
        ),
        Target(
            name="spinnaker2",
            description="The smallest SpiNNaker 2 machine that fits; most figures are estimates",
            **spinnaker2_fields(FAST_CLOCK),
        ),
        Target(
            name="spinnaker2-150mhz",
            description="The same at its slower clock and lower voltage",
            **spinnaker2_fields(SLOW_CLOCK),
        ),
        Target(
            name="spinnaker2-chip",
            description="The SpiNNaker 2 board of one chip",
            mesh=Mesh(shape="grid", width=1, height=1, wrap=False),
            **spinnaker2_fields(FAST_CLOCK),
        ),
    )
