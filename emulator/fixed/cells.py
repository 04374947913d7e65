"""One tick of each kind of cell, in fixed point. See `mapper/ir/cells.py` for the formats."""

from typing import Any

import numpy as np

from spikeloom.common.compiler import inlined
from spikeloom.emulator.fixed.arithmetic import clipped, shifted
from spikeloom.emulator.fixed.neurons import look_up
from spikeloom.emulator.kernels import widen
from spikeloom.mapper.ir.cells import FACTOR_BITS, LARGEST_STATE, STATE_BITS
from spikeloom.mapper.ir.neurons import Kind

_ONE_25TH = round(0.04 * 2**FACTOR_BITS)
_LARGEST_CONDUCTANCE, _LARGEST_SLOPE = 2**29 - 1, 2**31 - 1


@inlined
def update_cell(
    kind: int, cell: Any, state: Any, offset: int, due: tuple[int, int], table: np.ndarray
) -> tuple[bool, int]:
    """`due` is the input of each receptor. Tells whether it fires, and counts saturations."""
    acts_at_once = kind == Kind.DELTA_CELL.value or kind == Kind.IZHIKEVICH_CELL.value
    fires, saturations = False, _add_input(kind, cell, state, due) if acts_at_once else 0
    if state.waiting:
        state.waiting -= 1
    else:
        if kind == Kind.IZHIKEVICH_CELL.value:
            change, clips = _izhikevich(cell, state, offset)
        elif kind == Kind.CONDUCTANCE_CELL.value:
            change, clips = _conducted(cell, state, offset, table)
        else:
            total = _leak(cell, state) + _current(cell, state)
            total += widen(cell.excitation_lead) * state.excitation_rising
            total -= widen(cell.inhibition_lead) * state.inhibition_rising
            change, clips = shifted(total, FACTOR_BITS) + offset, 0
        voltage = state.voltage + change
        fires, saturations = voltage >= cell.threshold, saturations + clips
        saturations += voltage < -LARGEST_STATE
        state.voltage = cell.reset if fires else max(voltage, -LARGEST_STATE)
    if fires:
        state.waiting = cell.refractory
        state.recovery = clipped(widen(state.recovery) + cell.jump, LARGEST_STATE)
    return fires, saturations + (0 if acts_at_once else _add_input(kind, cell, state, due))


@inlined
def _leak(cell: Any, state: Any) -> int:
    return cell.leak * (widen(cell.rest) - state.voltage)


@inlined
def _current(cell: Any, state: Any) -> int:
    excitation = widen(cell.excitation_gain) * state.excitation
    return excitation - widen(cell.inhibition_gain) * state.inhibition


@inlined
def _izhikevich(cell: Any, state: Any, offset: int) -> tuple[int, int]:
    v, u = widen(state.voltage), widen(state.recovery)
    slope = shifted(shifted(v * _ONE_25TH, FACTOR_BITS) * v, STATE_BITS)
    slope += 5 * v + (140 << STATE_BITS) - u
    gap = clipped(shifted(cell.coupling * v, FACTOR_BITS), LARGEST_STATE) - u
    recovery = u + shifted(cell.leak * gap, FACTOR_BITS)
    state.recovery = clipped(recovery, LARGEST_STATE)
    total = cell.push * clipped(slope, _LARGEST_SLOPE) + _current(cell, state)
    clips = int(abs(slope) > _LARGEST_SLOPE) + int(abs(recovery) > LARGEST_STATE)
    return shifted(total, FACTOR_BITS) + offset, clips


@inlined
def _conducted(cell: Any, state: Any, offset: int, table: np.ndarray) -> tuple[int, int]:
    """Exact for the tick's mean conductances, so that it is stable however large they are."""
    up = shifted(widen(cell.excitation_gain) * state.excitation, FACTOR_BITS)
    down = shifted(widen(cell.inhibition_gain) * state.inhibition, FACTOR_BITS)
    clips = int(up > _LARGEST_CONDUCTANCE) + int(down > _LARGEST_CONDUCTANCE)
    up, down, v = min(up, _LARGEST_CONDUCTANCE), min(down, _LARGEST_CONDUCTANCE), state.voltage
    pull = up * (widen(cell.excitation_reversal) - v) + down * (widen(cell.inhibition_reversal) - v)
    change = shifted((_leak(cell, state) >> (FACTOR_BITS - STATE_BITS)) + pull, STATE_BITS) + offset
    leak = (widen(cell.leak) >> (FACTOR_BITS - STATE_BITS)) + up + down
    return shifted(change * look_up(table, min(leak | 1, _LARGEST_SLOPE)), FACTOR_BITS), clips


@inlined
def _add_input(kind: int, cell: Any, state: Any, due: tuple[int, int]) -> int:
    """Decay is rounded down, so that a state ends at 0 and does not stall above it."""
    (excitation, inhibition), clips = due, 0
    up = widen(cell.excitation_decay) * state.excitation
    down = widen(cell.inhibition_decay) * state.inhibition
    if kind == Kind.ALPHA_CELL.value:
        rising, sinking = widen(state.excitation_rising), widen(state.inhibition_rising)
        up, down = up + cell.excitation_rise * rising, down + cell.inhibition_rise * sinking
        rising = (cell.excitation_decay * rising >> FACTOR_BITS) + excitation
        sinking = (cell.inhibition_decay * sinking >> FACTOR_BITS) + inhibition
        state.excitation_rising = min(rising, LARGEST_STATE)
        state.inhibition_rising = min(sinking, LARGEST_STATE)
        excitation, inhibition = 0, 0
        clips = int(rising > LARGEST_STATE) + int(sinking > LARGEST_STATE)
    up, down = (up >> FACTOR_BITS) + excitation, (down >> FACTOR_BITS) + inhibition
    state.excitation, state.inhibition = min(up, LARGEST_STATE), min(down, LARGEST_STATE)
    return clips + int(up > LARGEST_STATE) + int(down > LARGEST_STATE)
