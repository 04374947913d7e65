"""Starting, running and ending a PyNN simulation."""

import math
import warnings
from pathlib import Path
from typing import Any

from pyNN import common
from pyNN.recording import get_io

from spikeloom.common.errors import InputError
from spikeloom.common.messages import suggestion
from spikeloom.jobs.precision import WordLengths, choose_precision
from spikeloom.mapper.frontends.pynn import simulator
from spikeloom.mapper.frontends.pynn.cell_types import CellType
from spikeloom.mapper.frontends.pynn.parameters import cells_on_a_core, checked
from spikeloom.mapper.frontends.pynn.simulator import PLANNED_RATE, state
from spikeloom.mapper.pipeline import MapOptions
from spikeloom.options import check_choice, check_seed, run_options
from spikeloom.pynn.running import Machine, ScriptRunner
from spikeloom.reports.report import Report
from spikeloom.targets import Target, load_target

# Other simulators' options that change nothing in a result.
_HARMLESS = "threads", "verbosity", "t_flush", "label", "n_chips_required", "n_boards_required"


def setup(
    timestep: float = 0.1,
    min_delay: float | str | None = "auto",
    max_delay: float | str | None = "auto",
    *,
    target: str | Path | Target = "spinnaker1",
    precision: str = "fixed",
    timing: str = "tick",
    weight_bits: int | None = None,
    rounding: str | None = None,
    word_lengths: WordLengths = None,
    seed: int = 0,
    time_scale_factor: float | None = None,
    spikes_per_second: float = PLANNED_RATE,
    progress_bar: bool = True,
    **others: Any,
) -> int:
    """Start a new network, with a `timestep` in ms.

    `target`, `precision`, `timing`, `weight_bits`, `rounding` and `word_lengths` are as for
    `spikeloom.Simulator`. `seed` is for Poisson sources, noise, and connectors with no `rng`.
    The machine is slowed by the
    `time_scale_factor`, which by default gives each step at least 1 ms. Cores are planned for
    neurons that fire `spikes_per_second`.
    """
    if not 1e-6 <= (dt := float(checked("setup()", "timestep", timestep))) <= 100:
        raise InputError(f"The timestep must be from 1e-6 to 100 ms, not {timestep!r}.")
    delays = min_delay or "auto", max_delay or "auto"
    try:
        common.setup(dt, delays[0], max_delay=delays[1], **others)
    except Exception as error:
        raise InputError(f"setup(): {error}") from None
    for name in sorted(others.keys() - _HARMLESS):
        warnings.warn(
            f"setup() ignores '{name}'.{suggestion(name, setup.__kwdefaults__ or ())}", stacklevel=2
        )
    scale = math.ceil(1 / dt - 1e-9) if time_scale_factor is None else time_scale_factor
    time_scale, rate = (
        run_options("tick", scale).time_scale,
        checked("setup()", "rate", spikes_per_second),
    )

    machine, seed = load_target(target), check_seed(seed)
    words = choose_precision(machine, weight_bits, rounding, word_lengths)
    mapping = MapOptions(words.weight_bits, seed, rounding=words.rounding)
    on_chip = check_choice("precision", precision, ("fixed", "float")) == "fixed"
    chip = Machine(machine, mapping, words.word_lengths, run_options(timing)) if on_chip else None
    own = ScriptRunner(chip, progress_bar)
    runner, imposed_seed = state.imposed or (own, None)
    if state.imposed and (state.running or state.segment_counter):
        runner.before_change("setup()")
    state.clear(runner, dt, seed if imposed_seed is None else imposed_seed)
    state.target = machine
    state.given_delays, state.time_scale, state.planned_rate = delays, time_scale, float(rate)
    return 0


def reset(annotations: dict[str, Any] | None = None) -> None:
    """Go back to time 0, with the start values and weights. Data goes on in a new segment."""
    state.runner.reset()
    common.build_reset(simulator)(annotations or {})


def end(compatible_output: bool = True) -> None:
    """Write the files that `record` was given. The data and the report can still be read."""
    if state.imposed:
        state.runner.before_reading()
    for population, variables, filename in state.write_on_end:
        population.write_data(get_io(filename), variables)
    state.write_on_end = []


def report() -> Report:
    """The mapping, and the run since the last `reset`. Before any run, it maps the network."""
    runner = state.runner
    runner.before_reading()
    return runner.report() if isinstance(runner, ScriptRunner) else Report()


def set_number_of_neurons_per_core(neuron_type: Any, max_permitted: Any) -> None:
    """Put no more than so many cells of a type, or of the type with that name, on one core."""
    if not isinstance(neuron_type, str | type):
        neuron_type = type(neuron_type)
    if neuron_type == "DelayExtension":  # sPyNNaker's cores for long delays, which we do without
        return
    names = sorted({cls.__name__ for cls in _descendants(CellType) if cls.__name__[0] != "_"})
    given = (
        [neuron_type] if isinstance(neuron_type, str) else [c.__name__ for c in neuron_type.__mro__]
    )
    if not (known := [name for name in given if name in names]):
        raise InputError(f"{given[0]} is not a cell type. These are: {', '.join(names)}.")
    state.change("set_number_of_neurons_per_core()", rewires=True)
    state.most_on_a_core[known[0]] = cells_on_a_core(max_permitted)


def _descendants(cls: Any) -> list[type]:
    return [each for child in cls.__subclasses__() for each in (child, *_descendants(child))]


run, run_until = common.build_run(simulator)
get_current_time, get_time_step, get_min_delay, get_max_delay, num_processes, rank = (
    common.build_state_queries(simulator)
)
