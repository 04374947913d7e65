"""Which of a report's figures rest on figures of the target that are only estimates."""

from spikeloom.mapper.ir.image import Image

_WORK = ("costs.", "core.clock", "chip.sdram_rate")
_NETWORK = ("link.", "router.", "core.receive_")
_DEPENDS_ON = {  # for fields of the reports, how the names of the target's figures start
    "planned_cycles busiest_core core_slack overrun_cores": _WORK,
    "real_time timing_margin planned_shortest_tick shortest_clean_tick": (
        *_WORK,
        *_NETWORK,
        "host.",
    ),
    "dropped_packets late_packets longest_latency latency_histogram": (*_WORK, *_NETWORK),
    "busiest_link link_loads": ("link.value_packet", "link.spike_packet", "link.board_slowdown"),
    "planned_power mean_power energy power_by_part power": ("energy.", "costs.", "core.clock"),
    "host_limit_bits_per_second": ("host.rate_",),
    "host_paths host_keeps_up load_seconds": ("host.rate_", "host.chip_rate"),
    "host_latency": ("host.rate_", "host.chip_rate", "host.latency"),
    "sdram_seconds": ("chip.sdram",),
}


def estimates(image: Image) -> dict[str, list[str]]:
    """For each field that rests on any, the names of those figures."""
    estimated = [
        name for name, origin in image.target.provenance.items() if origin.kind == "estimated"
    ]
    estimated += sorted({f"costs.{m.name}" for m in image.neurons.models if m.is_estimated})
    return {
        field: figures
        for fields, starts in _DEPENDS_ON.items()
        if (figures := [name for name in estimated if name.startswith(starts)])
        for field in fields.split()
    }
