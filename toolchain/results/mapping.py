"""Does it fit, and where did it go?"""

from collections import Counter, defaultdict

import numpy as np

from spikeloom.emulator.cycle.dry_run import planned
from spikeloom.mapper.backend.host_plan import stored_inputs
from spikeloom.mapper.backend.spike_prices import synaptic_events
from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.multicast import follow_keys
from spikeloom.results import host as host_figures
from spikeloom.results.energy import power, three_figures
from spikeloom.results.estimates import estimates
from spikeloom.results.schema.machine import CoreReport, MappingReport, Port, Subnetwork
from spikeloom.results.usage import planned_link_packets, planned_usage, sdram_use
from spikeloom.results.vendor_software import fit_notes


def report_mapping(image: Image) -> MappingReport:
    placement, loads = image.placement, image.loads
    machine, chips = placement.machine, np.unique(placement.chip)
    packets, dt, scale = image.planned_packets(), image.host.dt, image.host.time_scale
    tick, origin = image.host.tick, dict(image.origin)
    plan = planned(image)
    link_packets = planned_link_packets(image, plan, follow_keys(image))
    passes = link_packets.sum(axis=(0, 1)) + np.bincount(image.short_sends(), packets, 2)
    cycles = loads.cycles | loads.planned_cycles
    events = synaptic_events(image, packets)
    parts = power(image, tick, np.sum(list(cycles.values())), passes, events)
    host, keeps_up = plan.host, plan.host_seconds <= tick
    margin = plan.margin(tick) if keeps_up else 0.0
    shortest = plan.shortest_tick(plan.host_seconds)
    inputs, input_rate = sdram_use(image, host)[1], stored_inputs(image, host)[1]
    room, rate = machine.sdram - host.image_bytes, input_rate + host.recorded_bits / 8

    def totals(itemised: dict[str, np.ndarray]) -> dict[str, int]:
        return {name: round(values.sum()) for name, values in itemised.items() if values.any()}

    return MappingReport(
        target=image.target.name,
        machine=f"{machine.width}x{machine.height}",
        planned_activity=origin.pop("activity", ""),
        remedies=origin.pop("remedies", "").splitlines(),
        origin=origin,
        dt=dt,
        time_scale=scale,
        weight_bits=image.neurons.weight_bits,
        word_lengths=image.host.word_lengths,
        rounding=image.losses.rounding,
        unfitted=image.losses.unfitted,
        neurons=round(loads.neurons.sum()),
        cores=image.program.n_cores,
        chips=len(chips),
        boards=len(np.unique(machine.board[chips])),
        largest_table=int(np.diff(placement.tables.start).max(initial=0)),
        real_time=margin >= REAL_TIME_MARGIN and (scale <= 1 or (shortest or np.inf) <= dt),
        timing_margin=margin,
        planned_shortest_tick=shortest,
        **host_figures.traffic(image, plan.paths, host.live_bits / tick),
        host_keeps_up=keeps_up,
        host_latency=float(host.answers.seconds.max(initial=0)),
        sdram_seconds=host_figures.sdram_seconds(room, rate / dt),
        load_seconds=host_figures.load_seconds(image, plan.paths, host.image_bytes + inputs),
        estimates=estimates(image),
        planned_hops_per_tick=float(link_packets.sum()),
        planned_power=sum(parts.values()),
        power_by_part=parts,
        power=three_figures(image, parts),
        fit_notes=fit_notes(image),
        limits=[use.fullest(image) for use in planned_usage(image, plan, link_packets).values()],
        dtcm_bytes=totals(loads.dtcm),
        sdram_bytes=totals(loads.sdram | {"stored inputs": inputs}),
        planned_cycles=totals(cycles),
        subnetworks=_subnetworks(image),
        ports=_ports(image),
        added_delays=image.added_delays,
        zeroed_weights=image.losses.zeroed_weights,
        saturated_parameters=image.losses.saturated_parameters,
        saturated_names=image.losses.saturated_names,
        core_details=_cores(image),
    )


def subnetwork_of(label: str) -> str:
    """The first part of a label. A connection belongs where it starts."""
    return label.split(" -> ")[0].split("/")[0]


def _pieces(image: Image) -> list[tuple[str, int, int, bool]]:
    """Each share of a population on a core: its label, core and size, and whether it is neurons."""
    segment, core, size = image.program.pieces()
    population = image.program.segments.population[segment]
    labels = [image.host.labels[label] for label in image.neurons.populations.label[population]]
    neural = image.neurons.is_neural[population].tolist()
    return list(zip(labels, core.tolist(), size.tolist(), neural, strict=True))


def _subnetworks(image: Image) -> list[Subnetwork]:
    """Cores and chips may be shared."""
    neurons: Counter[str] = Counter()
    cores: dict[str, set[int]] = defaultdict(set)
    for label, core, size, neural in _pieces(image):
        name = subnetwork_of(label)
        neurons[name] += size * neural
        cores[name].add(core)
    chip = image.placement.chip
    return [
        Subnetwork(
            label=name,
            neurons=count,
            cores=len(cores[name]),
            chips=len(set(chip[list(cores[name])])),
        )
        for name, count in neurons.most_common()
    ]


def _ports(image: Image) -> list[Port]:
    recorded = {recording.host: recording.length for recording in image.recordings}
    return [
        Port(
            label=image.host.labels[host.label],
            size_in=len(host.inputs),
            size_out=len(host.outputs),
            fed_by="constant"
            if host.constant is not None
            else "recording"
            if i in recorded
            else "code"
            if len(host.outputs)
            else "nothing",
            recorded_seconds=recorded.get(i, 0) * image.host.dt,
        )
        for i, host in enumerate(image.host.hosts)
    ]


def _cores(image: Image) -> list[CoreReport]:
    placement, loads = image.placement, image.loads
    holds: list[Counter[str]] = [Counter() for _ in placement.chip]
    for label, core, size, _ in _pieces(image):
        holds[core][label] += size

    def of(itemised: dict[str, np.ndarray], core: int) -> dict[str, int]:
        return {name: round(values[core]) for name, values in itemised.items() if values[core]}

    return [
        CoreReport(
            x=placement.machine.xy[placement.chip[core], 0],
            y=placement.machine.xy[placement.chip[core], 1],
            core=placement.number[core],
            holds=holds[core],
            cycles=of(loads.cycles | loads.planned_cycles, core),
            dtcm=of(loads.dtcm, core),
            sdram=of(loads.sdram, core),
        )
        for core in np.lexsort((placement.number, placement.chip)).tolist()
    ]
