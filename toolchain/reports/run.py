"""Did it keep real time, and was anything lost?"""

from functools import partial

import numpy as np

from spikeloom.emulator.counters import Counters
from spikeloom.mapper.image import Image
from spikeloom.reports.places import core_name, fullest, fullest_link
from spikeloom.reports.schema import RunReport


def report_run(image: Image, counters: Counters) -> RunReport:
    ticks, name = max(counters.ticks, 1), partial(core_name, image)
    overrunning = np.flatnonzero(counters.overrun_ticks).tolist()
    tick_cycles = image.target.core.clock * image.host.dt
    return RunReport(
        timing="tick",
        ticks=counters.ticks,
        seconds=counters.ticks * image.host.dt,
        dropped_packets=sum(counters.dropped_packets.values()),
        late_packets=sum(counters.late_packets.values()),
        stray_packets=counters.stray_packets,
        overrun_cores=len(overrunning),
        saturations=sum(counters.saturations.values()),
        packets_per_tick=counters.packets_sent / ticks,
        packet_hops_per_tick=counters.link_packets.sum() / ticks,
        busiest_core=fullest(
            "cycles in a core's worst tick", counters.peak_cycles, tick_cycles, name
        ),
        busiest_link=fullest_link(image, counters.link_packets / ticks),
        dropped_by_connection=counters.dropped_packets,
        late_by_connection=counters.late_packets,
        saturations_by_label=counters.saturations,
        overrun_ticks_by_core={name(core): counters.overrun_ticks[core] for core in overrunning},
    )
