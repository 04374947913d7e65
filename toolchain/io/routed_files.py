"""Read back a folder that `route` or `export` wrote, to send traffic over it."""

import reprlib
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.common.messages import first_problem
from spikeloom.common.text_files import parse_json, read_text
from spikeloom.emulator.cycle.random_traffic import RoutedNets
from spikeloom.io.layout_files import KEYS, PLACEMENTS, ROUTED, ROUTED_VERSION, TABLES
from spikeloom.io.netlist_files import parse_netlist
from spikeloom.io.table_files import read_tables
from spikeloom.mapper.ir.image import Placement
from spikeloom.mapper.ir.routing_tables import CORE_BIT, RoutingTables
from spikeloom.mapper.ir.storage import MANIFEST
from spikeloom.targets import Machine, Target


class _Routed(BaseModel):
    size: tuple[int, int]
    target: Target
    netlist: Any


def read_routed(folder: Path) -> RoutedNets:
    """Packets will follow the folder's tables, so a change to them shows."""
    routed = _read_sources(folder)
    sizes = (m for m in routed.target.machines() if (m.width, m.height) == routed.size)
    if (machine := next(sizes, None)) is None:
        raise _damaged(folder / ROUTED, f"its target has no machine of the size {routed.size}")
    try:
        netlist = parse_netlist(routed.netlist)
    except InputError as error:
        raise _damaged(folder / ROUTED, str(error).rstrip(".")) from None
    if not len(netlist.source):
        raise InputError(f"The netlist in {folder} has no nets, so it has no traffic.")
    chip_at = {(x, y): chip for chip, (x, y) in enumerate(machine.xy.tolist())}
    chip, core = _read_placements(folder / PLACEMENTS, netlist.labels, machine, chip_at)
    placement = Placement(machine, chip, core, _read_tables(folder / TABLES, machine, chip_at))
    net = ragged.owners(np.diff(netlist.sink_start))
    sinks = ragged.sets_by_row(net, netlist.sinks, len(netlist.source))
    key = _read_keys(folder / KEYS, len(netlist.source))
    return RoutedNets(routed.target, placement, netlist.source, sinks, netlist.weight, key)


def _read_sources(folder: Path) -> _Routed:
    path = folder / ROUTED
    if not path.is_file():
        if (folder / PLACEMENTS).is_file():
            problem = f"has no {ROUTED}, which earlier versions did not write"
            remedy = "Run `spikeloom route` or `spikeloom export` again."
        elif (folder / MANIFEST).is_file():
            problem = "holds an image"
            remedy = "Give the folder that `spikeloom export` makes of it."
        else:
            problem = "holds no routed netlist" if folder.is_dir() else "is not a folder"
            remedy = "Make one with `spikeloom route NETLIST -o DIR`."
        raise InputError(f"{folder} {problem}. {remedy}")
    content = parse_json(read_text(path), path)
    if not isinstance(content, dict) or content.get("version") != ROUTED_VERSION:
        raise _damaged(path, f"it is not of version {ROUTED_VERSION}")
    try:
        return _Routed.model_validate(content)
    except ValidationError as error:
        raise _damaged(path, first_problem(error)) from None


def _read_placements(
    path: Path, labels: tuple[str, ...], machine: Machine, chip_at: dict[tuple[int, int], int]
) -> tuple[np.ndarray, np.ndarray]:
    content = parse_json(read_text(path), path)
    taken: dict[tuple[int, int], str] = {}
    for label in labels:
        place = content.get(label) if isinstance(content, dict) else None
        if not _are_whole_numbers(place, 3, machine.usable_cores.size + 256):
            raise _damaged(path, f"vertex {label!r} is at {reprlib.repr(place)}, not [x, y, core]")
        assert place is not None
        chip, core = chip_at.get((place[0], place[1])), place[2]
        if chip is None or core >= machine.usable_cores.shape[1] or (chip, core) in taken:
            raise _damaged(path, f"vertex {label!r} is at {place}, where no core is free")
        taken[chip, core] = label
    chips, cores = np.array(list(taken), np.int32).T
    return chips, cores


def _read_keys(path: Path, n_nets: int) -> np.ndarray:
    content = parse_json(read_text(path), path)
    is_whole = isinstance(content, list) and len(content) == n_nets
    if not is_whole or not all(_are_whole_numbers(pair, 2, 2**32) for pair in content):
        raise _damaged(path, f"it lacks a key and a mask for each of {n_nets:,} nets")
    return np.array([key for key, _ in content], np.uint32)


def _read_tables(
    path: Path, machine: Machine, chip_at: dict[tuple[int, int], int]
) -> RoutingTables:
    xy, full = read_tables(path)
    tables = full.tables
    for place in {(x, y) for x, y in xy.tolist()} - chip_at.keys():
        raise _damaged(path, f"the machine has no chip {place}")
    chip = np.repeat([chip_at[x, y] for x, y in xy.tolist()], np.diff(tables.start))
    order = np.argsort(chip, kind="stable")
    missing = (CORE_BIT + machine.usable_cores.shape[1]) // 64 + 1 - tables.route.shape[1]
    route = np.pad(tables.route[order], ((0, 0), (0, max(missing, 0))))
    start = ragged.group_offsets(chip, machine.n_chips)
    return RoutingTables(start, tables.key[order], tables.mask[order], route)


def _are_whole_numbers(values: Any, count: int, end: int) -> bool:
    is_list = isinstance(values, list) and len(values) == count
    return is_list and all(type(value) is int and 0 <= value < end for value in values)


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} cannot be used: {cause}. Route the netlist again.")
