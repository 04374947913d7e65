"""Turn a program into a netlist: packets that go to the same cores share a net."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.ethernet import ethernet_chips
from spikeloom.mapper.backend.host_loops import needs_ethernet_chip
from spikeloom.mapper.backend.host_plan import Sides
from spikeloom.mapper.ir.image import Loads, Program
from spikeloom.mapper.layout import Netlist
from spikeloom.targets import Target


def make_netlist(
    target: Target, program: Program, loads: Loads, packets: np.ndarray, labels: tuple[str, ...]
) -> tuple[Netlist, np.ndarray, np.ndarray]:
    """The netlist, with weights in value packets a tick; each send's net; and its place in that.

    `packets` is what each send is planned to send a tick, and `labels` names the cores.
    """
    sends, subscription_send = program.sends, program.subscription_sends()
    listeners = program.rows.core[
        program.subscriptions.row[np.argsort(subscription_send, kind="stable")]
    ]
    listener_start = ragged.group_offsets(subscription_send, len(sends.core))

    numbers: dict[tuple[int, bool, bytes], int] = {}
    audiences = (listeners[a:b].tobytes() for a, b in pairwise(listener_start.tolist()))
    identities = zip(sends.core.tolist(), sends.is_spike.tolist(), audiences, strict=True)
    net = np.array(
        [numbers.setdefault(identity, len(numbers)) for identity in identities], np.int64
    )

    first, n_keys = np.unique(net, return_index=True, return_counts=True)[1:]
    place = np.empty(len(net), np.int64)
    place[np.argsort(net, kind="stable")] = ragged.ranges(np.zeros_like(n_keys), n_keys)
    sinks, sink_net = ragged.elements(listener_start, first)
    spike_length = target.link.value_packet_rate / target.link.spike_packet_rate
    load = packets * np.where(sends.is_spike, spike_length, 1)
    team = ragged.owners(program.team_size)
    netlist = Netlist(
        labels=labels,
        sdram=np.ceil(sum(loads.sdram.values())).astype(np.int64),
        same_chip=np.where(program.team_size[team] > 1, team, -1).astype(np.int32),
        source=sends.core[first],
        sink_start=ragged.group_offsets(sink_net, len(first)),
        sinks=listeners[sinks],
        weight=np.bincount(net, load, len(first)).astype(np.float64),
        n_keys=n_keys,
    )
    return netlist, net, place


def near_host(netlist: Netlist, sides: Sides, target: Target, dt: float) -> Netlist:
    """Put on an Ethernet chip the cores whose live values no other chip could take, if they fit."""
    crowded = (
        side.core[side.is_live]
        for side in (sides.sources, sides.recorders)
        if needs_ethernet_chip(target, dt, side.is_live.sum())
    )
    cores = np.unique(ragged.join(crowded, np.int64))
    if len(cores) == 0:
        return netlist
    machine, team = next(target.machines()), netlist.same_chip
    chip = np.bincount(ethernet_chips(target, machine)).argmax()
    moved = np.union1d(cores, np.flatnonzero((team >= 0) & np.isin(team, team[cores])))
    is_room = netlist.sdram[moved].sum() <= machine.sdram[chip]
    if len(moved) > machine.usable_cores[chip].sum() or not is_room:
        return netlist
    x, y = machine.xy[chip].tolist()
    return replace(netlist, locations=dict.fromkeys(cores.tolist(), (x, y)))
