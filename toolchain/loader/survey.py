"""Ask a machine what it has, and hold that against a target or an image."""

import struct
from typing import Any, NamedTuple

import numpy as np
from spinnman.messages.scp.impl import GetChipInfo, GetVersion
from spinnman.model import P2PTable

from spikeloom.common.messages import count
from spikeloom.emulator.board.layout import CoreState, Variable
from spikeloom.loader.link import ROOT, XY, BoardError, Link
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.multicast import N_LINKS, follow_keys
from spikeloom.targets import Target
from spikeloom.targets.geometry import LINK_NAMES, LINK_STEPS
from spikeloom.targets.machine_json import machine_json_settings
from spikeloom.targets.schema.mesh import Faults, Mesh
from spikeloom.targets.settings import extend, flatten

_DIRECTIONS = 0xE101_0000  # each chip's way to every other
_MAP_AGAIN = "Map the model for that machine, with `map --board {}`."


class ChipFacts(NamedTuple):
    states: list[int]  # of its cores, from the monitor on
    links: list[int]
    sdram: int  # this and the next: the largest free block
    entries: int
    has_ethernet: bool


class Survey(NamedTuple):
    address: str
    width: int
    height: int
    megahertz: int
    chips: dict[XY, ChipFacts]


def survey(link: Link) -> Survey:
    """A machine that is in use is refused, since what is free on it now says nothing of later."""
    version = link.ask(GetVersion(*ROOT, 0)).version_info
    if (version.name, version.version_number[0]) != ("SC&MP", 4):
        raise BoardError(
            f"The board at {link.address} runs {version.name} {version.version_string}. "
            "Boot it with SC&MP 4, as sPyNNaker 7 does."
        )
    height, width = link.read(ROOT, Variable.SIZE, 2)
    (megahertz,) = struct.unpack("<H", link.read(ROOT, Variable.MEGAHERTZ, 2))
    size, offset = P2PTable.get_n_column_bytes(height), P2PTable.get_column_offset
    columns = link.read_all([(ROOT, _DIRECTIONS + offset(x), size) for x in range(width)])
    places = list(P2PTable(width, height, [(column, 0) for column in columns]).iterchips())
    replies = link.ask_all(GetChipInfo(x, y, with_size=True) for x, y in places)
    chips = {xy: _facts(reply.chip_info) for xy, reply in zip(places, replies, strict=True)}
    unused = CoreState.IDLE, CoreState.DEAD
    busy = [
        (xy, n)
        for xy, own in chips.items()
        for n, state in enumerate(own.states)
        if n and state not in unused
    ]
    if busy:
        raise BoardError(
            f"The board at {link.address} is busy. Another program holds "
            f"{count(len(busy), 'core')}, such as core {busy[0][1]} of chip {busy[0][0]}. "
            "Wait for it to end, or restart the board."
        )
    return Survey(link.address, width, height, megahertz, chips)


def _facts(info: Any) -> ChipFacts:
    return ChipFacts(
        [state.value for state in info.core_states[: info.n_cores]],
        info.working_links,
        info.largest_free_sdram_block,
        info.n_free_multicast_routing_entries,
        info.is_ethernet_available,
    )


def target_of(machine: Survey, figures: Target) -> Target:
    """The figures that a machine cannot tell are those of the given target."""
    if figures.family != "spinnaker1":
        raise BoardError(f"Only SpiNNaker 1 can be loaded, and {figures.name} is not one.")
    chips = []
    for xy, own in machine.chips.items():
        details = {"cores": len(own.states), "sdram": own.sdram, "routerEntries": own.entries}
        others: dict[str, Any] = {"deadLinks": sorted(set(range(N_LINKS)) - set(own.links))}
        chips.append([*xy, details, others | ({"ipAddress": ""} if own.has_ethernet else {})])
    described = {"width": machine.width, "height": machine.height, "chips": chips}
    origin = f"The board at {machine.address}"
    settings = machine_json_settings(described | {"standardResources": {"monitors": 1}}, origin)
    del settings["extends"]
    settings["faults"]["dead_cores"] = [
        (*xy, core)
        for xy, own in machine.chips.items()
        for core, state in enumerate(own.states)
        if state == CoreState.DEAD
    ]
    settings |= {"name": machine.address, "description": f"{origin}, as it describes itself"}
    if 1e6 * machine.megahertz != figures.core.clock:
        settings["core"] = {"clock": f"{machine.megahertz} MHz"}
    whole = figures.model_copy(update={"mesh": Mesh(), "faults": Faults(), "exceptions": ()})
    return extend(whole, flatten(settings, origin), origin)


def check_fit(machine: Survey, image: Image, sdram: dict[int, int]) -> None:
    """Only what the image uses must be there. `sdram` is the bytes that it needs, by chip."""
    if problems := _lacks(machine, image, sdram):
        more = f", and {len(problems) - 1:,} more" * (len(problems) > 1)
        raise BoardError(
            f"The board at {machine.address} is not the machine that the image was mapped for: "
            f"{problems[0]}{more}. {_MAP_AGAIN.format(machine.address)}"
        )


def _lacks(machine: Survey, image: Image, sdram: dict[int, int]) -> list[str]:
    placement, planned = image.placement, image.placement.machine
    xy, entries = [(x, y) for x, y in planned.xy.tolist()], np.diff(placement.tables.start)
    links = [divmod(link, N_LINKS) for link in np.unique(follow_keys(image).links).tolist()]
    used = {*sdram, *np.flatnonzero(entries).tolist(), *(chip for chip, _ in links)}
    if missing := [f"it has no chip {xy[c]}" for c in sorted(used) if xy[c] not in machine.chips]:
        return missing
    found = []
    if round(image.target.core.clock / 1e6) != machine.megahertz:
        found.append(f"its cores run at {machine.megahertz} MHz")
    for chip, core in zip(placement.chip.tolist(), placement.number.tolist(), strict=True):
        if machine.chips[xy[chip]].states[core : core + 1] != [CoreState.IDLE]:
            found.append(f"core {core} of chip {xy[chip]} is dead")
    for chip, link in links:
        beyond = tuple((xy[chip] + LINK_STEPS[link]) % (machine.width, machine.height))
        if link not in machine.chips[xy[chip]].links or beyond != xy[planned.neighbour[chip, link]]:
            found.append(f"link {LINK_NAMES[link].upper()} of chip {xy[chip]} is dead")
    for chip in sorted(used):
        if sdram.get(chip, 0) > (own := machine.chips[xy[chip]]).sdram:
            found.append(f"chip {xy[chip]} has only {own.sdram:,} bytes of SDRAM free")
        if entries[chip] > own.entries:
            found.append(f"chip {xy[chip]} has only {own.entries:,} routing entries free")
    return found
