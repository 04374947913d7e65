"""The host's packets between an Ethernet chip and the others.

On silicon they are point-to-point packets, which share the routers and links with multicast ones.
Here each way to or from a chip has a key, table entries and a sending core of its own.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, kernel
from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle.senders import TICK_SHIFT
from spikeloom.mapper.backend.ethernet import HostPaths
from spikeloom.mapper.backend.host_plan import IN
from spikeloom.mapper.ir.image import Image, Placement
from spikeloom.mapper.ir.multicast import N_LINKS
from spikeloom.mapper.ir.routing_tables import CORE_BIT, RoutingTables

HOST_LABEL = "the host's link"


class Flows(NamedTuple):
    way: np.ndarray
    chip: np.ndarray
    most: np.ndarray  # packets in a tick. Its core has room for twice as many
    key: np.ndarray
    first_core: int
    send: int


class HostPackets:
    """Their tag has the send after the image's last, and their cores come after its last."""

    def __init__(self, image: Image, paths: HostPaths, most: np.ndarray) -> None:
        """`most` is (2, chips): the most packets that a tick may have, in and out."""
        self.send, self._first_core = len(image.program.sends.key), image.program.n_cores
        self._flows = np.nonzero(most)
        self._most = most[self._flows].astype(np.int64)
        self.backlog = 2 * self._most
        self.placement = image.placement
        highest = np.arange(2**32 - len(self._most) - self.send, 2**32)
        self._keys = highest[~np.isin(highest, image.program.sends.key)][: len(self._most)]
        way, chip = (np.ascontiguousarray(own) for own in self._flows)
        self.flows = Flows(way, chip, self._most, self._keys, self._first_core, self.send)
        if len(self._most):
            self.placement = self._with_routes(image.placement, paths)

    def plan(
        self, tick: int, length: int, packets: np.ndarray, waiting: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cores and items of (2, chips) packets."""
        cores, items = np.empty(size := self.backlog.sum(), np.int64), np.empty((size, 4), np.int64)
        used = _plan(self.flows, (tick, length), np.array(packets, float), waiting, cores, items, 0)
        return cores[:used], items[:used]

    def _with_routes(self, placement: Placement, paths: HostPaths) -> Placement:
        """Two more places on each chip: one for these cores, and an empty one to deliver to."""
        machine, tables = placement.machine, placement.tables
        number = machine.usable_cores.shape[1]
        starts, entries = [], []
        for key, way, chip in zip(self._keys, *(a.tolist() for a in self._flows), strict=True):
            ends = paths.ethernet[chip], chip
            start, end = ends if way == IN else ends[::-1]
            starts.append(start)
            entries += [(link // N_LINKS, key, link % N_LINKS) for link in paths.route(way, chip)]
            entries.append((end, key, CORE_BIT + number + 1))
        chips, keys, bits = np.array(entries).T
        routes = np.zeros((len(bits) + len(tables.key), tables.route.shape[1] + 1), np.uint64)
        routes[np.arange(len(bits)), bits // 64] = np.uint64(1) << (bits % 64).astype(np.uint64)
        routes[len(bits) :, :-1] = tables.route
        chips = np.append(chips, ragged.owners(np.diff(tables.start)))
        order = np.argsort(chips, kind="stable")
        return Placement(
            replace(machine, usable_cores=np.pad(machine.usable_cores, ((0, 0), (0, 2)))),
            np.append(placement.chip, starts).astype(np.int32),
            np.append(placement.number, [number] * len(starts)).astype(np.int32),
            RoutingTables(
                ragged.group_offsets(chips, machine.n_chips),
                np.append(keys, tables.key).astype(np.uint32)[order],
                np.append([2**32 - 1] * len(keys), tables.mask).astype(np.uint32)[order],
                routes[order],
            ),
        )


@inlined
def plan_flows(
    f: Flows,
    time: tuple[int, int],
    packets: np.ndarray,
    waiting: np.ndarray,
    cores: np.ndarray,
    items: np.ndarray,
    used: int,
) -> int:
    """Add to the items that are `used`, spread evenly over the tick. Gives their new number."""
    tick, length = time
    for flow in range(len(f.key)):
        room = min(f.most[flow], 2 * f.most[flow] - waiting[f.first_core + flow])
        count = int(min(packets[f.way[flow], f.chip[flow]], room))
        for place in range(count):
            items[used, F.WORD], items[used, F.SENT] = f.key[flow] | F.HAS_PAYLOAD, 0
            items[used, F.TAG], cores[used] = tick << TICK_SHIFT | f.send, f.first_core + flow
            items[used, F.READY] = tick * length + place * length // count
            used += 1
    return used


_plan = kernel(plan_flows)  # for Python to call
