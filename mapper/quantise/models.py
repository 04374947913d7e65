"""What the neurons of a model share, in fixed point: constants and tables of rates."""

import math

import numpy as np

from spikeloom.mapper.ir.cells import FACTOR_BITS, STATE_BITS
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.neurons import FROM_RATES, SPIKING, TABULATED, Kind, NeuronModel
from spikeloom.mapper.ir.quantised import (
    ADAPTATION_BITS,
    COEFFICIENT_BITS,
    LARGEST_LIF_STATE,
    MOST_SPIKES,
    RATE_STEP_BITS,
    RATE_TABLE_SIZE,
    Constants,
)
from spikeloom.mapper.quantise.rounding import LARGEST_INT32, LARGEST_SHIFT, Rounder

_LONGEST_REST = 2**15 - 1  # ticks


def activity_of(model: NeuronModel, dt: float, rounder: Rounder) -> tuple[float, float]:
    """What one unit of a neuron's activity is worth, and the largest activity that it can have."""
    if model.kind in FROM_RATES:
        expected = math.prod(activity_of(model.inner, dt, rounder)) * dt
        # Poisson counts have no bound, but pass this one less than once in 10**15 draws.
        spread = 8 * math.sqrt(expected) + 12 if model.kind == Kind.POISSON_SPIKING else 1
        return model.amplitude / dt, min(math.ceil(expected + spread), MOST_SPIKES)
    if model.kind == Kind.SPIKING_RECTIFIER:
        return model.amplitude / dt, math.ceil(rounder.largest_state / rounder.one * (1 + dt)) + 1
    if model.kind in SPIKING:
        return model.amplitude / dt, 1
    if model.kind in TABULATED:  # a sigmoid's table is added to as much again
        return model.amplitude / rounder.one, 2 * _rate_table(model, rounder.one)[-1]
    return model.amplitude / rounder.one, rounder.largest_state


def rate_tables(graph: Graph, rounder: Rounder) -> np.ndarray:
    tabulated = [model.inner for model in graph.models if model.inner.kind in TABULATED]
    tables = np.array([_rate_table(model, rounder.one) for model in tabulated], np.int32)
    return tables.reshape(-1, RATE_TABLE_SIZE)


def quantise_models(graph: Graph, rounder: Rounder) -> tuple[Constants, np.ndarray]:
    """Also gives each neuron's `refractory` at the start, whose format the constants fix."""
    labels = np.zeros(len(graph.models), np.int32)
    labels[graph.populations.model] = graph.populations.label
    rows = [
        _model_constants(model.inner, graph.dt, rounder)
        | _firing_constants(model, graph.dt, rounder)
        for model in graph.models
    ]
    inner = np.array([model.inner.kind for model in graph.models], np.int32)

    def column(name: str, largest: np.ndarray | int = LARGEST_INT32) -> np.ndarray:
        values = np.array([row.get(name, 0.0) for row in rows])
        return rounder.integers(values, largest, labels, name)

    largest_gain = np.where(np.isin(inner, SPIKING), 2**54, LARGEST_INT32)
    columns = {
        "refractory_ticks": column("refractory_ticks", _LONGEST_REST).astype(np.int32),
        "adaptation_gain": column("adaptation_gain", largest_gain),
        "firing_gain": column("firing_gain", np.minimum(largest_gain, 2**44)),
        "seed": column("seed", 2**32),
        "inner_kind": inner,
        "rate_table": (np.cumsum(np.isin(inner, TABULATED)) - 1).clip(0).astype(np.int32),
    }
    rest = {
        name: column(name).astype(np.int32) for name in Constants._fields if name not in columns
    }
    return _with_refractory_starts(graph, Constants(**columns, **rest), rounder)


def _firing_constants(model: NeuronModel, dt: float, rounder: Rounder) -> dict[str, float]:
    if model.kind not in FROM_RATES:
        return {"kind": model.kind}
    gain = math.ldexp(activity_of(model.inner, dt, rounder)[0] * dt, COEFFICIENT_BITS)
    shift = min(max(30 - math.frexp(gain)[1], 0), LARGEST_SHIFT)
    return {
        "kind": model.kind,
        "firing_gain": math.ldexp(gain, shift),
        "firing_shift": shift,
        "most_spikes": activity_of(model, dt, rounder)[1],
        "seed": model.seed,
    }


def _with_refractory_starts(
    graph: Graph, constants: Constants, rounder: Rounder
) -> tuple[Constants, np.ndarray]:
    """The constants with room for the longest wait, and each neuron's `refractory` at the start."""
    populations, is_lif = graph.populations, constants.inner_kind == Kind.LIF
    # Nengo counts a refractory time from the start of the tick that has just ended.
    waiting = np.flatnonzero(graph.parameters.refractory_time > graph.dt)
    ticks, part = np.divmod(graph.parameters.refractory_time[waiting] - graph.dt, graph.dt)
    owner = np.searchsorted(np.cumsum(populations.size), waiting, side="right")
    ticks = rounder.integers(ticks, _LONGEST_REST, populations.label[owner])
    model, longest = populations.model[owner], constants.refractory_ticks.astype(np.int64)
    np.maximum.at(longest, model, ticks)
    shift = (np.frexp((longest + 1) * constants.leak)[1] - COEFFICIENT_BITS).clip(0) * is_lif

    tau_rc = np.array([each.tau_rc for each in graph.models])[model]
    waking_leak = np.ldexp(-np.expm1((part - graph.dt) / tau_rc), COEFFICIENT_BITS - shift[model])
    refractory = np.zeros(populations.size.sum(), np.int32)
    refractory[waiting] = (ticks + 1) * (constants.leak >> shift)[model] - np.rint(waking_leak)
    return constants._replace(refractory_shift=shift.astype(np.int32)), refractory


def _model_constants(model: NeuronModel, dt: float, rounder: Rounder) -> dict[str, float]:
    one, coefficient = rounder.one, 2.0**COEFFICIENT_BITS
    row: dict[str, float] = {}
    if model.kind == Kind.LIF:
        leak = -math.expm1(-dt / model.tau_rc)
        ticks = math.floor(model.tau_ref / dt + 1e-9)
        waking = min((ticks + 1) * dt - model.tau_ref, dt)
        row.update(
            leak=leak * coefficient,
            waking_decay=math.exp(-waking / model.tau_rc) * coefficient,
            refractory_ticks=ticks,
            floor=max(model.min_voltage * one, -min(rounder.largest_state, LARGEST_LIF_STATE)),
        )
    elif model.kind == Kind.SPIKING_RECTIFIER:
        row.update(leak=dt * coefficient)
    elif model.kind == Kind.STEPPED:
        row.update(
            leak=model.decay * coefficient, reset=model.reset_voltage * one, subtract=model.subtract
        )
    elif model.kind == Kind.IZHIKEVICH:
        row.update(
            milliseconds=1000 * dt * 2.0**ADAPTATION_BITS,
            coupling=model.coupling * 2.0**ADAPTATION_BITS,
            recovery_rate=1000 * dt * model.tau_recovery * coefficient,
            recovery_jump=model.reset_recovery * one,
            reset=model.reset_voltage * one,
        )
    if model.tau_n:
        gain = model.inc_n * activity_of(model, dt, rounder)[0] * one
        row.update(
            adaptation_rate=dt / model.tau_n * coefficient,
            adaptation_gain=gain * 2.0**ADAPTATION_BITS,
        )
    return row


def _rate_table(model: NeuronModel, one: int) -> np.ndarray:
    """Rates in Hz as states, at currents that are spaced like floating-point numbers.

    Currents count from a LIF neuron's threshold; a sigmoid's, and its rates, from its middle.
    A conductance cell's table has the factor (1 - exp(-x)) / x for its whole leak x in a tick.
    """
    octave, step = np.divmod(np.arange(RATE_TABLE_SIZE), 1 << RATE_STEP_BITS)
    current = np.ldexp(1 + step / (1 << RATE_STEP_BITS), octave) / one
    if model.kind == Kind.CONDUCTANCE_CELL:
        leak = np.ldexp(current * one, -STATE_BITS)
        return np.rint(np.ldexp(-np.expm1(-leak) / leak, FACTOR_BITS))
    if model.kind == Kind.LIF_RATE:
        rates = 1 / (model.tau_ref + model.tau_rc * np.log1p(1 / current))
    else:
        share = 0.5 if model.kind == Kind.SIGMOID else 1.0
        rates = share * np.tanh(share * current) / model.tau_ref
    return np.minimum(np.rint(rates * one), LARGEST_INT32 // 2)
