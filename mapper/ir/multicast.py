"""Follow keys through the routing tables, as the routers would. Nothing else says where they go."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import allocating, for_steps, inlined
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.routing_tables import CORE_BIT, RoutingTables

N_LINKS = 6
LOCAL = N_LINKS
"""The heading of a packet that comes from one of the chip's own cores."""


class MulticastTrees(NamedTuple):
    """Where each send's packet goes, if nothing holds it up."""

    link_start: np.ndarray
    links: np.ndarray  # 6 * chip + link, for each link crossed
    core_start: np.ndarray
    cores: np.ndarray  # the image's cores that get a copy; -1 for one that runs nothing


def follow_keys(image: Image) -> MulticastTrees:
    placement, sends = image.placement, image.program.sends
    source = placement.chip[sends.core].astype(np.int64)
    mesh = placement.machine.neighbour.astype(np.int64), placement.core_at()
    follow = for_steps(_follow, 100 * len(source) * len(np.unique(placement.chip)))
    return MulticastTrees(*follow(source, sends.key, placement.tables, *mesh))


def link_totals(image: Image, trees: MulticastTrees, packets: np.ndarray) -> np.ndarray:
    """(chips, 6, 2): the values and the spikes on each link, if each send has `packets`."""
    hops, n_chips = np.diff(trees.link_start), image.placement.machine.n_chips
    lanes = 2 * trees.links + np.repeat(image.short_sends(), hops)
    totals = np.bincount(lanes, np.repeat(packets, hops), 2 * N_LINKS * n_chips)
    return totals.reshape(n_chips, N_LINKS, 2)


def listening_rows(image: Image, core: np.ndarray, key: np.ndarray) -> np.ndarray:
    """The row with which each core takes each key, or -1 if it does not listen for it."""
    subscriptions = image.program.subscriptions
    known = (image.program.rows.core[subscriptions.row].astype(np.int64) << 32) | subscriptions.key
    order = np.argsort(known)
    wanted = (core.astype(np.int64) << 32) | key
    place = np.searchsorted(known[order], wanted)
    found = np.append(known[order], -1)[place] == wanted
    return np.where(found & (core >= 0), np.append(subscriptions.row[order], -1)[place], -1)


def deliveries(image: Image, trees: MulticastTrees) -> tuple[np.ndarray, np.ndarray]:
    """For each copy that reaches a core: its send, and the row that takes it or -1."""
    send = ragged.owners(np.diff(trees.core_start))
    return send, listening_rows(image, trees.cores, image.program.sends.key[send])


@inlined
def matching_entry(
    start: np.ndarray, keys: np.ndarray, masks: np.ndarray, chip: int, key: int
) -> int:
    """The first entry of a chip's table that matches, or -1."""
    for entry in range(start[chip], start[chip + 1]):
        if key & masks[entry] == keys[entry]:
            return entry
    return -1


@inlined
def has_bit(route: np.ndarray, bit: int) -> bool:
    return (route[bit >> 6] >> np.uint64(bit & 63)) & np.uint64(1) != 0


@allocating
def _follow(
    source: np.ndarray,
    key: np.ndarray,
    tables: RoutingTables,
    neighbour: np.ndarray,
    core_number: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    start, keys, masks, routes = tables
    link_start, core_start = np.zeros(len(key) + 1, np.int64), np.zeros(len(key) + 1, np.int64)
    links, cores = [0][:0], [0][:0]
    crossed_by = np.full(neighbour.size, -1)  # a packet that loops is dropped the second time round
    for send in range(len(key)):
        pending = [(source[send], LOCAL)]
        while pending:
            chip, heading = pending.pop()
            entry = matching_entry(start, keys, masks, chip, key[send])
            for link in range(N_LINKS):
                taken = has_bit(routes[entry], link) if entry >= 0 else link == heading
                number = N_LINKS * chip + link
                if taken and neighbour[chip, link] >= 0 and crossed_by[number] != send:
                    crossed_by[number] = send
                    links.append(number)
                    pending.append((neighbour[chip, link], link))
            for core in range(core_number.shape[1] if entry >= 0 else 0):
                if has_bit(routes[entry], CORE_BIT + core):
                    cores.append(core_number[chip, core])
        link_start[send + 1], core_start[send + 1] = len(links), len(cores)
    return link_start, np.array(links, np.int64), core_start, np.array(cores, np.int64)
