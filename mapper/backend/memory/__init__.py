"""Each core's DTCM and SDRAM, byte by byte, as the runtime in `arm968` reads them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.errors import CapacityError
from spikeloom.mapper.backend.arm968.records import CONSTANTS, RECORDS, size_of
from spikeloom.mapper.backend.memory.keys import MOST_KEYS
from spikeloom.mapper.backend.memory.regions import Region, records
from spikeloom.mapper.backend.memory.sizes import QUEUE_SLOT, queue_sizes
from spikeloom.mapper.backend.memory.streams import STREAM_TICKS, Stream
from spikeloom.mapper.backend.memory.teams import RECORDERS, SOURCES, WORKERS, Member, TeamWriter
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.words import WORD

__all__ = ["RECORDERS", "SOURCES", "WORKERS", "CoreMemory", "Stream", "lay_out_cores"]

_LARGEST_DTCM = WORD * 2**16  # that a place can reach
_LARGEST_SDRAM = 2**28  # SpiNNaker's window on it
_LONGEST_TICK = 2**31 - 1  # cycles


class Counted(NamedTuple):
    """By the runtime, since it started."""

    lost_packets: int  # for lack of room in the queue
    stray_packets: int  # with a key that the core does not listen for
    overruns: int
    saturations: dict[int, int]  # by population


@dataclass(frozen=True)
class CoreMemory:
    """A team's cores share their SDRAM, and it is all listed under the first."""

    core: int
    first_tick: int  # SOURCES, WORKERS or RECORDERS
    dtcm: np.ndarray  # uint8: all of it
    dtcm_used: dict[str, float]  # bytes, by purpose. The queue takes what is left, up to its limit
    sdram_address: int
    sdram: np.ndarray  # uint8: its start. The rest must be cleared
    sdram_bytes: int
    sdram_used: dict[str, float]
    streams: tuple[Stream, ...]
    populations: tuple[int, ...]  # of its pieces
    plastic_rows: list[tuple[int, slice]]  # each one's address, and which of the image's synapses

    @property
    def data(self) -> np.ndarray:
        """The part of DTCM that must be loaded."""
        return self.dtcm[: round(sum(self.dtcm_used.values()) - self.dtcm_used["packet queue"])]

    def counters(self, dtcm: np.ndarray) -> Counted:
        """From the bytes of the DTCM after a run."""
        (core,) = np.frombuffer(dtcm, RECORDS["Core"], 1)
        offset = max(int(core["pieces"]) - CONSTANTS["DTCM_BASE"], 0)
        counts = np.frombuffer(dtcm, RECORDS["Piece"], core["n_pieces"], offset)["saturations"]
        saturations = Counter[int]()
        for population, count in zip(self.populations, counts.tolist(), strict=False):
            saturations[population] += count
        lost, stray, overruns = core[["lost_packets", "stray_packets", "overruns"]].tolist()
        return Counted(lost, stray, overruns, dict(saturations))


def lay_out_cores(
    image: Image,
    cores: np.ndarray | None = None,
    time_scale: float = 1.0,
    stream_ticks: int = STREAM_TICKS,
) -> list[CoreMemory]:
    """Of the teams that have any of `cores`, in order. `stream_ticks` is a power of two."""
    return list(each_core(image, cores, time_scale, stream_ticks))


def each_core(
    image: Image,
    cores: np.ndarray | None = None,
    time_scale: float = 1.0,
    stream_ticks: int = STREAM_TICKS,
    sdram_start: Mapping[int, int] | None = None,
) -> Iterator[CoreMemory]:
    """Like `lay_out_cores`, without holding them all at once. `sdram_start` is by chip."""
    program, chip = image.program, image.placement.chip
    tick_cycles = round(image.target.core.clock * image.host.dt * time_scale)
    _check_reach(image, tick_cycles)
    if not program.n_cores:
        return
    writer, queues = TeamWriter(image, tick_cycles, stream_ticks), queue_sizes(image)
    teams, first_core = ragged.owners(program.team_size), ragged.offsets(program.team_size)
    used = Counter[int]()  # of SDRAM, by chip
    for team in np.unique(teams if cores is None else teams[cores]).tolist():
        own = int(chip[first_core[team]])
        sdram = Region(
            (sdram_start[own] if sdram_start else CONSTANTS["SDRAM_FIRST_BLOCK"]) + used[own]
        )
        members = writer.write(team, sdram)
        used[own] += sdram.end - sdram.start
        limit = min(int(image.placement.machine.sdram[own]), _LARGEST_SDRAM)
        _require(image.placement.machine.chip_name(own), "bytes of SDRAM", used[own], limit)
        for member in members:
            micros = round(1e6 * image.host.dt * time_scale)
            member.fields.update(tick_cycles=tick_cycles, tick_micros=micros)
            yield _finished(image, member, int(queues[member.core]), sdram)
            sdram = Region(sdram.end)


def _finished(image: Image, member: Member, queue_size: int, sdram: Region) -> CoreMemory:
    dtcm, formats, room = member.dtcm, image.target.formats, image.target.core.dtcm
    label = image.host.labels[image.neurons.populations.label[member.pieces[0].population]]
    least_queue = min(queue_size, int(np.ceil(image.loads.packets[member.core])))
    need = dtcm.end - dtcm.start + QUEUE_SLOT * least_queue
    _require(f"The core of {label}", "bytes of DTCM", need, min(room, _LARGEST_DTCM))
    queue_size = min(queue_size, (dtcm.start + room - dtcm.end) // QUEUE_SLOT)
    core = records(
        "Core",
        **member.fields,
        team=records("Team", **member.team),
        point=formats.fraction_bits,
        largest=2 ** (formats.state_bits - 1) - 1,
        queue_size=queue_size,
        filling=dtcm.end,
        arrived=dtcm.end + size_of("Packet") * queue_size,
    )
    dtcm.write(dtcm.start, core)
    return CoreMemory(
        core=member.core,
        first_tick=member.fields["first_tick"],
        dtcm=dtcm.content(room),
        dtcm_used={**dtcm.used, "packet queue": QUEUE_SLOT * queue_size},
        sdram_address=sdram.start,
        sdram=sdram.content(),
        sdram_bytes=sdram.end - sdram.start,
        sdram_used=dict(sdram.used),
        streams=tuple(stream for piece in member.pieces for stream in piece.streams),
        populations=tuple(piece.population for piece in member.pieces),
        plastic_rows=member.plastic_rows,
    )


def _check_reach(image: Image, tick_cycles: int) -> None:
    """The runtime's fields are short, and a target file may describe a far larger core."""
    program = image.program
    counts = program.rows.n_synapses, program.cell_rows.n_fixed, program.cell_rows.n_plastic
    limits = (
        ("A tick", "cycles", tick_cycles, _LONGEST_TICK),
        ("A core", "incoming keys", image.loads.keys.max(initial=0), MOST_KEYS - 1),
        ("A filter", "states", image.filters.order.max(initial=0), CONSTANTS["LARGEST_ORDER"]),
        ("A delay", "ticks", program.channels.delay.max(initial=0), 2**16 - 1),
        ("A synaptic row", "synapses", max(n.max(initial=0) for n in counts), 2**16 - 1),
    )
    for what, resource, need, limit in limits:
        if need > limit:
            remedy = "That is a limit of the cores' runtime. Tick and cycle timing do not have it."
            raise CapacityError(what, resource, need, limit, remedy)


def _require(what: str, resource: str, need: int, limit: int) -> None:
    if need > limit:
        remedy = "The image was not mapped for the cores' runtime. Map it again, for spinnaker1."
        raise CapacityError(what, f"{resource} in the runtime's layout", need, limit, remedy)
