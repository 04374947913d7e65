"""The sections of a target. Every default is SpiNNaker 1's, and carries its provenance."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from spikeloom.targets.geometry import LINK_NAMES, TRIAD_SIDE
from spikeloom.targets.quantities import (
    Bits,
    ByteRate,
    Bytes,
    Count,
    Cycles,
    Fraction,
    Hertz,
    Joules,
    PacketRate,
    Seconds,
    Watts,
)

MAX_SIDE = 256
"""Chips along one axis: SpiNNaker's coordinates are eight bits wide."""
MAX_CORES_PER_CHIP = 256
MAX_SDRAM = 2**44
MAX_ROUTER_ENTRIES = 2**31

_DATASHEET = "SpiNNaker datasheet v2.02"
_SPINNMACHINE = "SpiNNMachine"
_SLIDES = "SpiNNaker workshop slides, 2015"
_NENGO_SPINNAKER = "nengo_spinnaker, operators/lif.py"
_INSTRUCTIONS = "a rough count of the instructions needed"
_NO_FIGURE = "no published figure was found"
_REINJECTOR = "SpiNNFrontEndCommon's reinjector"
_CHOICE = "a limit chosen by Spikeloom"


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Provenance(Section):
    """Where a figure comes from."""

    kind: Literal["published", "estimated", "user"]
    source: str = ""


def _figure(kind: str, default: float, source: str, least: float, most: float) -> Any:
    provenance: dict[str, Any] = {"kind": kind, "source": source}
    return Field(default, ge=least, le=most, json_schema_extra=provenance)


def _published(default: float, source: str, least: float = 0, most: float = 10**6) -> Any:
    return _figure("published", default, source, least, most)


def _estimated(default: float, source: str, least: float = 0, most: float = 10**6) -> Any:
    return _figure("estimated", default, source, least, most)


class Core(Section):
    clock: Hertz = _published(200e6, _DATASHEET, 1000, 10**11)
    dtcm: Bytes = _published(64 * 1024, _DATASHEET, 256, 2**32)
    dtcm_reserved: Bytes = _published(8 * 1024, _NENGO_SPINNAKER, 0, 2**32)  # stack and system
    cpu_budget: Fraction = _estimated(0.9, _CHOICE, 0.001, 1)  # of a tick, for the mapper to plan
    max_neurons: Count = _estimated(4096, _CHOICE, 1, 2**24)
    max_fan_in: Count = _estimated(8192, _CHOICE, 1, 2**31)  # distinct keys received
    max_team: Count = _published(16, _NENGO_SPINNAKER, 1, MAX_CORES_PER_CHIP)  # sharing SDRAM
    receive_queue: Count = _published(1024, "nengo_spinnaker's packet queue", 1, 2**31)  # a tick
    receive_buffer: Count = _estimated(2, _NO_FIGURE, 1, 4096)  # packets, before the interrupt

    @model_validator(mode="after")
    def _leaves_memory(self) -> Self:
        if self.dtcm_reserved >= self.dtcm:
            raise ValueError(
                f"dtcm_reserved ({self.dtcm_reserved:,}) leaves nothing of dtcm ({self.dtcm:,})"
            )
        return self


class Chip(Section):
    cores: Count = _published(18, _DATASHEET, 1, MAX_CORES_PER_CHIP)  # including monitors
    monitors: Count = _published(1, _DATASHEET, 0, MAX_CORES_PER_CHIP)
    sdram: Bytes = _published(123_469_792, _SPINNMACHINE, 0, MAX_SDRAM)
    sdram_rate: ByteRate = _published(1e9, _DATASHEET, 1, 10**14)  # shared by the cores

    @model_validator(mode="after")
    def _leaves_cores(self) -> Self:
        if self.monitors >= self.cores:
            raise ValueError(f"{self.monitors} monitors leave none of {self.cores} cores for work")
        return self


class Router(Section):
    entries: Count = _published(1023, _SPINNMACHINE, 1, MAX_ROUTER_ENTRIES)
    clock: Hertz = _published(400e6 / 3, "the boot default in spinnaker_tools", 1000, 10**11)
    pipeline: Count = _published(3, _DATASHEET, 1, 64)  # stages
    wait1: Cycles = _published(240, "the boot default in spinnaker_tools", 0, 10**9)
    wait2: Cycles = _published(0, "the boot default in spinnaker_tools", 0, 10**9)  # 0: no detours
    reinjection: bool = Field(
        default=False,
        json_schema_extra={"kind": "published", "source": "nengo_spinnaker loads none"},
    )
    reinjection_queue: Count = _published(4096, _REINJECTOR, 1, 2**16)
    reinjection_period: Cycles = _published(1333, f"derived from 10 us ({_REINJECTOR})", 1)
    latch_time: Cycles = _estimated(100, _INSTRUCTIONS)  # for the reinjector to read a drop


class Link(Section):
    value_packet_rate: PacketRate = _published(3e6, _SLIDES, 1, 10**12)  # with a payload
    spike_packet_rate: PacketRate = _published(5e6, _SLIDES, 1, 10**12)
    buffer: Count = _estimated(4, _NO_FIGURE, 1, 4096)  # packets, at both ends together
    latency: Cycles = _estimated(2, _NO_FIGURE)  # of the router's clock, after serialising
    board_slowdown: Fraction = _published(1.5, _SLIDES, 0.01, 10**6)  # of links between boards
    board_latency: Cycles = _estimated(40, _NO_FIGURE)  # more, on links between boards


class Energy(Section):
    idle_chip: Watts = _published(0.35, _SPINNMACHINE)
    active_core: Watts = _published(0.034, _SPINNMACHINE)  # more, while it works
    routed_bit: Joules = _published(25e-12, _SPINNMACHINE)


class Formats(Section):
    state_bits: Bits = _published(32, "nengo_spinnaker's S16.15", 8, 32)
    fraction_bits: Bits = _published(15, "nengo_spinnaker's S16.15", 1, 24)
    weight_bits: Bits = _published(16, "sPyNNaker's synapse word", 2, 32)
    max_weight_bits: Bits = _published(32, "nengo_spinnaker's S16.15", 2, 32)

    @model_validator(mode="after")
    def _are_consistent(self) -> Self:
        if self.fraction_bits >= self.state_bits - 1:
            raise ValueError(
                f"fraction_bits ({self.fraction_bits}) must be below state_bits - 1 "
                f"({self.state_bits - 1})"
            )
        if self.weight_bits > self.max_weight_bits:
            raise ValueError(
                f"weight_bits ({self.weight_bits}) is above max_weight_bits "
                f"({self.max_weight_bits})"
            )
        return self


class Costs(Section):
    """CPU cycles for each piece of a core's work."""

    tick: Cycles = _published(482, _NENGO_SPINNAKER)
    filter: Cycles = _published(39, _NENGO_SPINNAKER)
    multiply_add: Cycles = _published(9, _NENGO_SPINNAKER)
    lif_neuron: Cycles = _published(61, _NENGO_SPINNAKER)
    send_packet: Cycles = _published(143, _NENGO_SPINNAKER)
    shared_word: Cycles = _published(3, f"derived from 15 ns a word by DMA ({_SLIDES})")
    receive_packet: Cycles = _estimated(100, f"within the range of 40 to 200 ({_SLIDES})")
    interrupt: Cycles = _estimated(30, _INSTRUCTIONS)  # the part of that which queues the packet
    tap: Cycles = _estimated(12, _INSTRUCTIONS)  # adding a received value to one accumulator
    population: Cycles = _estimated(40, _INSTRUCTIONS)
    linear_neuron: Cycles = _estimated(12, _INSTRUCTIONS)
    rectifier_neuron: Cycles = _estimated(25, _INSTRUCTIONS)
    rate_neuron: Cycles = _estimated(120, _INSTRUCTIONS)
    adaptation: Cycles = _estimated(20, _INSTRUCTIONS)
    spike: Cycles = _estimated(12, _INSTRUCTIONS)  # for each spike emitted
    row_fetch: Cycles = _estimated(500, "a DMA and its interrupt")  # for each spike received
    synapse: Cycles = _estimated(23, "within the 20 to 40 implied by Rhodes et al. 2018")
    barrier: Cycles = _estimated(200, _INSTRUCTIONS)
    record_word: Cycles = _estimated(6, _INSTRUCTIONS)
    learning_term: Cycles = _estimated(14, _INSTRUCTIONS)


def _lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _link_number(value: Any) -> Any:
    name = _lower_case(value)
    if isinstance(name, str) and not name.isdigit():
        if name not in LINK_NAMES:
            raise ValueError(f"a link is a number from 0 to 5 or one of {', '.join(LINK_NAMES)}")
        return LINK_NAMES.index(name)
    return value


def _wrap(value: Any) -> Any:
    word = str(value).strip().lower()
    if word in ("x", "y"):
        return word
    if word in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        return word in ("true", "yes", "on", "1")
    raise ValueError('write true, false, "x" or "y"')


Side = Annotated[Count, Field(ge=1, le=MAX_SIDE)]
Index = Annotated[Count, Field(ge=0, lt=MAX_SIDE)]
Moment = Annotated[Seconds, Field(ge=0, le=10**6)]
LinkNumber = Annotated[Count, Field(ge=0, le=5), BeforeValidator(_link_number)]


class Mesh(Section):
    """A `grid` has a chip at every position, `boards` has whole 48-chip boards, and `smallest`
    is one such board or else the least torus of them that fits the work."""

    shape: Annotated[Literal["grid", "boards", "smallest"], BeforeValidator(_lower_case)] = (
        "smallest"
    )
    width: Side | None = None
    height: Side | None = None
    wrap: Annotated[bool | Literal["x", "y"], BeforeValidator(_wrap)] = True
    links: Count = 6

    @property
    def wraps(self) -> tuple[bool, bool]:
        """Whether the x axis wraps, and whether the y axis does."""
        return self.wrap in (True, "x"), self.wrap in (True, "y")

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.links not in (4, 6):
            raise ValueError(f"links must be 4 or 6, not {self.links}")
        if self.shape == "smallest":
            if self.width or self.height:
                raise ValueError('the shape "smallest" takes no width or height')
        elif self.width is None or self.height is None:
            raise ValueError("give both width and height")
        elif self.shape == "boards":
            for side, wraps in zip((self.width, self.height), self.wraps, strict=True):
                if side < 8 or (wraps and side % TRIAD_SIDE):
                    raise ValueError(
                        f"48-chip boards do not tile {self.width}x{self.height}: a side is at "
                        'least 8, and a multiple of 12 if it wraps. Or set shape = "grid"'
                    )
        return self


class Faults(Section):
    dead_chips: tuple[tuple[Index, Index], ...] = ()  # x, y
    dead_cores: tuple[tuple[Index, Index, Index], ...] = ()  # x, y, core
    dead_links: tuple[tuple[Index, Index, LinkNumber], ...] = ()  # x, y, link; both directions
    dead_outputs: tuple[tuple[Index, Index, LinkNumber], ...] = ()  # only the way out of x, y
    # These work when the network is mapped, and fail that long into a run with cycle timing.
    failing_links: tuple[tuple[Index, Index, LinkNumber, Moment], ...] = ()  # both directions
    failing_cores: tuple[tuple[Index, Index, Index, Moment], ...] = ()


class ChipException(Section):
    """A chip that differs from the rest."""

    x: Index
    y: Index
    cores: Annotated[Count, Field(ge=0, le=MAX_CORES_PER_CHIP)] | None = None
    monitors: Annotated[Count, Field(ge=0, le=MAX_CORES_PER_CHIP)] | None = None
    sdram: Annotated[Bytes, Field(ge=0, le=MAX_SDRAM)] | None = None
    router_entries: Annotated[Count, Field(ge=1, le=MAX_ROUTER_ENTRIES)] | None = None


FIGURE_SECTIONS: dict[str, type[Section]] = {
    "core": Core,
    "chip": Chip,
    "router": Router,
    "link": Link,
    "energy": Energy,
    "formats": Formats,
    "costs": Costs,
}


def default_provenance() -> dict[str, Provenance]:
    """Return the provenance of every default, by dotted name such as `core.clock`."""
    return {
        f"{section}.{name}": Provenance.model_validate(field.json_schema_extra)
        for section, model in FIGURE_SECTIONS.items()
        for name, field in model.model_fields.items()
    }
