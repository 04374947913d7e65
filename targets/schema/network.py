"""Routers and links."""

from pydantic import Field

from spikeloom.common.quantities import Count, Cycles, Fraction, Hertz, PacketRate
from spikeloom.targets.schema.base import (
    DATASHEET,
    INSTRUCTIONS,
    MAX_ROUTER_ENTRIES,
    NO_FIGURE,
    REINJECTOR,
    SPINNMACHINE,
    Section,
    calibrated,
    estimated,
    published,
)

_LINKS = "Heathcote's link measurements, in network_tester"
_SATURATION = "Heathcote's measurements of saturation, in his thesis of 2016"
_SYMBOLS = "derived from the spike rate: a link sends 19 symbols in place of 11"


class Router(Section):
    entries: Count = published(1023, SPINNMACHINE, 1, MAX_ROUTER_ENTRIES)
    """The usable entries of a routing table."""
    clock: Hertz = published(400e6 / 3, "the boot default in spinnaker_tools", 1000, 10**11)
    """The speed of a router. The times of routers and links are in its cycles."""
    pipeline: Count = published(3, DATASHEET, 1, 64)
    """The cycles that a packet takes to pass through."""
    wait1: Cycles = published(240, "the boot default in spinnaker_tools", 0, 10**9)
    """How long a blocked packet waits for its own link."""
    wait2: Cycles = published(0, "the boot default in spinnaker_tools", 0, 10**9)
    """How long it then tries the emergency route round that link. 0 turns that off."""
    reinjection: bool = Field(
        default=False,
        json_schema_extra={"kind": "published", "source": "nengo_spinnaker loads none"},
    )
    """Whether dropped packets are sent again, by a program that takes a core of each chip."""
    reinjection_queue: Count = published(4096, REINJECTOR, 1, 2**16)
    """The packets that can wait to be sent again."""
    reinjection_period: Cycles = published(1333, f"derived from 10 us ({REINJECTOR})", 1)
    """The time between sending two of them."""
    latch_time: Cycles = estimated(100, INSTRUCTIONS)
    """The time that this program takes to read a dropped packet."""


class Link(Section):
    value_packet_rate: PacketRate = estimated(4.08e6, _SYMBOLS, 1, 10**12)
    """The packets with a payload that a link can carry each way."""
    spike_packet_rate: PacketRate = calibrated(7.05e6, _LINKS, 1, 10**12)
    """The same for packets without a payload."""
    buffer: Count = calibrated(4, _SATURATION, 1, 4096)
    """The packets that a link holds, at both ends together."""
    latency: Cycles = estimated(2, NO_FIGURE)
    """The time that a packet takes to arrive once it has been sent."""
    board_slowdown: Fraction = calibrated(2.56, _LINKS, 0.01, 10**6)
    """How many times slower a link between boards is."""
    board_buffer: Count = calibrated(32, _SATURATION, 0, 4096)
    """How many more packets a link between boards holds."""
    board_latency: Cycles = estimated(40, NO_FIGURE)
    """The latency that a link between boards adds."""
