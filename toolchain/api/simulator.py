"""A drop-in for `nengo.Simulator` that runs the network on an emulated machine."""

import warnings
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import nengo
import numpy as np
from nengo.exceptions import ReadonlyError, SimulatorClosed, ValidationError

from spikeloom.api.simulation_data import DataByName, SimulationData
from spikeloom.common.copying import Frozen
from spikeloom.common.errors import InputError
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.jobs.activity import Activity, measured, read_activity
from spikeloom.jobs.inputs import Inputs, read_inputs, then_silent
from spikeloom.jobs.loading import ModelChoice, load_job, with_tick
from spikeloom.jobs.mapping import map_in_real_time
from spikeloom.jobs.ports import playing
from spikeloom.jobs.precision import WordLengths, choose_precision, with_word_lengths
from spikeloom.jobs.warming import warm_up
from spikeloom.loader import as_on_board, start_engine
from spikeloom.mapper.frontends.nengo import NengoFreezer, count_neurons, from_nengo
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.pipeline import MapOptions, require_room
from spikeloom.mapper.simplify import simplify
from spikeloom.options import check_choice, check_dt, check_seed, run_options
from spikeloom.reports.content import ReportContent, make_traces
from spikeloom.reports.report import Report
from spikeloom.results import Results, report_mapping, report_run
from spikeloom.results.schema.machine import MappingReport
from spikeloom.targets import Target, load_target
from spikeloom.terminal import progress_display


class Simulator:
    """Takes the place of `nengo.Simulator`, and runs the network on an emulated machine.

    It takes `dt`, `tick`, `reset`, `target`, `weight_bits`, `rounding`, `word_lengths`, `activity`
    and `progress_bar` as `map` does, and `timing` and `time_scale` as `MappedModel.run` does.
    It can be [copied or pickled](models.md#nodes-that-keep-state) at any time.

    Args:
        network: A Nengo network, or a NIR graph or its file.
        seed: The seed of random processes, and of the network too if that has none.
        precision: With "float", nothing is mapped, and you get Nengo's results faster.
        optimize: It is accepted because Nengo has it, and has no effect.
        inputs: An array or a file by port, with a row for each step. Zeros follow the last row,
            but a single row is held.
        board: The name or address of a [board](loading.md), which it holds until it is closed.

    Attributes:
        data: Gives a probe's samples, or the float parameters of an ensemble or a connection.
            For NIR it takes the name of an Output or a layer.
        dt: The length of a tick, in seconds.
        n_steps: The ticks so far.
        time: The seconds so far.
        closed: Whether `close` has been called.
    """

    def __init__(
        self,
        network: Any,
        dt: float = 0.001,
        seed: int | None = None,
        target: str | Path | Target = "spinnaker1",
        precision: str = "fixed",
        timing: str = "tick",
        weight_bits: int | None = None,
        progress_bar: bool = True,
        time_scale: float = 1.0,
        optimize: bool = True,
        *,
        rounding: str | None = None,
        word_lengths: WordLengths = None,
        activity: Activity = None,
        tick: float | None = None,
        reset: str | None = None,
        inputs: Inputs = None,
        board: str | None = None,
    ) -> None:
        self.closed, choice = True, ModelChoice(network, (), None, dt, reset, tick)
        if not (choice.is_nir or isinstance(network, nengo.Network)):
            kind = type(network).__name__
            raise InputError(f"The network must be a nengo.Network or a NIR graph, not {kind}.")
        choice.check_reset()
        self._dt = check_dt(dt)
        on_chip = check_choice("precision", precision, ("fixed", "float")) == "fixed"
        self._options = run_options(timing, time_scale, board=board)
        if board is not None and not on_chip:
            raise InputError('A board cannot run with precision="float".')
        machine = as_on_board(load_target(target), board)
        weights = choose_precision(machine, weight_bits, rounding, word_lengths)
        earlier = read_activity(activity)
        self.progress_bar, self.optimize = progress_bar, optimize
        self._title = choice.name

        own_seed = 0 if choice.is_nir else network.seed
        given = [check_seed(value) for value in (own_seed, seed) if value is not None]
        build_seed = given[0] if given else int(np.random.randint(2**31 - 1))
        self.seed = build_seed + 1 if seed is None else int(seed)
        if on_chip and not choice.is_nir:
            require_room(n_neurons := count_neurons(network), machine)
            warm_up(n_neurons)
        self._image: Image | None = None
        self._mapping: MappingReport | None = None
        with progress_display(bool(progress_bar)) as progress:
            self.data: Any
            if choice.is_nir:
                graph = load_job(choice, machine, progress).graph
                self.data = DataByName([graph.labels[probe.label] for probe in graph.probes])
            else:
                translation = from_nengo(network, self._dt, build_seed, on_chip, progress)
                graph = with_tick(simplify(translation.graph), tick)
                self.data = SimulationData(translation)
            self._graph = with_word_lengths(graph, weights.word_lengths)
            self._inputs = then_silent(read_inputs(graph, inputs, 1, "inputs"))
            if on_chip:
                options = MapOptions(weights.weight_bits, build_seed, rounding=weights.rounding)
                known = measured(self._graph, earlier) if earlier else None
                self._image = map_in_real_time(self._graph, machine, options, progress, known)
        self.closed = False
        self.reset()

    def __enter__(self) -> Self:
        self._require_open("re-open")
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __copy__(self) -> "Simulator":
        return _thawed(self._frozen(), self.data.without_records())

    def __deepcopy__(self, memo: dict[int, Any]) -> "Simulator":
        return _thawed(self._frozen(), self.data.without_records(memo))

    def __reduce__(self) -> tuple[Any, ...]:
        # The network's objects go to the caller's pickler, so probes pickled with it stay its keys.
        return _thawed, (self._frozen(portable=True), self.data.without_records())

    def _frozen(self, portable: bool = False) -> Frozen:
        freezer = NengoFreezer(portable)
        freezer.add_empty(self)  # a node may refer to its simulator
        uncopied = freezer.add({k: v for k, v in vars(self).items() if k not in ("data", "model")})
        if uncopied and not portable:
            warnings.warn(
                f"The copy shares a node's {type(uncopied[0]).__name__} object with the original, "
                "because it cannot be copied.",
                stacklevel=3,
            )
        return freezer.frozen()

    @property
    def dt(self) -> float:
        return self._dt

    @dt.setter
    def dt(self, value: float) -> None:
        raise ReadonlyError(attr="dt", obj=self)

    @property
    def n_steps(self) -> int:
        return self._engine.n_ticks

    @property
    def time(self) -> float:
        return self.n_steps * self._dt

    @cached_property
    def model(self) -> nengo.builder.Model:
        """What Nengo's builder makes of the network with the same seeds, for code that reads its
        `params`, `seeds` or `probes`. It is built when first asked for, and is never run."""
        if isinstance(self.data, DataByName):
            raise AttributeError("A NIR graph has no model in Nengo.")
        return self.data.build_in_nengo(self._dt)

    @property
    def report(self) -> Report:
        """The report of the mapping and the run so far. It is empty in float."""
        if not isinstance(self._engine, FixedEngine):
            return Report()
        image, counters = self._engine.image, self._engine.counters()
        run = report_run(image, counters) if self.n_steps else None
        self._mapping = self._mapping or report_mapping(image)
        data = [probe.data for probe in self._engine.probes]
        traces = partial(make_traces, image.host, self.n_steps, data)
        report = Results(mapping=self._mapping, run=run)
        return Report.of(ReportContent(self._title, report, image, traces))

    def run(self, time_in_seconds: float, progress_bar: bool | None = None) -> None:
        """Carry on from where the last call stopped."""
        if not 0 <= time_in_seconds < np.inf:
            message = f"Must be positive and finite (got {time_in_seconds:g})"
            raise ValidationError(message, attr="time_in_seconds")
        steps = int(np.round(float(time_in_seconds) / self._dt))
        if steps == 0:
            warnings.warn(f"{time_in_seconds} s is 0 timesteps, so nothing was run.", stacklevel=2)
        self.run_steps(steps, progress_bar)

    def run_steps(self, steps: int, progress_bar: bool | None = None) -> None:
        """Carry on for a number of ticks."""
        self._require_open("run")
        shown = self.progress_bar if progress_bar is None else progress_bar
        with progress_display(bool(shown)) as progress:
            self._engine.run(max(steps, 0), progress)

    def step(self) -> None:
        """Carry on for one tick."""
        self._require_open("run")
        self._engine.run(1)

    def trange(self, dt: float | None = None, sample_every: float | None = None) -> np.ndarray:
        """The times of the samples of a probe with this `sample_every`; `dt` is its old name."""
        if dt is not None:
            if sample_every is not None:
                raise ValidationError(
                    "Give `sample_every` only, not `dt` too.", attr="dt", obj=self
                )
            warnings.warn(
                "`dt` is deprecated: use `sample_every`.", DeprecationWarning, stacklevel=2
            )
            sample_every = dt
        period = 1 if sample_every is None else sample_every / self._dt
        steps = np.arange(1, self.n_steps + 1)
        return self._dt * steps[steps % period < 1]

    def reset(self, seed: int | None = None, inputs: Inputs = None) -> None:
        """Go back to the start, with the same mapping. A new `seed` changes random processes, and
        new `inputs` take the place of the old."""
        self._require_open("reset")
        if seed is not None:
            self.seed = check_seed(seed)
        if inputs is not None:
            self._inputs = then_silent(read_inputs(self._graph, inputs, 1, "inputs"))
        if hasattr(self, "_engine"):
            self._engine.close()
        if self._image is None:
            self._engine: FloatEngine = FloatEngine(playing(self._graph, self._inputs), self.seed)
        else:
            image = replace(self._image, host=playing(self._image.host, self._inputs))
            self._engine = start_engine(image, self.seed, self._options)
        self.data.read_from(self._engine.probes)

    def clear_probes(self) -> None:
        """Forget the samples so far."""
        for probe in self._engine.probes:
            probe.clear()

    def close(self) -> None:
        """End the simulation. `data` and `report` can still be read."""
        self.closed = True
        self._engine.close()

    def _require_open(self, action: str) -> None:
        if self.closed:
            raise SimulatorClosed(f"Cannot {action}: the simulator is closed.")


def _thawed(frozen: Frozen, data: SimulationData | DataByName) -> Simulator:
    simulator, attributes = frozen.thaw()
    vars(simulator).update(attributes, data=data)
    data.read_from(simulator._engine.probes)
    return simulator
