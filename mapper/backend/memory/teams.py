"""Lay out the cores of one team. They share one stretch of SDRAM, which the first one loads."""

from dataclasses import dataclass, field

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.arm968.records import CONSTANTS, RECORDS, size_of
from spikeloom.mapper.backend.memory.cells import CellWriter
from spikeloom.mapper.backend.memory.inputs import InputWriter
from spikeloom.mapper.backend.memory.pieces import Piece, PieceWriter
from spikeloom.mapper.backend.memory.regions import Region, records
from spikeloom.mapper.backend.memory.sends import SendWriter
from spikeloom.mapper.ir.image import Image, share_start
from spikeloom.mapper.ir.words import WORD
from spikeloom.neurons.model import Role

SOURCES, WORKERS, RECORDERS = range(3)
"""The machine's tick in which each kind of core takes the model's first step."""


@dataclass
class Member:
    core: int
    pieces: list[Piece]
    dtcm: Region
    fields: dict[str, int] = field(default_factory=dict)  # of the runtime's `Core`
    team: dict[str, int] = field(default_factory=dict)  # of its `Team`
    plastic_rows: list[tuple[int, slice]] = field(default_factory=list)


class TeamWriter:
    def __init__(self, image: Image, tick_cycles: int, stream_ticks: int) -> None:
        self._program = program = image.program
        self._populations, self._roles = image.neurons.populations, image.neurons.roles
        self._pieces, self._inputs = PieceWriter(image, stream_ticks), InputWriter(image)
        self._sends = SendWriter(image, tick_cycles)
        self._cells = CellWriter(image) if image.neurons.has_cells else None
        self._first_core = ragged.offsets(program.team_size)
        self._segment_start = ragged.group_offsets(program.segments.team, len(program.team_size))
        self._slot_start = ragged.offsets(program.segments.n_slots(self._populations))
        self._channel_start = np.searchsorted(program.channels.slot, self._slot_start)
        self._slots = program.segments.slot_places(
            self._populations, program.team_size, program.channels.slot
        )

    def write(self, team: int, sdram: Region) -> list[Member]:
        """All but each core's queue and its own record."""
        segments = range(*self._segment_start[team : team + 2])
        members = [self._member(team, i, segments) for i in range(self._program.team_size[team])]
        kind = self._roles[members[0].pieces[0].population]
        if kind == Role.SOURCE:
            for member in members:
                self._write_source(member, sdram)
            return members
        channels = np.arange(*self._channel_start[[segments.start, segments.stop]])
        owner, addresses = self._slots.member[channels], np.zeros(len(channels), np.int64)
        for i, member in enumerate(members):
            member.fields["first_tick"] = RECORDERS if kind == Role.RECORDER else WORKERS
            addresses[owner == i] = self._write_pieces(member, channels[owner == i], sdram)
        partials = []
        for i, member in enumerate(members):
            fed = self._inputs.channels_fed(member.core) - self._channel_start[segments.start]
            others = np.unique(fed[owner[fed] != i])
            others = others[np.argsort(owner[others], kind="stable")]
            partials.append(np.searchsorted(owner[others], np.arange(len(members) + 1)))
            start = member.dtcm.add(
                "vectors", records("Partial", len(others), channel=addresses[others])
            )
            member.team.update(partials=start, n_partials=len(others))
            sums = addresses.copy()
            sums[others] = start + size_of("Partial") * np.arange(len(others))
            member.fields |= self._inputs.write_rows(member.core, sums[fed], member.dtcm, sdram)
            if self._cells:
                table = member.fields["pieces"]
                member.fields |= self._cells.write(member.pieces, table, member.dtcm, sdram)
                member.plastic_rows = self._cells.rows.plastic_rows.pop(member.core, [])
        if len(members) > 1:
            self._introduce(members, np.array(partials), sdram)
        return members

    def _member(self, team: int, index: int, segments: range) -> Member:
        table, core = self._program.segments, int(self._first_core[team]) + index
        pieces = []
        for s in segments:
            start, end = share_start(
                np.array([index, index + 1]), table.size[s], self._program.team_size[team]
            ).tolist()
            pieces.append(
                Piece(core, s, int(table.population[s]), int(table.first[s]) + start, end - start)
            )
        dtcm = Region(CONSTANTS["DTCM_BASE"])
        dtcm.reserve("system", CONSTANTS["RUNTIME_BYTES"])
        return Member(core, pieces, dtcm, {"release_shift": self._sends.release_shift})

    def _write_source(self, member: Member, sdram: Region) -> None:
        played = [self._pieces.stream(piece, "played", 32, sdram) for piece in member.pieces]
        plays = np.concatenate(list(map(self._sends.plays, member.pieces, played)))
        member.fields.update(
            self._inputs.write_rows(member.core, np.zeros(0, np.int64), member.dtcm, sdram),
            first_tick=SOURCES,
            plays=member.dtcm.add("keys", plays[np.argsort(plays["release"], kind="stable")]),
            n_plays=len(plays),
            last_played_frame=played[0].n_frames - 1,
        )

    def _write_pieces(self, member: Member, channels: np.ndarray, sdram: Region) -> np.ndarray:
        """Gives the addresses of the channels, which are those that the core filters."""
        dtcm, pieces = member.dtcm, member.pieces
        self._pieces.write(pieces, dtcm, sdram)
        slots = ragged.take(self._slots, channels)
        piece = slots.segment - pieces[0].segment
        arrays = np.array(
            [[p.fields.get(name, 0) for name in ("inputs", "drive", "lanes")] for p in pieces]
        )
        addresses = self._inputs.write_channels(
            channels, arrays[piece, slots.array] + WORD * slots.offset, dtcm
        )
        table = np.zeros(len(pieces), RECORDS["Piece"])
        table["n_channels"] = np.bincount(piece, minlength=len(pieces))
        for record, own in zip(table, pieces, strict=True):
            self._sends.write(own, dtcm)
            for name, value in own.fields.items():
                record[name] = value
        member.fields.update(
            pieces=dtcm.add("vectors", table),
            n_pieces=len(table),
            channels=addresses[0] if len(addresses) else 0,
        )
        return addresses

    def _introduce(self, members: list[Member], partials: np.ndarray, sdram: Region) -> None:
        """`partials[i, j]` is where those of member i for member j start."""
        population, count = members[0].pieces[0].population, len(members)
        n_inputs, n_rows = (
            self._populations.n_inputs[population],
            self._populations.n_rows[population],
        )
        inputs, rows = (share_start(np.arange(count + 1), n, count) for n in (n_inputs, n_rows))

        def shared(*n_bytes: int) -> np.ndarray:
            return np.array([sdram.reserve("shared vectors", int(n)) for n in n_bytes])

        (shared_inputs,), meetings = shared(WORD * n_inputs), shared(*[WORD] * count)
        shared_partials = shared(*size_of("Partial") * partials[:, -1])
        shared_rows = shared(*[WORD * n_rows] * count)
        for i, member in enumerate(members):
            peers = records(
                "Peer",
                count,
                meetings=meetings,
                partials=shared_partials + size_of("Partial") * partials[:, i],
                n_partials=partials[:, i + 1] - partials[:, i],
                rows=shared_rows + WORD * rows[i],
            )
            member.team.update(
                peers=member.dtcm.add("vectors", np.delete(peers, i)),
                n_peers=count - 1,
                meetings=meetings[i],
                shared_partials=shared_partials[i],
                shared_inputs=shared_inputs,
                shared_rows=shared_rows[i],
                first_input=inputs[i],
                n_inputs=inputs[i + 1] - inputs[i],
                first_row=rows[i],
                n_rows=rows[i + 1] - rows[i],
            )
