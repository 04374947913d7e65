"""The description of a machine, or of a family of machines that differ only in size."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from spikeloom.targets.geometry import BOARD_SIDE, real_torus_sizes
from spikeloom.targets.machine import Machine, build_machine, chip_positions
from spikeloom.targets.schema import (
    Chip,
    Core,
    Costs,
    Energy,
    Formats,
    HostLink,
    Link,
    Provenance,
    Router,
    Section,
    default_provenance,
)
from spikeloom.targets.schema.mesh import ChipException, Faults, Mesh


class Target(Section):
    """A machine's [figures](targets.md#figures), as in `target.core.clock`. See `load_target`."""

    name: str
    description: str = ""
    family: Literal["spinnaker1", "spinnaker2"] = "spinnaker1"  # whose figures it began with
    core: Core = Core()
    chip: Chip = Chip()
    router: Router = Router()
    link: Link = Link()
    host: HostLink = HostLink()
    energy: Energy = Energy()
    formats: Formats = Formats()
    costs: Costs = Costs()
    mesh: Mesh = Mesh()
    faults: Faults = Faults()
    exceptions: tuple[ChipException, ...] = ()
    provenance: dict[str, Provenance] = Field(default_factory=default_provenance)

    def machines(self) -> Iterator[Machine]:
        """Yield the machines that this target may be, smallest first."""
        return (self._build(mesh) for mesh in self._meshes())

    def with_reinjection(self) -> Self:
        """As sPyNNaker sets up a SpiNNaker 1, unless the target's own file says otherwise."""
        origin = self.provenance.get("router.reinjection")
        if self.family != "spinnaker1" or (origin and origin.kind == "user"):
            return self
        return self.model_copy(
            update={"router": self.router.model_copy(update={"reinjection": True})}
        )

    @property
    def most_cores_on_a_chip(self) -> int:
        """The usable cores of the best chip."""
        if self.faults == Faults() and not self.exceptions:
            return self.chip.cores - self.chip.monitors - self.router.reinjection
        return int(self._build(self._largest_mesh()).usable_cores.sum(axis=1).max())

    @property
    def max_cores(self) -> int:
        """The usable cores of the largest machine."""
        mesh = self._largest_mesh()
        if self.faults == Faults() and not self.exceptions:
            assert mesh.width and mesh.height
            is_full = mesh.shape == "grid" or mesh.wrap is True
            chips = mesh.width * mesh.height if is_full else len(chip_positions(mesh)[0])
            return chips * self.most_cores_on_a_chip
        return int(self._build(mesh).usable_cores.sum())

    def _meshes(self) -> Iterator[Mesh]:
        if self.mesh.shape != "smallest":
            yield self.mesh
            return
        boards = self.mesh.model_copy(update={"shape": "boards"})
        yield boards.model_copy(update={"width": BOARD_SIDE, "height": BOARD_SIDE, "wrap": False})
        for width, height in real_torus_sizes():
            yield boards.model_copy(update={"width": width, "height": height})

    def _largest_mesh(self) -> Mesh:
        return list(self._meshes())[-1]

    def _build(self, mesh: Mesh) -> Machine:
        return build_machine(mesh, self.chip, self.router, self.faults, self.exceptions)

    @model_validator(mode="after")
    def _faults_are_possible(self) -> Self:
        faults = self.faults
        if faults == Faults() and not self.exceptions and not self.mesh.ethernet_chips:
            return self
        mesh = self._largest_mesh()
        chips = {(x, y) for x, y in chip_positions(mesh)[0].tolist()}
        named = {name: [fault[:2] for fault in listed] for name, listed in faults}
        named["exceptions"] = [(exception.x, exception.y) for exception in self.exceptions]
        named["ethernet_chips"] = list(self.mesh.ethernet_chips)
        for name, positions in named.items():
            for position in positions:
                if position not in chips:
                    raise ValueError(
                        f"{name} names chip {position}, "
                        f"which is not on this {mesh.width}x{mesh.height} machine"
                    )
        cores = {(e.x, e.y): e.cores for e in self.exceptions if e.cores is not None}
        for x, y, core, *_ in faults.dead_cores + faults.failing_cores:
            if core >= max(cores.get((x, y), 0), self.chip.cores):
                raise ValueError(
                    f"a fault names core {core} of chip {x, y}, "
                    f"which has cores 0 to {cores.get((x, y), self.chip.cores) - 1}"
                )
        if not self.max_cores:
            raise ValueError("the faults leave no usable core")
        return self
