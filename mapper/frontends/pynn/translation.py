"""From the script's network to a graph."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.mapper.frontends.pynn.cell_types import MOST_EXPECTED, VARIABLES
from spikeloom.mapper.frontends.pynn.currents import Waveform
from spikeloom.mapper.frontends.pynn.parameters import checked
from spikeloom.mapper.frontends.pynn.populations import Population
from spikeloom.mapper.frontends.pynn.simulator import state
from spikeloom.mapper.frontends.pynn.synapse_types import halvings
from spikeloom.mapper.ir import cells as C
from spikeloom.mapper.ir.builder import GraphBuilder
from spikeloom.mapper.ir.graph import Graph, Monitor, Probe
from spikeloom.mapper.ir.host import Host, Step
from spikeloom.neurons.cell import RECEPTORS
from spikeloom.neurons.model import STRIDE, Role
from spikeloom.neurons.render.expressions import SEED

_RECEPTORS = "excitatory", "inhibitory", "excitatory2"
_BOARDS_CELLS, _BOARDS_RING_BITS = 256, 14  # on one of sPyNNaker's cores
_BUSIEST = 20.0  # ms: a list of spikes is planned for by its mean rate over its busiest such time


class Recorded(NamedTuple):
    """What a probe is for."""

    population: Population
    variable: str
    cells: np.ndarray


class Translation(NamedTuple):
    graph: Graph
    recorded: list[Recorded]  # by probe
    plastic: list[Any]  # the script's projections, in the order of the graph's learnt weights


def from_pynn(all_spikes: bool = False) -> Translation:
    """With `all_spikes`, those of every neuron are recorded, whether or not the script asks."""
    translator = _Translator()
    for population in state.populations:
        translator.add_population(population)
        translator.add_probes(population, all_spikes)
    for source in state.currents:
        translator.add_current(source)
    for projection in state.projections:
        translator.add_projection(projection)
    translator.share_traces()
    projections = tuple(translator.projections)
    counts = np.array([len(ticks) for ticks in translator.schedules], np.int32)
    cells = C.Cells(
        translator.depths,
        translator.forgetting,
        counts,
        ragged.join(translator.schedules, np.int32),
    )
    graph = replace(
        translator.builder.graph(),
        cells=C.with_projections(cells, projections),
        projections=projections,
        word_lengths=translator.word_lengths,
        time_scale=state.time_scale,
        expects_reinjection=state.is_spinnaker,
    )
    plastic = [projection for projection in state.projections if projection.shared]
    return Translation(graph, translator.recorded, plastic)


class _Translator:
    def __init__(self) -> None:
        self.builder = GraphBuilder(state.dt / 1000)
        self.depths, self.forgetting = (
            np.zeros((state.n_cells, 3), np.int32),
            np.zeros(state.n_cells),
        )
        self.schedules: list[np.ndarray] = []
        self.projections: list[C.Projection] = []
        self.word_lengths: dict[str, int] = {}
        self.recorded: list[Recorded] = []
        self._names = set[str]()
        self._learning: dict[
            int, list[tuple[int, Any]]
        ] = {}  # by population: ours and the script's
        sizes = np.array([population.size for population in state.populations], np.int64)
        self._owner, self._first = ragged.owners(sizes), ragged.offsets(sizes)
        self._driven = set(
            self._owner[ragged.join((own.cells for own in state.currents), np.int64)].tolist()
        )

    def add_population(self, population: Population) -> None:
        cell_type, p, number = population.celltype, population.parameters, len(self.builder.drafts)
        if state.is_changed and not state.running:  # else the mapping is kept, with its units
            population.units = cell_type.units_of(p)
        own = cell_type.fields(p, population.units[1])
        model = cell_type.model(own, number in self._driven)
        shares = cell_type.shares(p)
        for name, values in (population.start_values | population.imposed_values).items():
            if (column := VARIABLES[name]) in shares:  # it will decay before it first acts
                values = values / np.maximum(shares[column] * own[f"{column}_decay"], 1e-3)
            if column not in own or np.any(values):
                own[column] = np.abs(values) if column in (*RECEPTORS, "second") else values
        self.depths[self._first[number] : self._first[number + 1], : model.n_receptors] = 1
        if SEED in model.names:
            hint = population.annotations.get("seed")
            entropy = [state.seed, state.segment_counter, number] if hint is None else hint
            base = np.random.default_rng(entropy).integers(2**31)
            own[SEED] = (base + STRIDE * np.arange(population.size)) % 2**31
        schedules = [_ticks(population, times) for times in p.get("spike_times", ())]
        self.schedules += schedules or [np.zeros(0, np.int32)] * population.size

        by_type = (state.most_on_a_core.get(cls.__name__) for cls in type(cell_type).__mro__)
        most = population.most_on_a_core or next(filter(None, by_type), 0)
        model = replace(model, input_unit=population.units[0], most_on_a_core=most)
        draft = self.builder.population(self._label(population.label), model, population.size)
        draft.columns, draft.peak_rate = own, _planned_rate(population, model.role, own, schedules)
        self.builder.output(draft)

    def add_probes(self, population: Population, all_spikes: bool) -> None:
        """For the population that was added last."""
        builder, draft, recorder = self.builder, self.builder.drafts[-1], population.recorder
        first = self._first[draft.index]
        for variable in population.celltype.recordable:
            cells, is_spikes = recorder.cells(variable), variable == "spikes"
            if is_spikes and all_spikes and draft.model.role == Role.CELL:
                cells = first + np.arange(population.size)
            if len(cells):
                signals = builder.signals(population.size)
                builder.monitors.append(
                    Monitor(VARIABLES.get(variable, "output"), draft.index, signals)
                )
                label = self._label(f"{builder.labels[draft.label]}.{variable}")
                period = 1 if is_spikes else round(recorder.sampling_interval / state.dt)
                builder.probes.append(
                    Probe(label, signals[cells - first], cells.shape, period, is_spikes)
                )
                self.recorded.append(Recorded(population, variable, cells))

    def add_current(self, source: Any) -> None:
        if not len(source.cells):
            return
        builder, label = self.builder, self._label(source.label)
        outputs = builder.signals(source.waveform.size)
        start = partial(_start, source.waveform)
        builder.hosts.append(Host(label, np.zeros(0, np.int32), outputs, start=start))
        values, owner = np.broadcast_to(outputs, source.cells.shape), self._owner[source.cells]
        for number in np.unique(owner).tolist():
            own, unit = owner == number, state.populations[number].units[1]
            drive = builder.drive(builder.drafts[number])[source.cells[own] - self._first[number]]
            builder.connect(values[own], drive, label, 1 / unit)

    def add_projection(self, projection: Any) -> None:
        """One onto an assembly becomes one for each of its parts."""
        if not len(projection):
            return
        label, owner = self._label(projection.label), self._owner[projection.post_cells]
        if bits := projection.annotations.get("weight_bits"):
            self.word_lengths[self.builder.labels[label]] = int(bits)
        kind, name = projection.synapse_type, projection.receptor_type
        receptor = 0 if kind.receptor_types else _RECEPTORS.index(name)
        rule = kind.rule(projection.shared, name) if projection.shared else None
        bounds = np.append(np.flatnonzero(ragged.run_starts(owner)), len(owner)).tolist()
        for first, last in pairwise(bounds):
            start, target = projection.start[first : last + 1], projection.post_cells[first:last]
            arrays = projection.sources, projection.delay_ticks, projection.weights
            source, delay, weight = (array[start[0] : start[-1]] for array in arrays)
            where = label, int(owner[first]), receptor, target, start - start[0]
            self.projections.append(C.Projection(*where, source, delay, weight, rule))
            if rule:
                self._learning.setdefault(where[1], []).append(
                    (len(self.projections) - 1, projection)
                )

    def share_traces(self) -> None:
        """A cell keeps one history of spikes and dopamine for all its plastic synapses."""
        for number, members in self._learning.items():
            label = state.populations[number].label
            gates = [own for _, own in members if own.synapse_type.receptor_types]
            traces = set()
            for place, own in members:
                made = self.projections[place]
                if own not in gates and made.rule:
                    rule = (
                        gates[0].synapse_type.modulated(made.rule, gates[0].shared)
                        if gates
                        else made.rule
                    )
                    self.projections[place] = replace(
                        made, rule=rule, delay_slots=self._delay_slots(number, rule)
                    )
                    first = own.shared[own.synapse_type.timing_dependence.time_constants[1]]
                    traces.add(
                        (halvings(first), rule.cell_forgetting, rule.pairing == C.Pairing.NEST)
                    )
            if not traces:
                raise InputError(f"'{label}' has Neuromodulation, but no STDP for that to act on.")
            if len(traces) > 1 or any(gate.shared != gates[0].shared for gate in gates):
                raise InputError(
                    f"The plastic projections onto '{label}' must all have the same tau_minus, and "
                    "the same tau_y or dopamine, since each cell keeps one history of its spikes."
                )
            self.forgetting[self._first[number] : self._first[number + 1]] = traces.pop()[0]

    def _delay_slots(self, number: int, rule: C.Plasticity) -> int:
        """sPyNNaker has just enough bits for a population's longest delay. If that is a power of
        two, its rules take it for 0."""
        if rule.pairing == C.Pairing.NEST:
            return C.Projection.delay_slots
        model, size = self.builder.drafts[number].model, state.populations[number].size
        longest = max(
            int(p.delay.max(initial=1)) for p in self.projections if p.population == number
        )
        cells = min(size, model.most_on_a_core or _BOARDS_CELLS)
        wanted, *others = (
            max((n - 1).bit_length(), 1) for n in (longest, cells, model.n_receptors)
        )
        return 2 ** max(min(wanted, _BOARDS_RING_BITS - sum(others)), 0)

    def _label(self, name: str) -> int:
        """Scripts often give several things one label."""
        tried = (str(name) + f" #{n}" * (n > 1) for n in range(1, len(self._names) + 2))
        self._names.add(free := next(text for text in tried if text not in self._names))
        return self.builder.label(free)


def _start(waveform: Waveform, rng: np.random.RandomState) -> Step:
    return waveform.step


def _ticks(population: Population, times: Any) -> np.ndarray:
    """PyNN's spikes come at the end of a step, so one at time 0 waits for that of the first."""
    exact = np.ravel(times.value)
    if state.is_spinnaker:  # to the µs, so that 5.3 in single precision is still 5.3
        exact = np.floor(1000 * exact.astype(float) + 1e-6) / 1000
    ticks = np.sort(state.ticks_up(exact)).astype(np.int32)
    if not state.is_spinnaker:
        ticks = ticks.clip(1) - 1
    if np.any(ticks[MOST_EXPECTED:] == ticks[:-MOST_EXPECTED]):
        raise InputError(
            f"A cell of '{population.label}' has over {MOST_EXPECTED} spikes in a step."
        )
    return ticks


def _planned_rate(
    population: Population, role: Role, own: dict[str, Any], schedules: list[np.ndarray]
) -> float:
    """In Hz, as a mean over the cells."""
    hints = population.annotations
    for name in hints.keys() & {"max_rate", "spikes_per_second"}:
        return float(checked(f"'{population.label}'", "rate", hints[name]))
    if role == Role.GENERATOR:
        return population.celltype.mean_rate(population.parameters)
    if role == Role.SCHEDULE:
        ticks, width = np.sort(ragged.join(schedules, np.int64)), max(round(_BUSIEST / state.dt), 1)
        most = np.max(np.searchsorted(ticks, ticks + width) - np.arange(len(ticks)), initial=0)
        return 1000 * int(most) / (width * state.dt * population.size)
    if "rest" not in own:
        return state.planned_rate
    # Its own offset may drive a cell faster than that.
    goal = own["rest"] + own["offset"] / own["leak"]
    with np.errstate(all="ignore"):
        rise = np.log((goal - own["reset"]) / (goal - own["threshold"])) / own["leak"]
    rates = np.where(goal > own["threshold"], 1 / (own["refractory"] + np.fmax(rise, 1)), 0)
    return max(state.planned_rate, 1000 * float(rates.mean()) / state.dt)
