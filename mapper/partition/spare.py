"""Time to keep free on cores that send spikes, which may have to wait for the slowest link."""

from dataclasses import replace

from spikeloom.mapper.backend.workloads import SPIKE_CAUTION
from spikeloom.mapper.partition.prices import Prices, Supply
from spikeloom.targets import Target


def with_spare_time(prices: Prices, target: Target) -> Prices:
    slots = SPIKE_CAUTION * target.link.board_slowdown / target.link.value_packet_rate
    waiting = max(slots * target.core.clock - target.costs.send_packet, 0)
    spare = {(Supply.SPARE_CYCLES, ""): waiting * prices.packets * prices.is_spike}
    return replace(prices, send=prices.send | spare)
