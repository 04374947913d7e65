"""What cycle timing found: where packets were lost, and how long the rest took."""

from collections import Counter

import numpy as np

from spikeloom.common import ragged
from spikeloom.emulator.counters import Timings
from spikeloom.emulator.cycle.fabric import Event
from spikeloom.emulator.cycle.host_packets import HOST_LABEL
from spikeloom.emulator.naming import core_name
from spikeloom.mapper.backend.memory.sizes import queue_sizes
from spikeloom.mapper.ir.durations import link_buffers
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.multicast import LOCAL, N_LINKS
from spikeloom.results.places import link_name
from spikeloom.results.schema.machine import Drop, LatencyBin, TimingReport
from spikeloom.results.usage import QUEUED, fullest

_CAUSES = {
    Event.BLOCKED: "blocked",
    Event.CUT_OFF: "the link failed",
    Event.UNROUTED: "no route",
    Event.UNSENT: "never sent",
    Event.OVERFLOWED: "queue full",
    Event.EXPIRED: "far too late",
}


def report_timing(
    image: Image, timings: Timings, queue_peaks: np.ndarray, shortest_tick: float | None
) -> TimingReport:
    target, edges = image.target, timings.latency_edges
    late = np.flatnonzero(timings.late_by_core).tolist()

    def core(number: int) -> str:
        return core_name(image, number)

    def link(number: int) -> str:
        return link_name(image, number)

    return TimingReport(
        shortest_clean_tick=shortest_tick,
        drops=_drops(image, timings),
        late_by_core={core(number): int(timings.late_by_core[number]) for number in late},
        reinjected_packets=timings.reinjected,
        queue_peaks=[
            fullest(QUEUED, queue_peaks, queue_sizes(image), core),
            fullest(
                "packets in a link's buffer",
                timings.link_peaks.ravel(),
                link_buffers(target, image.placement.machine),
                link,
            ),
        ],
        longest_latency=timings.longest_latency,
        latency_histogram=[
            LatencyBin(start=edges[i], end=edges[i + 1], packets=timings.latency_counts[i])
            for i in np.flatnonzero(timings.latency_counts)
        ],
    )


def send_connections(image: Image) -> list[list[str]]:
    """For each send, the user's connections that it carries. The host's packets come last."""
    program = image.program
    pairs = np.unique(
        program.subscription_sends() << 32 | program.rows.label[program.subscriptions.row]
    )
    bounds = ragged.group_offsets(pairs >> 32, len(program.sends.key))[1:-1]
    carried = np.split(pairs & 0xFFFFFFFF, bounds)[: len(program.sends.key)]
    return [*([image.host.labels[i] for i in labels] for labels in carried), [HOST_LABEL]]


def place_name(image: Image, kind: int, place: int) -> str:
    """Where an event of the network happened."""
    if kind in (Event.UNSENT, Event.OVERFLOWED, Event.EXPIRED):
        return core_name(image, place)
    chip, link = divmod(place, N_LINKS + 1)
    if link == LOCAL:
        return f"the router of {image.placement.machine.chip_name(chip)}"
    return link_name(image, N_LINKS * chip + link)


def _drops(image: Image, timings: Timings) -> list[Drop]:
    connections = send_connections(image) if timings.losses else []
    packets: Counter[tuple[int, int]] = Counter()
    carried: dict[tuple[int, int], Counter[str]] = {}
    for (kind, place, send), count in timings.losses.items():
        packets[kind, place] += count
        carried.setdefault((kind, place), Counter()).update(dict.fromkeys(connections[send], count))
    return [
        Drop(
            where=place_name(image, kind, place),
            cause=_CAUSES[Event(kind)],
            packets=count,
            connections=dict(carried[kind, place].most_common()),
        )
        for (kind, place), count in packets.most_common()
    ]
