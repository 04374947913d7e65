"""Check that an image's arrays agree with each other. The kernels trust every index in them."""

from collections.abc import Iterable

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.cells import FIELDS, VARIABLES, Plasticity
from spikeloom.mapper.ir.graph import QUANTITIES, RECURSIVE, Graph, Populations, RuleKind
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.neurons import SPIKE_SOURCES, TABULATED
from spikeloom.mapper.ir.quantised import MOST_SPIKES, RATE_TABLE_SIZE
from spikeloom.mapper.ir.routing_tables import CORE_BIT

_ANY = 2**31


def check_image(image: Image) -> None:
    """Raises ValueError, naming the first part that is out of step."""
    _check_host(image.host)
    for signals in image.boundary.to_machine, image.boundary.from_machine:
        _within("boundary", signals, image.host.n_signals)
    for recording in image.recordings:
        size = len(image.host.hosts[recording.host].outputs)
        _holds("recordings", recording.values.shape == (len(recording.ticks), size))
    _check_neurons(image)
    _check_program(image)
    _check_cells(image)
    _check_cell_rows(image)
    _check_placement(image)


def _check_host(graph: Graph) -> None:
    _holds("time step", 0 < graph.dt < np.inf and 0 <= graph.n_signals < _ANY)
    _holds("time scale", 0 < graph.time_scale < np.inf)
    edges, populations = graph.edges, graph.populations
    _lengths("host edges", edges, len(edges.pre))
    for column, limit in (edges.filter, len(graph.filters)), (edges.delay, _ANY):
        _within("host edges", column, limit)
    signals = [edges.pre, edges.post, graph.read_by_host(), *(h.outputs for h in graph.hosts)]
    _check_populations(populations, len(graph.models), len(graph.labels))
    _holds("host stages", not graph.is_cell.any())
    signals += [populations.read_signals()[0], populations.written_signals()[0]]
    _within("host signals", np.concatenate(signals), graph.n_signals)
    _lengths("host stages", graph.parameters[:1], populations.n_encoders.sum())
    _lengths("host stages", graph.parameters[1:2], populations.n_decoders.sum())
    _lengths("host stages", graph.parameters[2:], populations.size.sum())
    _holds("host filters", all(np.shape(f.rows) == (f.order + 1,) * 2 for f in graph.filters))
    labels = np.array([h.label for h in graph.hosts] + [p.label for p in graph.probes], np.int64)
    _within("host labels", labels, len(graph.labels))


def _check_populations(populations: Populations, n_models: int, n_labels: int) -> None:
    _lengths("populations", populations[:10], len(populations.size))
    _within("population labels", populations.label, n_labels)
    _within("population models", populations.model, n_models)
    for counts in populations.size, populations.n_rows, populations.n_lanes, populations.dims:
        _within("population sizes", counts, _ANY)
    _holds("population inputs", np.all(populations.dims <= populations.n_inputs))
    counted = populations.n_inputs, populations.n_rows, populations.n_lanes
    for flat, counts in zip(populations[10:], counted, strict=True):
        _lengths("population signals", [flat], counts.sum())


def _check_neurons(image: Image) -> None:
    neurons, filters = image.neurons, image.filters
    populations, numbers, constants = neurons.populations, neurons.numbers, neurons.constants
    _check_populations(populations, len(neurons.models), len(image.host.labels))
    _lengths("neuron constants", constants, len(neurons.models))
    _holds("neuron kinds", np.array_equal(constants.kind, [model.kind for model in neurons.models]))
    inner = [model.inner.kind for model in neurons.models]
    _holds("neuron kinds", np.array_equal(constants.inner_kind, inner))
    _within("neuron constants", constants.refractory_shift, 31)
    _within("neuron constants", constants.firing_shift, 63)
    _within("neuron constants", constants.most_spikes, MOST_SPIKES + 1)
    uses_table = np.isin(constants.inner_kind, TABULATED)
    _within("rate tables", constants.rate_table[uses_table], len(numbers.rate_tables))
    _holds("rate tables", numbers.rate_tables.shape[1:] == (RATE_TABLE_SIZE,))
    _lengths("encoders", [numbers.encoders], populations.n_encoders.sum())
    _lengths("decoders", [numbers.decoders], populations.n_decoders.sum())
    _lengths("decoders", [numbers.decoder_shift], populations.n_rows.sum())
    per_neuron = "encoder_shift", "boost", "gain", "bias", "voltage", "refractory", "adaptation"
    _lengths("neurons", (getattr(numbers, name) for name in per_neuron), populations.size.sum())
    for rule in neurons.rules:
        p, lanes = rule.population, 2 if rule.kind == RuleKind.BCM else 1
        gates = populations.dims[p] if rule.kind in RECURSIVE else 1
        _holds("rules", p >= 0 and 0 <= rule.gate <= populations.n_inputs[p] - gates)
        _holds("rules", 0 <= rule.pre <= populations.n_inputs[p] - populations.dims[p])
        _holds("rules", 0 <= rule.lane <= populations.n_lanes[p] - lanes)
    _lengths("learnt weights", [numbers.learnt], populations.n_encoders[neurons.n_rules > 0].sum())
    for monitor in neurons.monitors:
        _holds("monitors", monitor.quantity in QUANTITIES)
        _holds("monitors", 0 <= monitor.population < len(populations.size))
        _within("monitors", monitor.signals, image.host.n_signals)
    _within("filters", filters.order, _ANY)
    _lengths("filters", [filters.coefficients], ((filters.order + 1) ** 2).sum())
    _lengths("filters", [filters.shift], (filters.order + 1).sum())


def _check_program(image: Image) -> None:
    program, populations = image.program, image.neurons.populations
    segments, channels, rows = program.segments, program.channels, program.rows
    for name in "segments", "channels", "rows", "synapses", "subscriptions", "sends":
        table = getattr(program, name)
        _lengths(name, table, len(table[0]))
    _within("teams", program.team_size - 1, _ANY)
    _within("segments", segments.population, len(populations.size))
    _within("segments", segments.team, len(program.team_size), ascending=True)
    order = np.lexsort((segments.first, segments.population))
    first = ragged.offsets(populations.size)[segments.population] + segments.first
    tiled = np.array_equal(
        np.append(first[order], populations.size.sum()), ragged.offsets(segments.size[order])
    )
    inside = (segments.size > 0) & (
        segments.first + segments.size <= populations.size[segments.population]
    )
    _holds("segments", tiled and inside.all())
    _within("channels", channels.slot, segments.n_slots(populations).sum(), ascending=True)
    _within("channels", channels.filter, len(image.filters.order))
    _within("channels", channels.delay, _ANY)
    _within("rows", rows.core, program.n_cores, ascending=True)
    _within("rows", rows.n_synapses, _ANY)
    _within("rows", rows.label, len(image.host.labels))
    _lengths("synapses", program.synapses, rows.n_synapses.sum())
    _within("synapses", program.synapses.channel, len(channels.slot))
    _within("subscriptions", program.subscriptions.row, len(rows.core), ascending=True)
    _within("sends", program.sends.output, segments.n_outputs(populations).sum())
    _within("sends", program.sends.core, program.n_cores)
    _holds("subscriptions", np.isin(program.subscriptions.key, program.sends.key).all())
    loads = image.loads
    itemised = loads.cycles, loads.planned_cycles, loads.dtcm, loads.sdram
    _lengths("loads", [v for items in itemised for v in items.values()], program.n_cores)
    _lengths("loads", [loads.keys, loads.packets, loads.neurons], program.n_cores)


def _check_cells(image: Image) -> None:
    neurons, program, cells = image.neurons, image.program, image.neurons.cells
    size, is_cell = neurons.populations.size, neurons.is_cell
    _holds("cells", cells.numbers.shape == (size[is_cell].sum(), len(FIELDS)))
    _holds("cells", np.all(is_cell[1:] <= is_cell[:-1]))
    _lengths("cells", [cells.n_spikes], len(cells.numbers))
    _within("cells", cells.n_spikes, _ANY)
    _lengths("cells", [cells.spike_ticks], cells.n_spikes.sum())
    _within("cells", cells.records["rounds"], 2**8)
    _within("cells", cells.records["silence"], _ANY)
    is_neuron = np.repeat(~np.isin(neurons.kinds, SPIKE_SOURCES), size * is_cell)
    _holds("cells", np.array_equal(np.sign(cells.depths), np.column_stack([is_neuron] * 2)))
    _within("cells", cells.depths.ravel(), 2**16)
    _holds("teams", not neurons.has_cells or np.all(program.team_size == 1))
    for monitor in neurons.monitors:
        if is_cell[monitor.population]:
            _holds("monitors", monitor.quantity in ("output", *VARIABLES))
            _lengths("monitors", [monitor.signals], size[monitor.population])
        else:
            _holds("monitors", monitor.quantity not in VARIABLES[1:])


def _check_cell_rows(image: Image) -> None:
    program, cells, rows = image.program, image.neurons.cells, image.program.cell_rows
    plastic, core = rows.plastic, program.rows.core[: len(rows.n_fixed)]
    _lengths("cell rows", rows[:2], len(program.rows.core) * bool(len(rows.n_fixed)))
    _holds("cell rows", rows.rules.shape[1] == len(Plasticity._fields))
    _within("cell rows", rows.rules.ravel(), _ANY)
    _within("cell rows", rows.rules[:, -1], 31)
    team = program.segments.team[program.segments.of_cells(image.neurons)]
    lengths = np.bincount(team, cells.depths.sum(axis=1), program.n_cores)[core]
    for counts, columns in (rows.n_fixed, rows[2:4]), (rows.n_plastic, plastic[1:] + plastic[:1]):
        _within("cell rows", counts, _ANY)
        _lengths("cell rows", columns, counts.sum())
        _within("cell rows", columns[0], _ANY)
        _holds(
            "cell rows", np.all(ragged.reduce_rows(np.maximum, columns[0], counts, -1) < lengths)
        )
    _within("plastic synapses", plastic.cell, len(team))
    _holds("plastic synapses", np.all(cells.records["forgetting"][plastic.cell] > 0))
    _within("plastic synapses", plastic.rule, len(rows.rules))
    _within("plastic synapses", plastic.origin, len(plastic.origin))


def _check_placement(image: Image) -> None:
    placement = image.placement
    machine, tables = placement.machine, placement.tables
    n_chips, n_cores = machine.usable_cores.shape
    _lengths("machine", [machine.sdram, machine.router_entries, machine.board], n_chips)
    _holds("machine", machine.xy.shape == (n_chips, 2) and machine.neighbour.shape == (n_chips, 6))
    _within("links", machine.neighbour.ravel() + 1, n_chips + 1)
    _lengths("placement", [placement.chip, placement.number], image.program.n_cores)
    _within("placement", placement.chip, n_chips)
    _within("placement", placement.number, n_cores)
    _lengths("routing tables", [tables.start], n_chips + 1)
    _within("routing tables", tables.start, len(tables.key) + 1, ascending=True)
    _lengths("routing tables", [tables.mask], len(tables.key))
    entries, words = tables.route.shape
    _holds("routing tables", entries == len(tables.key) and 64 * words >= CORE_BIT + n_cores)


def _holds(what: str, condition: object) -> None:
    if not condition:
        raise ValueError(f"its {what} do not agree with the rest")


def _lengths(what: str, columns: Iterable[np.ndarray], length: int) -> None:
    _holds(what, all(column.shape == (length,) for column in columns))


def _within(what: str, indices: np.ndarray, limit: int, ascending: bool = False) -> None:
    _holds(what, indices.ndim == 1 and indices.dtype.kind in "iu")
    _holds(what, np.all((indices >= 0) & (indices < limit)))
    _holds(what, not ascending or np.all(indices[1:] >= indices[:-1]))
