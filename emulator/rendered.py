"""Step neurons by kernels that are rendered from their models, in float or in integers."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import stage
from spikeloom.emulator import operations
from spikeloom.emulator.stages import Stage
from spikeloom.mapper.ir.neurons import HoldsNeurons
from spikeloom.neurons.render.expressions import INPUTS, Step
from spikeloom.neurons.render.printing import for_numba

Restarts = Mapping[str, np.ndarray]
"""By the name of a state, the cells in which it goes back to its start value."""

_CYCLES_A_NODE = 0.5
_TEMPLATE = """
def step(f, turn):
    tick = turn.tick
    for run in range(turn.first, turn.last):
        own, words = f.columns[f.column_start[run] :], f.words[f.word_start[run] :]
        first, height, saturations = f.first[run], f.height[run], 0
        {constants}
        for i in range(first, first + f.size[run]):
            at = (i - first) * {width}
            {body}
            f.activity[i] = activity{scaling}
        f.saturations[f.number[run]] += saturations
"""


class Shared(NamedTuple):
    """What the engine's other stages read and write. All but the last are by watched neuron."""

    current: np.ndarray
    due_excitation: np.ndarray  # this and the next two: only cells have them
    due_inhibition: np.ndarray
    due_second: np.ndarray
    activity: np.ndarray  # in float, the output
    columns: np.ndarray


class Runs(NamedTuple):
    """Each is some neighbouring neurons of a population."""

    population: np.ndarray
    offset: np.ndarray  # within it
    size: np.ndarray
    first: np.ndarray  # among the watched neurons
    number: np.ndarray  # where its saturations are counted


class _Tables(NamedTuple):
    current: np.ndarray
    due_excitation: np.ndarray
    due_inhibition: np.ndarray
    due_second: np.ndarray
    activity: np.ndarray
    columns: np.ndarray
    saturations: np.ndarray
    words: np.ndarray
    word_start: np.ndarray  # this and the rest: by run
    column_start: np.ndarray
    height: np.ndarray
    first: np.ndarray
    size: np.ndarray
    number: np.ndarray


def step_stages(
    neurons: HoldsNeurons, runs: Runs, shared: Shared, saturations: np.ndarray, dt: float
) -> list[Stage]:
    """One for each kernel. Models that differ only in their constants have the same."""
    used, which = np.unique(neurons.populations.model[runs.population], return_inverse=True)
    models, is_float = [neurons.models[number] for number in used], shared.columns.dtype == float
    made = [_rendered(model.step, len(model.columns), is_float) for model in models]
    words = ragged.join((np.array(words) for _, words in made), shared.columns.dtype.type)
    word_start = ragged.offsets(np.array([len(words) for _, words in made], np.int64))[which]
    p, height = runs.population, np.array([model.height(dt) for model in models], float)[which]
    column_start = neurons.column_start[p] + runs.offset * neurons.n_columns[p]
    columns = word_start, column_start, height, *(c.astype(np.int64) for c in runs[2:][::-1])
    word_start, column_start, height, number, first, size = columns
    stages = []
    for source in dict.fromkeys(source for source, _ in made):
        own = np.array([source == other for other, _ in made])[which]
        by_run = (c[own] for c in (word_start, column_start, height, first, size, number))
        work = size[own] * _CYCLES_A_NODE * source.count("\n") + 20
        stages.append(Stage(_compiled(source), _Tables(*shared, saturations, words, *by_run), work))
    return stages


def runs_of(populations: Sequence[int] | np.ndarray, size: np.ndarray, first: np.ndarray) -> Runs:
    """Of these populations, short enough for threads to share. The arrays are of all."""
    own, longest = np.asarray(populations, np.int64), 256
    counts = -(-size[own] // longest)
    p, offset = np.repeat(own, counts), longest * ragged.ranges(0 * counts, counts)
    return Runs(p, offset, np.minimum(size[p] - offset, longest), first[p] + offset, p)


def carry_on(
    neurons: HoldsNeurons, columns: np.ndarray, new: np.ndarray, restarts: Restarts
) -> None:
    """Give running cells their new parameters, and those start values that a script has set."""
    for model, cells, places in neurons.by_model():
        for name, own in places.items():
            own = own[np.isin(cells, restarts.get(name, ()))] if name in model.states else own
            columns[own] = new[own]


@lru_cache(maxsize=256)
def _rendered(step: Step, width: int, is_float: bool) -> tuple[str, tuple[Any, ...]]:
    body = for_numba(step, is_float)
    constants = (f"k{j} = words[{j}]" for j in range(body.first_constant, len(body.words)))
    inputs = [f"{name} = f.{name}[i]" for name in INPUTS[:-1] if step.reads(name)]
    source = _TEMPLATE.format(
        constants="; ".join(constants),
        width=width,
        body="\n            ".join([*inputs, *body.lines]),
        scaling=" * height" * is_float,
    )
    return source, body.words


@cache
def _compiled(source: str) -> Any:
    names = vars(operations) | {"__name__": __name__}
    exec(source, names)
    function: Any = names["step"]
    function.__qualname__ = f"step_{hashlib.sha256(source.encode()).hexdigest()[:20]}"
    kernel = stage(function)
    kernel.__reduce_ex__ = lambda protocol: (_compiled, (source,))  # no import leads to it
    return kernel
