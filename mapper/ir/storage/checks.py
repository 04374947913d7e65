"""Check that an image's arrays agree with each other. The kernels trust every index in them."""

from collections.abc import Iterable

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.cells import Pairing, Plasticity
from spikeloom.mapper.ir.graph import QUANTITIES, RECURSIVE, Graph, Populations, RuleKind
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.routing_tables import CORE_BIT
from spikeloom.neurons.lif import LEAK_BITS, Tuned
from spikeloom.neurons.model import (
    MOST_COLUMNS,
    MOST_STATES,
    NeuronModel,
    Role,
)
from spikeloom.neurons.render.expressions import DUE
from spikeloom.neurons.render.integers import all_bounds, column_bounds
from spikeloom.targets.schema import Costs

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
    _holds(
        "host stages", all(m.role == Role.LINEAR and not (m.names or m.tuned) for m in graph.models)
    )
    signals += [populations.read_signals()[0], populations.written_signals()[0]]
    _within("host signals", np.concatenate(signals), graph.n_signals)
    _lengths("host stages", graph.parameters[:1], populations.n_encoders.sum())
    _lengths("host stages", graph.parameters[1:2], populations.n_decoders.sum())
    _lengths("host stages", graph.parameters[2:4], populations.size.sum())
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


def _check_model(model: NeuronModel) -> None:
    """Its step becomes code, so nothing but known operations and whole numbers may be in it."""
    counts = len(model.names), len(set(model.names)), len(model.columns)
    _holds("neuron models", min(counts) == max(counts) <= MOST_COLUMNS)
    _holds("neuron models", len(model.states) <= MOST_STATES and len(model.step.nodes) < 2**14)
    _holds(
        "neuron models",
        all(abs(c.bits or 0) <= 200 and -1e99 < c.least <= c.most < 1e99 for c in model.columns),
    )
    _holds("neuron models", {*model.costs, *model.spike_costs} <= Costs.model_fields.keys())
    _holds("neuron models", all(0 <= n < _ANY for n in (model.cycles, model.spike_cycles)))
    _holds("neuron models", Role.NEURON <= model.role != Role.SCHEDULE or not model.names)
    _holds("neuron models", model.role == Role.CELL or not any(map(model.step.reads, DUE)))
    _holds("neuron models", model.is_spiking or model.role <= Role.NEURON)
    all_bounds(model)
    if model.tuned:
        own = Tuned(*model.tuned)
        _holds(
            "neuron models", model.role == Role.NEURON and len(model.tuned) == 5 and counts[0] == 2
        )
        _holds("neuron models", model.fires_once and abs(own.floor) < _ANY and 0 <= own.shift < 31)
        _within("neuron models", np.array(own[:3]), (1 << LEAK_BITS) + 1)


def _check_neurons(image: Image) -> None:
    neurons, filters = image.neurons, image.filters
    populations, numbers = neurons.populations, neurons.numbers
    _check_populations(populations, len(neurons.models), len(image.host.labels))
    for model in neurons.models:
        _check_model(model)
    _lengths("neurons", [numbers.columns], neurons.column_start[-1])
    for model, _, places in neurons.by_model():
        for own, (least, most) in zip(places.values(), column_bounds(model), strict=True):
            _holds(
                "neurons", np.all((numbers.columns[own] >= least) & (numbers.columns[own] <= most))
            )
    _lengths("encoders", [numbers.encoders], populations.n_encoders.sum())
    _lengths("decoders", [numbers.decoders], populations.n_decoders.sum())
    _lengths("decoders", [numbers.decoder_shift], populations.n_rows.sum())
    per_neuron = "encoder_shift", "boost", "gain", "bias"
    _lengths("neurons", (getattr(numbers, name) for name in per_neuron), populations.size.sum())
    for rule in neurons.rules:
        p, lanes = rule.population, 2 if rule.kind == RuleKind.BCM else 1
        gates = populations.dims[p] if rule.kind in RECURSIVE else 1
        _holds("rules", p >= 0 and 0 <= rule.gate <= populations.n_inputs[p] - gates)
        _holds("rules", 0 <= rule.pre <= populations.n_inputs[p] - populations.dims[p])
        _holds("rules", 0 <= rule.lane <= populations.n_lanes[p] - lanes)
    _lengths("learnt weights", [numbers.learnt], populations.n_encoders[neurons.n_rules > 0].sum())
    for monitor in neurons.monitors:
        _holds("monitors", 0 <= monitor.population < len(populations.size))
        _holds(
            "monitors", monitor.quantity in QUANTITIES + neurons.model_of(monitor.population).states
        )
        if monitor.quantity not in ("encoders", "delta"):
            _lengths("monitors", [monitor.signals], populations.size[monitor.population])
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
    _holds("cells", cells.depths.shape == (size[is_cell].sum(), len(DUE)))
    _holds("cells", np.all(is_cell[1:] <= is_cell[:-1]))
    _lengths("cells", [cells.n_spikes, cells.forgetting], len(cells.depths))
    _within("cells", cells.n_spikes, _ANY)
    _lengths("cells", [cells.spike_ticks], cells.n_spikes.sum())
    receptors = np.repeat(neurons.of_models(lambda model: model.n_receptors, int), size * is_cell)
    _holds("cells", np.array_equal(np.sign(cells.depths), np.arange(len(DUE)) < receptors[:, None]))
    _within("cells", cells.depths.ravel(), 2**16)
    _holds("teams", not neurons.has_cells or np.all(program.team_size == 1))


def _check_cell_rows(image: Image) -> None:
    program, cells, rows = image.program, image.neurons.cells, image.program.cell_rows
    plastic, core = rows.plastic, program.rows.core[: len(rows.n_fixed)]
    _lengths("cell rows", rows[:2], len(program.rows.core) * bool(len(rows.n_fixed)))
    _holds("cell rows", rows.rules.shape[1] == len(Plasticity._fields))
    _within("cell rows", rows.rules.ravel(), _ANY)
    rules = Plasticity._make(rows.rules.T)
    _within("cell rows", np.asarray(rules.shift), 31)
    _within("cell rows", np.asarray(rules.pairing), len(Pairing))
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
    _holds("plastic synapses", np.all(cells.forgetting[plastic.cell] > 0))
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
