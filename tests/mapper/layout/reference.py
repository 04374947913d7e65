"""Plain-Python routers and checks that share no code with the layout stages."""

from collections import Counter

import numpy as np

from spikeloom.mapper.layout import Netlist


def make_netlist(n, nets=(), groups=(), sdram=0, n_keys=1):
    """`nets` holds (source, sinks, weight)."""
    same_chip = np.full(n, -1, np.int32)
    for number, group in enumerate(groups):
        same_chip[list(group)] = number
    return Netlist(
        labels=tuple(f"v{i}" for i in range(n)),
        sdram=np.zeros(n, np.int64) + sdram,
        same_chip=same_chip,
        source=np.array([net[0] for net in nets], np.int32),
        sink_start=np.cumsum([0, *(len(net[1]) for net in nets)]),
        sinks=np.array([sink for net in nets for sink in net[1]], np.int32),
        weight=np.array([net[2] for net in nets], np.float64),
        n_keys=np.zeros(len(nets), np.int64) + n_keys,
    )


def random_netlist(rng, n, n_nets, largest_group=4, fan_out=5):
    nets = [
        (rng.integers(n), rng.integers(n, size=rng.integers(fan_out + 1)), rng.integers(20))
        for _ in range(n_nets)
    ]
    ends = np.cumsum(rng.integers(1, largest_group + 1, n))
    groups = np.split(rng.permutation(n), ends[ends < n])[::2]
    return make_netlist(n, nets, groups, rng.integers(1000, size=n), rng.integers(1, 40, n_nets))


def look_up(tables, chip, key):
    """Return the route word of the first matching entry, or None."""
    span = slice(tables.start[chip], tables.start[chip + 1])
    for entry in np.flatnonzero(tables.mask[span] & key == tables.key[span])[:1]:
        return sum(int(word) << 64 * i for i, word in enumerate(tables.route[span][entry]))
    return None


def send(layout, chip, key):
    """Return the (chip, core) pairs that a packet reaches and the (chip, link) pairs it takes."""
    cores, links, pending = [], [], [(chip, 0)]
    while pending:
        chip, straight_on = pending.pop()
        route = look_up(layout.tables, chip, key)
        route = straight_on if route is None else route
        cores += [(chip, bit - 6) for bit in range(6, route.bit_length()) if route >> bit & 1]
        for link in range(6):
            if route >> link & 1:
                assert layout.machine.neighbour[chip, link] >= 0, "a packet took a dead link"
                assert (chip, link) not in links, "a packet went round a loop"
                links.append((chip, link))
                pending.append((int(layout.machine.neighbour[chip, link]), 1 << link))
    return sorted(cores), links


def check_layout(netlist, layout):
    """Assert that a layout is legal, and return the load on each (chip, link)."""
    machine = layout.machine
    places = list(zip(layout.chip.tolist(), layout.core.tolist(), strict=True))
    assert len(set(places)) == len(netlist.labels)
    assert machine.usable_cores[layout.chip, layout.core].all()
    assert np.all(np.bincount(layout.chip, netlist.sdram, machine.n_chips) <= machine.sdram)
    for group in set(netlist.same_chip.tolist()) - {-1}:
        assert len(set(layout.chip[netlist.same_chip == group])) == 1
    assert np.all(np.diff(layout.tables.start) <= machine.router_entries)

    load, end_of_last = Counter(), 0
    for net in np.argsort(layout.key):
        key, size = int(layout.key[net]), 2**32 - int(layout.mask[net])
        assert key >= end_of_last and key % size == 0 and size >= netlist.n_keys[net]
        end_of_last = key + size
        sinks = netlist.sinks[netlist.sink_start[net] : netlist.sink_start[net + 1]]
        for sent in {key, key + size - 1}:
            cores, links = send(layout, places[netlist.source[net]][0], sent)
            assert cores == sorted({places[sink] for sink in sinks})
        for link in links:
            load[link] += netlist.weight[net]
    reported = np.zeros((machine.n_chips, 6))
    for link, weight in load.items():
        reported[link] = weight
    np.testing.assert_allclose(layout.link_load, reported)
    return load
