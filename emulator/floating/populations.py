"""The populations of a graph, laid out for the float kernels, with their state."""

from functools import partial
from typing import Any

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler.lanes import FLOAT_LANES, aligned_copy, aligned_zeros, padded
from spikeloom.emulator.floating.families import Family, Tables, finish_step, start_step, step_tuned
from spikeloom.emulator.floating.lif import Lif
from spikeloom.emulator.matrices import Matrices, spread, windows
from spikeloom.emulator.rendered import Shared, runs_of, step_stages
from spikeloom.emulator.rest import find_bounds
from spikeloom.emulator.runner import most_threads
from spikeloom.emulator.stages import Stage, Step
from spikeloom.mapper.ir.graph import Graph
from spikeloom.neurons import lif
from spikeloom.neurons.model import Role
from spikeloom.neurons.render.expressions import DRAWS, SEED, evaluate


class FloatPopulations:
    def __init__(self, graph: Graph, values: np.ndarray) -> None:
        populations, parameters = graph.populations, graph.parameters
        self._graph, size, dims, roles = graph, populations.size, populations.dims, graph.roles
        self._is_tuned, self._has_step = graph.is_tuned, (roles >= Role.NEURON) & ~graph.is_tuned
        watched = np.isin(np.arange(len(size)), [m.population for m in graph.monitors])
        watched |= self._has_step
        watch_start, start = (
            ragged.offsets(size * watched),
            ragged.offsets(padded(size, FLOAT_LANES)),
        )
        places = ragged.ranges(start[:-1], size)

        def by_neuron(values: np.ndarray) -> np.ndarray:
            return spread(values, places, aligned_zeros(start[-1], np.float64))

        matrices = Matrices(parameters.encoders, ragged.offsets(populations.n_encoders), size, dims)
        encoder_start = ragged.offsets(np.diff(start) * dims)
        encoders = aligned_zeros(encoder_start[-1], np.float64)
        for members, turned in matrices.by_shape(dims > 0):
            laid = np.pad(turned, ((0, 0), (0, 0), (0, -turned.shape[2] % FLOAT_LANES)))
            windows(encoders, laid[0].size)[encoder_start[members]] = laid.reshape(len(laid), -1)

        tuned = [model.tuned or (0,) * len(lif.Tuned._fields) for model in graph.models]
        own = lif.Tuned(*np.reshape(tuned, (-1, len(lif.Tuned._fields)))[populations.model].T * 1.0)
        voltage, recovery = (aligned_zeros(start[-1], np.float64) for _ in range(2))
        for model, neurons, columns in graph.by_model():
            if model.tuned:
                leak, *_, decay = model.tuned
                voltage[places[neurons]], owed = (parameters.columns[c] for c in columns.values())
                recovery[places[neurons]] = lif.recovery_for(owed, leak, decay) if owed.any() else 1
        height = graph.of_models(lambda model: model.height(graph.dt), float)
        can_rest = self._is_tuned & (own.floor == 0) & (populations.drive < 0)
        can_rest &= ~watched & ~graph.is_plastic
        current, output = np.zeros((2, watch_start[-1]))
        due = np.zeros((3, len(graph.cells.depths)))
        self.shared = Shared(
            current,
            due[0],
            due[1],
            due[2],
            output,
            parameters.columns[: None if self._has_step.any() else 0].copy(),
        )
        self._tables = Tables(
            is_linear=roles < Role.NEURON,
            size=size,
            dims=dims,
            drive=populations.drive,
            output=populations.output,
            neuron_start=start,
            input_start=ragged.offsets(populations.n_inputs),
            inputs=populations.inputs,
            row_start=ragged.offsets(populations.n_rows),
            rows=populations.rows,
            encoder_start=encoder_start,
            encoders=encoders,
            decoder_start=ragged.offsets(populations.n_decoders),
            decoders=aligned_copy(parameters.decoders),
            gain=by_neuron(parameters.gain),
            bias=by_neuron(parameters.bias),
            lif=Lif(
                own.decay.copy(),
                own.fresh_recovery.copy(),
                own.floor.copy(),
                height,
                voltage,
                recovery,
            ),
            watch_start=watch_start,
            last_current=current,
            last_output=output,
            values=values,
            rest=find_bounds(can_rest, matrices, parameters.bias, ragged.offsets(size)),
        )

    def steps(self, level: np.ndarray, threads: int | None) -> list[tuple[int, Step]]:
        """Each level that has populations, and what steps them."""
        t, steps = self._tables, []
        n_rows = np.diff(t.row_start)
        length = int(padded(np.max([t.size, t.dims, n_rows], initial=0) + 1))
        room = partial(aligned_zeros, most_threads(threads) * length)
        scratch = room(np.float64), room(np.float64), room(np.float64), room(np.int32)
        work = t.size * (3 + t.dims / 2 + n_rows / 10) + 100
        by_level = np.argsort(level, kind="stable")
        levels, first = np.unique(level[by_level], return_index=True)
        is_cell, draws = self._graph.is_cell, self._graph.of_models(lambda m: m.step.uses(*DRAWS))

        def stages(kernel: Any, members: np.ndarray) -> list[Stage]:
            return [Stage(kernel, Family(t, members, *scratch, length), work[members])][
                : len(members)
            ]

        for number, members in zip(levels.tolist(), np.split(by_level, first)[1:], strict=True):
            members = members[~is_cell[members]]
            is_tuned, stepped = self._is_tuned[members], members[self._has_step[members]]
            in_order: list[Step] = [
                stages(start_step, members[~is_tuned]) + stages(step_tuned, members[is_tuned]),
                self.stages(stepped[~draws[stepped]]),
                *(self._drawing(p) for p in stepped[draws[stepped]].tolist()),
                stages(finish_step, stepped),
            ]
            steps += [(number, step) for step in in_order]
        return steps

    def stages(self, populations: np.ndarray) -> list[Stage]:
        """That take these populations from their inputs in `shared` to their outputs there."""
        t, graph = self._tables, self._graph
        runs, unused = runs_of(populations, t.size, t.watch_start), np.zeros(len(t.size), np.int64)
        return step_stages(graph, runs, self.shared, unused, graph.dt) if len(populations) else []

    def _drawing(self, population: int) -> Step:
        """NumPy takes this step, so as to draw the numbers that Nengo would."""
        model, (first, last) = (
            self._graph.model_of(population),
            self._graph.column_start[population : population + 2],
        )
        seed = self.shared.columns[first + model.names.index(SEED)]
        rng = np.random.RandomState(int(seed) % 2**32)
        return partial(self._draw, population, slice(first, last), rng)

    def _draw(self, p: int, own: slice, rng: np.random.RandomState, tick: int) -> None:
        t, step = self._tables, self._graph.model_of(p).step
        columns, neurons = (
            self.shared.columns[own].reshape(t.size[p], -1).T,
            slice(*t.watch_start[p : p + 2]),
        )
        values = evaluate(step, {"current": t.last_current[neurons]}, [*columns.copy()], rng)
        t.last_output[neurons] = t.lif.height[p] * values[step.activity]
        for column, update in zip(columns, step.updates, strict=False):
            column[:] = values[update]

    def encoders(self, population: int) -> np.ndarray:
        """A (size, dims) view."""
        t = self._tables
        flat = t.encoders[t.encoder_start[population] : t.encoder_start[population + 1]]
        return flat.reshape(t.dims[population], -1).T[: t.size[population]]

    def state(self, quantity: str, p: int) -> tuple[np.ndarray, np.ndarray]:
        """A flat array, and the places in it of what a monitor watches."""
        t, neurons = self._tables, np.arange(self._tables.size[p])
        if quantity in ("input", "output"):
            kept = t.last_current if quantity == "input" else t.last_output
            return kept, t.watch_start[p] + neurons
        if self._is_tuned[p]:
            return t.lif.voltage, t.neuron_start[p] + neurons
        return self.shared.columns, self._graph.places(p, quantity)
