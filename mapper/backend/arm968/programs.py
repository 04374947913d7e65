"""What goes into each core's program, and how large that is. Nothing here needs the compiler.

Every program has the code that moves packets and filters values. The rest is in *parts*: a step
for each kind of model, and some features. A core is given only the parts that it needs.
"""

import hashlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.quantised import Neurons
from spikeloom.neurons.model import NeuronModel, Role
from spikeloom.neurons.render.expressions import DUE
from spikeloom.neurons.render.integers import all_bounds, is_word
from spikeloom.neurons.render.printing import in_c, when_firing

KEPT_FREE = 256
"""Bytes at the top of instruction memory, through which a board's monitor loads programs."""
COMMON_BYTES = 16_800
FEATURES = {  # the bytes of each, and the functions through which the common code reaches it
    "learning": (4_800, ("learn",)),
    "team": (1_400, ("share_sums", "share_inputs", "share_rows")),
    "cell_rows": (4_600, ("add_cell_spike", "remember_spike")),
}
_WRITTEN = {Role.LINEAR: ("step_linear", 100), Role.SCHEDULE: ("step_schedule", 200)}
_TUNED = "step_lif", 2_000
_LOOP, _WORD, _WIDE = (160, 12), (10, 2), (18, 4)
_OPERATIONS = {  # like those three: the most bytes, and cycles on the high side
    "number": (4, 0.5),
    "multiply": (24, 6),
    "saturate": (90, 8),
    "table": (110, 30),
    "quotient": (1_400, 120),
    "random": (100, 22),
    "poisson": (300, 60),
    "knuth": (260, 40),
}

_TEMPLATE = """#include "steps.h"

void STEP(Chunk *chunk) {{
    Piece *piece = chunk->piece;
    const int32_t *restrict words = (const int32_t *)(piece->model + 1);
    const int32_t *restrict currents = {currents};
    int32_t *restrict own = piece->columns + chunk->first * {width}, tick = core.step;
    int32_t *next = core.next_input, *out = scratch.activity, *end = out + chunk->size;
    do {{
        {body}
        *out++ = activity;
        own += {width};
    }} while (out != end);
    {ending}
}}
"""


class StepCode(NamedTuple):
    function: str
    n_bytes: int  # at most
    words: tuple[int, ...] = ()  # that follow its model's record
    source: str = ""  # unless it is in a file


class Contents(NamedTuple):
    """Of one program."""

    steps: tuple[StepCode | None, ...]  # by `step_numbers`, with None for those that it lacks
    features: tuple[str, ...]


@lru_cache(maxsize=1024)
def step_code(model: NeuronModel) -> StepCode:
    """A cell's columns are followed by its receptors' depths, and the address of its history."""
    if model.tuned:
        return StepCode(*_TUNED)
    if model.role < Role.NEURON or model.role == Role.SCHEDULE:
        return StepCode(*_WRITTEN.get(model.role, _WRITTEN[Role.LINEAR]))
    body, width, is_cell = in_c(model), len(model.columns), model.role == Role.CELL
    lines = ["int32_t current = *currents++;"] * model.step.reads("current") + list(body.lines)
    if is_cell:
        lines[:0] = (
            f"int32_t {name} = take_input(&next, ((uint16_t *)&own[{width}])[{half}]);"
            for half, name in enumerate(DUE[: model.n_receptors])
        )
        history = f"(History *)own[{words_a_neuron(model) - 1}]"
        lines.append(f"if (__builtin_expect(activity && {history}, 0)) remember_spike({history});")
    source = _TEMPLATE.format(
        currents="piece->drive + chunk->first" if is_cell else "scratch.current",
        width=words_a_neuron(model),
        body="\n        ".join(lines),
        ending="core.next_input = next;" * is_cell,
    )
    name = f"step_{hashlib.sha256(source.encode()).hexdigest()[:12]}"
    size = _LOOP[0] * (1 + is_cell) + sum(n_bytes for n_bytes, _ in _operations(model))
    return StepCode(name, size, body.words, source.replace("STEP", name))


def estimated_cycles(model: NeuronModel) -> tuple[float, int]:
    """Of a neuron in a tick, and more for each spike, from the operations of its step."""
    cycles, rare = [own for _, own in _operations(model)], when_firing(model.step)
    each = sum(cycles[number] for number in rare)
    return _LOOP[1] + sum(cycles) - each, round(each)


def _operations(model: NeuronModel) -> list[tuple[int, float]]:
    pairs = zip(model.step.nodes, all_bounds(model), strict=True)
    return [_OPERATIONS.get(node.op, _WORD if is_word(own) else _WIDE) for node, own in pairs]


def words_a_neuron(model: NeuronModel) -> int:
    return (
        len(model.columns)
        + 2 * (model.role in (Role.CELL, Role.SCHEDULE))
        + (model.n_receptors > 2)
    )


def step_numbers(neurons: Neurons) -> tuple[np.ndarray, list[StepCode]]:
    """By model, the number of its step among the image's distinct ones, and those."""
    codes = [step_code(model)._replace(words=()) for model in neurons.models]
    number = {code: place for place, code in enumerate(dict.fromkeys(codes))}
    return np.array([number[code] for code in codes], np.int32), list(number)


def features_needed(neurons: Neurons) -> dict[str, np.ndarray]:
    """Masks of the populations that need them. A team is a matter of the mapping."""
    return {"learning": neurons.n_rules > 0, "cell_rows": neurons.roles == Role.CELL}


def contents_by_core(image: Image) -> list[Contents]:
    neurons, program = image.neurons, image.program
    (numbers, codes), (segment, core, _) = step_numbers(neurons), program.pieces()
    population = program.segments.population[segment]
    holds = np.zeros((program.n_cores, len(codes) + len(FEATURES)), bool)
    computes = neurons.computes[population]
    holds[core[computes], numbers[neurons.populations.model[population[computes]]]] = True
    needs = {name: mask[population] for name, mask in features_needed(neurons).items()}
    needs["team"] = (program.team_size[ragged.owners(program.team_size)] > 1)[core]
    for place, name in enumerate(FEATURES, len(codes)):
        holds[core[needs[name]], place] = True
    distinct, which = np.unique(holds, axis=0, return_inverse=True)
    contents = [
        Contents(
            tuple(code if is_held else None for code, is_held in zip(codes, own, strict=False)),
            tuple(
                name for name, is_held in zip(FEATURES, own[len(codes) :], strict=True) if is_held
            ),
        )
        for own in distinct
    ]
    return [contents[number] for number in which.ravel()]
