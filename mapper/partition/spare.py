"""Time to keep free on cores that send or receive spikes, which come unevenly."""

from dataclasses import replace

import numpy as np

from spikeloom.mapper.backend.workloads import SPIKE_CAUTION
from spikeloom.mapper.ir.quantised import QuantisedGraph
from spikeloom.mapper.partition.tariff import Ledger, Tariff, cycles_of
from spikeloom.targets import Target

_SPARE = Ledger.SPARE_CYCLES, ""
_DEVIATIONS = 2.5  # by which a hard tick's spikes outnumber those expected
_MOST = 0.5  # of the work that a core expects from the spikes that it receives


def with_spare_time(tariff: Tariff, graph: QuantisedGraph, target: Target) -> Tariff:
    """A sender may wait for the slowest link, and a receiver may get more than its share."""
    costs, link, clock = target.costs, target.link, target.core.clock
    slots = SPIKE_CAUTION * link.board_slowdown / link.value_packet_rate * clock
    waiting = max(slots - costs.send_packet, 0) * tariff.packets * tariff.is_spike

    # A core that is full of such spikes gets n a tick, give or take the square root of n.
    synapses = np.bincount(graph.synapses.pre, minlength=graph.n_signals)[tariff.message >= 0]
    n = clock * graph.dt / np.maximum(costs.row_fetch + costs.synapse * synapses, 1)
    more = np.minimum(_DEVIATIONS / np.sqrt(n), _MOST) * tariff.is_spike
    return replace(
        tariff,
        send=tariff.send | {_SPARE: waiting},
        row=tariff.row | {_SPARE: more * cycles_of(tariff.row, tariff.n_messages)},
        synapse=tariff.synapse | {_SPARE: more * cycles_of(tariff.synapse, tariff.n_messages)},
    )
