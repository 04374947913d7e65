"""Count the cycles of a neuron model's step, by running its own loop on one simulated core."""

import numpy as np

from spikeloom.emulator.arm.processors import Processors, Program
from spikeloom.mapper.backend.arm968.build import build_runtime
from spikeloom.mapper.backend.arm968.programs import Contents, step_code, words_a_neuron
from spikeloom.mapper.backend.arm968.records import CONSTANTS, size_of
from spikeloom.mapper.backend.memory.pieces import model_record
from spikeloom.mapper.backend.memory.regions import Region, records
from spikeloom.neurons.model import NeuronModel

N_NEURONS = CONSTANTS["CHUNK"]
_TICKS, _HELD = 120, 20  # in all, and at each level of input


def count_cycles(
    model: NeuronModel, columns: np.ndarray, bias: np.ndarray, gain: np.ndarray, point: int
) -> tuple[float, float]:
    """For a neuron in a tick, and more for each spike. All is in integers, for N_NEURONS neurons,
    whose currents range over their biases plus and minus their gains."""
    code, dtcm = step_code(model), Region(CONSTANTS["DTCM_BASE"])
    runtime = build_runtime(Contents((code._replace(words=()),), ()))
    core = Processors([Program(runtime.code, runtime.functions)], dtcm=2**17)
    currents = dtcm.reserve("system", CONSTANTS["RUNTIME_BYTES"]) + CONSTANTS["SCRATCH_OFFSET"]
    own = np.zeros((N_NEURONS, words_a_neuron(model)), "<i4")
    own[:, : columns.shape[1]] = columns
    piece = records(
        "Piece",
        model=dtcm.add("", np.frombuffer(model_record(model, 0, 1 << point), np.uint8)),
        columns=dtcm.add("", own),
        drive=currents,
    )
    chunk = dtcm.add("", np.array([dtcm.end + 20, 0, N_NEURONS, 0, 0], "<u4"))
    dtcm.add("", piece)
    ring = dtcm.reserve("", size_of("Piece"))
    core.write(0, dtcm.start, dtcm.content().tobytes())

    rng, cycles, spikes = np.random.default_rng(0), np.zeros(_TICKS), np.zeros(_TICKS)
    for tick in range(_TICKS):
        if tick % _HELD == 0:
            level = (rng.uniform(-1, 1, N_NEURONS) + np.linspace(-1, 1, _TICKS)[tick]).clip(-1, 1)
        current = (bias + gain * level).clip(-(2**29) + 1, 2**29 - 1).astype("<i4")
        core.write(0, currents, current.tobytes())
        core.write(
            0, dtcm.start, records("Core", step=tick, next_input=ring, ring_end=dtcm.end).tobytes()
        )
        before = core.cores["now"][0]
        core.call(0, code.function, chunk)
        cycles[tick] = core.cores["now"][0] - before
        activity = core.read(0, currents + 4 * N_NEURONS, 4 * N_NEURONS)
        spikes[tick] = np.abs(np.frombuffer(activity, "<i4")).sum()
    has_slope = model.is_spiking and not model.is_signed and np.ptp(spikes) > 0
    each = max(round(np.polyfit(spikes, cycles, 1)[0]), 0) if has_slope else 0
    return round(float(np.quantile(cycles - each * spikes, 0.75)) / N_NEURONS, 1), each
