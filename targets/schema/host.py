"""The way between the host computer and the machine."""

from spikeloom.common.quantities import BitRate, Bits, Seconds
from spikeloom.targets.schema.base import Section, estimated, published

_RIG_SCP = "measured with rig-scp, acknowledged and windowed"


class HostLink(Section):
    rate_in: BitRate = published(32.1e6, _RIG_SCP, 1, 10**15)
    """The data that the host can send into each Ethernet chip."""
    rate_out: BitRate = published(29.8e6, _RIG_SCP, 1, 10**15)
    """The data that each Ethernet chip can send to the host."""
    chip_rate: BitRate = estimated(9e6, "the least of 9 to 16 Mbit/s, second-hand", 1, 10**15)
    """The data that can pass each way between an Ethernet chip and any one other chip."""
    latency: Seconds = estimated(
        0.5e-3, "256 bytes at the 4 Mbit/s of one request at a time, in rig-scp", 0, 1
    )
    """The time to the host and back. With 0 the host is instant, however much it sends."""
    packet_bits: Bits = estimated(24, "a payload, less a sequence number", 0, 1024)
    """The host's data in each packet between chips. With 0 these packets load no link."""
