"""The populations of a graph, laid out for the float kernels, with their state."""

from functools import partial

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler.lanes import FLOAT_LANES, aligned_copy, aligned_zeros, padded
from spikeloom.emulator.floating.families import Family, Tables, step_others, step_plain_lif
from spikeloom.emulator.floating.firing import Firing
from spikeloom.emulator.floating.neurons import State, tabulate
from spikeloom.emulator.matrices import Matrices, spread, windows
from spikeloom.emulator.rest import find_bounds
from spikeloom.emulator.runner import most_threads
from spikeloom.emulator.stages import Stage, Step
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.neurons import FROM_RATES, Kind


class FloatPopulations:
    def __init__(self, graph: Graph, values: np.ndarray) -> None:
        populations, parameters = graph.populations, graph.parameters
        size, dims, model = populations.size, populations.dims, populations.model
        models = tabulate(graph.models, graph.dt)
        watched = np.isin(np.arange(len(size)), [m.population for m in graph.monitors])
        self._firing = {
            p: Firing(graph.models[model[p]], size[p], graph.dt)
            for p in np.flatnonzero(np.isin(graph.kinds, FROM_RATES)).tolist()
        }
        watched[list(self._firing)] = True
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

        self._is_cell = graph.is_cell
        self._is_plain_lif = (graph.kinds == Kind.LIF) & (models.tau_n == 0)[model]
        can_rest = self._is_plain_lif & (models.min_voltage == 0)[model] & (populations.drive < 0)
        can_rest &= ~watched & ~graph.is_plastic
        waits = parameters.refractory_time / np.repeat(models.tau_rc[model], size)
        self._tables = Tables(
            model=model,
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
            state=State(
                voltage=by_neuron(parameters.voltage),
                recovery=by_neuron(np.exp(np.minimum(waits, 700))),
                adaptation=by_neuron(parameters.adaptation),
            ),
            watch_start=watch_start,
            last_current=np.zeros(watch_start[-1]),
            last_output=np.zeros(watch_start[-1]),
            values=values,
            models=models,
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
        for number, members in zip(levels.tolist(), np.split(by_level, first)[1:], strict=True):
            is_lif, is_cell = self._is_plain_lif[members], self._is_cell[members]
            families = (step_others, members[~is_lif & ~is_cell]), (step_plain_lif, members[is_lif])
            step: Step = [
                Stage(kernel, Family(t, own, *scratch, length), work[own])
                for kernel, own in families
                if len(own)
            ]
            steps.append((number, step))
            steps += [(number, partial(self._fire, p)) for p in members if p in self._firing]
        return steps

    def _fire(self, p: int, tick: int) -> None:
        """The kernel has sent this population's rates. Its spikes go in the same places."""
        t = self._tables
        output = self._firing[p].step(self.state("rate_out", p), self.state("voltage", p))
        decoders = t.decoders[t.decoder_start[p] : t.decoder_start[p + 1]]
        rows = t.rows[t.row_start[p] : t.row_start[p + 1]]
        t.values[rows] = output @ decoders.reshape(len(output), len(rows))
        if t.output[p] >= 0:
            t.values[t.output[p] :][: len(output)] = output

    def encoders(self, population: int) -> np.ndarray:
        """A (size, dims) view."""
        t = self._tables
        flat = t.encoders[t.encoder_start[population] : t.encoder_start[population + 1]]
        return flat.reshape(t.dims[population], -1).T[: t.size[population]]

    def state(self, quantity: str, population: int) -> np.ndarray:
        """A view, except of the refractory time."""
        t = self._tables
        if quantity == "output" and population in self._firing:
            return self._firing[population].output
        if quantity in ("input", "rate_out", "output"):
            kept = t.last_current if quantity == "input" else t.last_output
            return kept[t.watch_start[population] : t.watch_start[population + 1]]
        neurons = slice(t.neuron_start[population], t.neuron_start[population] + t.size[population])
        if quantity == "refractory_time":
            return np.log(t.state.recovery[neurons]) * t.models.tau_rc[t.model[population]]
        return getattr(t.state, quantity)[neurons]
