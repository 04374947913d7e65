"""Placements, routing tables and machines as the JSON of PACMAN and SpiNNMachine."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spikeloom.mapper.backend.ethernet import ethernet_chips
from spikeloom.mapper.ir.routing_tables import RoutingTables
from spikeloom.mapper.layout import Layout
from spikeloom.targets import Machine, Target


def pacman_placements(labels: Sequence[str], layout: Layout) -> list[dict[str, Any]]:
    places = zip(labels, layout.machine.xy[layout.chip].tolist(), layout.core.tolist(), strict=True)
    return [{"vertex_label": label, "x": x, "y": y, "p": core} for label, (x, y), core in places]


def pacman_tables(xy: np.ndarray, tables: RoutingTables, always: np.ndarray) -> list[Any]:
    """List the chips that have entries, and the chips in `always` even if they have none."""
    routes = [int.from_bytes(words.tobytes(), "little") for words in tables.route.astype("<u8")]
    entries = [
        {"key": key, "mask": mask, "spinnaker_route": route, "defaultable": False}
        for key, mask, route in zip(tables.key.tolist(), tables.mask.tolist(), routes, strict=True)
    ]
    start = tables.start.tolist()
    return [
        {"x": int(xy[c, 0]), "y": int(xy[c, 1]), "entries": entries[start[c] : start[c + 1]]}
        for c in np.union1d(np.flatnonzero(np.diff(tables.start)), always).tolist()
    ]


def pacman_machine(machine: Machine, target: Target) -> dict[str, Any]:
    """The format counts a chip's cores and cannot name a dead one, so those in between stay in."""
    standard = {
        "monitors": target.chip.monitors,
        "routerEntries": target.router.entries,
        "sdram": target.chip.sdram,
    }
    monitors = {(e.x, e.y): e.monitors for e in target.exceptions if e.monitors is not None}
    # SpiNNMachine finds a chip's place on its board from this, so it is always the board's corner.
    by_board = target.mesh.model_copy(update={"ethernet_chips": ()})
    ethernet = ethernet_chips(target.model_copy(update={"mesh": by_board}), machine)
    xy = machine.xy.tolist()
    cores = (machine.usable_cores * (1 + np.arange(machine.usable_cores.shape[1]))).max(axis=1)
    chips = []
    for chip, (x, y) in enumerate(xy):
        own = {
            "monitors": monitors.get((x, y), target.chip.monitors),
            "routerEntries": int(machine.router_entries[chip]),
            "sdram": int(machine.sdram[chip]),
        }
        details: dict[str, Any] = {"cores": max(int(cores[chip]), own["monitors"], 1)}
        details["ethernet"] = xy[ethernet[chip]]
        if dead := np.flatnonzero(machine.neighbour[chip] < 0).tolist():
            details["deadLinks"] = dead
        if ethernet[chip] == chip:  # the address that SpiNNMachine gives a virtual board
            details["ipAddress"] = f"127.0.{x}.{y}"
        unusual = {name: value for name, value in own.items() if value != standard[name]}
        chips.append([x, y, details, unusual] if unusual else [x, y, details])
    return {
        "width": machine.width,
        "height": machine.height,
        "root": [0, 0],
        "standardResources": standard | {"tags": []},
        "ethernetResources": standard | {"tags": list(range(1, 8))},
        "chips": chips,
    }
