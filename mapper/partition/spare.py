"""Time to keep free on cores that send spikes, which may have to wait for the slowest link."""

from dataclasses import replace

from spikeloom.mapper.backend.workloads import SPIKE_CAUTION
from spikeloom.mapper.partition.tariff import Ledger, Tariff
from spikeloom.targets import Target


def with_spare_time(tariff: Tariff, target: Target) -> Tariff:
    slots = SPIKE_CAUTION * target.link.board_slowdown / target.link.value_packet_rate
    waiting = max(slots * target.core.clock - target.costs.send_packet, 0)
    spare = {(Ledger.SPARE_CYCLES, ""): waiting * tariff.packets * tariff.is_spike}
    return replace(tariff, send=tariff.send | spare)
