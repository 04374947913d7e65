"""Turn a partition into a netlist: packets that go to the same cores share a net."""

from itertools import pairwise

import numpy as np

from spikeloom.mapper import ragged
from spikeloom.mapper.layout.netlist import Netlist
from spikeloom.mapper.partition import Partition
from spikeloom.targets import Target


def make_netlist(partition: Partition, target: Target) -> tuple[Netlist, np.ndarray, np.ndarray]:
    """The netlist, with weights in value packets a tick; each send's net; and its place in that."""
    wiring = partition.wiring
    program, sends = wiring.program, wiring.program.sends
    by_send = np.argsort(wiring.receipt_send, kind="stable")
    listeners = program.rows.core[program.receipts.row[by_send]]
    listener_start = ragged.group_offsets(wiring.receipt_send, len(sends.core))

    numbers: dict[tuple[int, bool, bytes], int] = {}
    audiences = (listeners[a:b].tobytes() for a, b in pairwise(listener_start))
    identities = zip(sends.core.tolist(), sends.is_spike.tolist(), audiences, strict=True)
    net = np.array(
        [numbers.setdefault(identity, len(numbers)) for identity in identities], np.int64
    )

    first, n_keys = np.unique(net, return_index=True, return_counts=True)[1:]
    place = np.empty(len(net), np.int64)
    place[np.argsort(net, kind="stable")] = ragged.ranges(np.zeros_like(n_keys), n_keys)
    sinks, sink_net = ragged.elements(listener_start, first)
    spike_length = target.link.value_packet_rate / target.link.spike_packet_rate
    load = partition.send_packets * np.where(sends.is_spike, spike_length, 1)
    team = ragged.owners(program.team_size)
    netlist = Netlist(
        labels=partition.labels,
        sdram=np.ceil(sum(partition.loads.sdram.values())).astype(np.int64),
        same_chip=np.where(program.team_size[team] > 1, team, -1).astype(np.int32),
        source=sends.core[first],
        sink_start=ragged.group_offsets(sink_net, len(first)),
        sinks=listeners[sinks],
        weight=np.bincount(net, load, len(first)).astype(np.float64),
        n_keys=n_keys,
    )
    return netlist, net, place
