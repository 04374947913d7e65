"""The migration from version 3, whose neurons were numbered kinds with one record for all.

Their settings make today's models, and their integers become those models' columns.
"""

from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.mapper.ir.cells import Plasticity
from spikeloom.mapper.ir.storage.codec import Arrays, encode
from spikeloom.mapper.ir.storage.format import MODEL
from spikeloom.neurons import exponential_cell, firing, izhikevich, lif, rectifier, spike_sources
from spikeloom.neurons.adaptation import adapting
from spikeloom.neurons.alpha_cell import alpha_cell
from spikeloom.neurons.conductance_cell import conductance_cell
from spikeloom.neurons.lif_rate import lif_rate
from spikeloom.neurons.model import CELLS, LINEAR, NeuronModel, Role, seeds_from
from spikeloom.neurons.render.expressions import SEED
from spikeloom.neurons.render.formats import to_integers
from spikeloom.neurons.render.integers import column_bounds
from spikeloom.neurons.sigmoid import sigmoid
from spikeloom.neurons.stepped import stepped
from spikeloom.targets import Target

_CELL_FIELDS = {  # in their order, by their bits below the point. A star stands for both receptors
    20: "voltage recovery * rest offset threshold reset jump *_reversal",
    24: "leak push coupling forgetting *_gain *_lead *_decay *_rise",
    30: "silence",
    0: f"refractory rounds {SEED} start stop *_depth",
}
_RULE_FIELDS = 7  # of `Plasticity`
_CELL_BITS = {
    name.replace("*", receptor): bits
    for bits, names in _CELL_FIELDS.items()
    for name in names.split()
    for receptor in ("excitation", "inhibition")
}
_CELLS: dict[str, Callable[[bool], NeuronModel]] = {
    "exponential_cell": exponential_cell.exponential_cell,
    "delta_cell": exponential_cell.delta_cell,
    "alpha_cell": alpha_cell,
    "conductance_cell": conductance_cell,
    "izhikevich_cell": izhikevich.izhikevich_cell,
    "poisson_cell": lambda is_driven: spike_sources.poisson_cell(),
    "scheduled_cell": lambda is_driven: spike_sources.SCHEDULED,
}
_WAYS = {
    "regular_spiking": firing.fire_regularly,
    "stochastic_spiking": firing.fire_by_chance,
    "poisson_spiking": firing.fire_as_poisson,
}


def from_3(image: dict[str, Any], arrays: Arrays) -> None:
    host, neurons = image["host"], image["neurons"]
    formats, dt = Target.model_validate(image["target"]).formats, host["dt"]
    constants, numbers, populations, old_cells = (
        {name: arrays[key] for name, key in neurons[part].items()}
        for part in ("constants", "numbers", "populations", "cells")
    )
    watched: dict[int, set[str]] = {}
    for monitor in neurons["monitors"]:
        old = neurons["models"][populations["model"][monitor["population"]]]
        if monitor["quantity"] == "adaptation" and "izhikevich" in (old["kind"], old["base"]):
            monitor["quantity"] = "recovery"
        watched.setdefault(monitor["population"], set()).add(monitor["quantity"])

    cells = dict(zip(_CELL_BITS, old_cells["numbers"].T, strict=True))
    start, one = ragged.offsets(populations["size"]), 2.0**formats.fraction_bits
    models: dict[NeuronModel, int] = {}
    chosen, columns = [], []
    for p, number in enumerate(populations["model"].tolist()):
        old, own = SimpleNamespace(**neurons["models"][number]), slice(start[p], start[p + 1])
        shift = int(constants["refractory_shift"][number])
        try:
            model = _model(
                old, dt, shift, watched.get(p, set()), bool(populations["drive"][p] >= 0)
            )
        except (ArithmeticError, AttributeError, InputError) as error:
            raise ValueError(f"a neuron model cannot be made of its settings ({error})") from None
        values: dict[str, Any]
        if model.role in CELLS:
            values = {
                name: np.ldexp(cells[name][own], -_CELL_BITS[name])
                for name in model.names
                if name in cells
            }
        else:
            adaptation, owed = (
                numbers["adaptation"][own] / one,
                np.ldexp(numbers["refractory"][own], shift - 30),
            )
            values = {
                "voltage": numbers["voltage"][own] / one,
                "owed": owed,
                "threshold": 1 + adaptation,
            }
            values |= {"adaptation": adaptation, "recovery": adaptation}
            if SEED in model.names:
                values[SEED] = seeds_from(old.seed, len(owed))
            if "refractory_time" in model.names:
                decay = np.exp(-dt / old.tau_rc)
                values["refractory_time"] = old.tau_rc * np.log(
                    lif.recovery_for(owed, 1 - decay, decay)
                )
        model = to_integers(model.holding(values), formats.state_bits, formats.fraction_bits)
        if model.tuned:
            names = "leak", "waking_decay", "refractory_ticks", "refractory_shift", "floor"
            model = replace(model, tuned=tuple(int(constants[name][number]) for name in names))
        table = np.zeros((start[p + 1] - start[p], len(model.names)), np.int32)
        for place, (name, bounds) in enumerate(zip(model.names, column_bounds(model), strict=True)):
            exact = np.ldexp(values.get(name, 0.0), model.columns[place].bits or 0)
            table[:, place] = np.rint(exact).clip(*bounds)
        chosen.append(models.setdefault(model, len(models)))
        columns.append(table.ravel())

    def put(record: dict[str, Any], name: str, values: Any) -> None:
        record[name] = f"new {len(arrays)}"
        arrays[record[name]] = np.asarray(values)

    neurons["models"], host["models"] = (encode([MODEL], own, "", {}) for own in (models, [LINEAR]))
    put(neurons["populations"], "model", np.array(chosen, np.int32))
    put(neurons["numbers"], "columns", ragged.join(columns, np.int32))
    put(neurons["cells"], "forgetting", cells["forgetting"])
    put(neurons["cells"], "depths", np.pad(old_cells["numbers"][:, -2:], ((0, 0), (0, 1))))
    rules = arrays[image["program"]["cell_rows"]["rules"]]
    more = len(Plasticity._fields) - _RULE_FIELDS
    put(image["program"]["cell_rows"], "rules", np.pad(rules, ((0, 0), (0, more))))
    put(host["populations"], "model", 0 * arrays[host["populations"]["model"]])
    put(host["parameters"], "columns", [])


def _model(old: Any, dt: float, shift: int, watched: set[str], is_driven: bool) -> NeuronModel:
    if old.kind in _CELLS:
        model = _CELLS[old.kind](is_driven)
        return replace(model, input_unit=old.input_unit, most_on_a_core=old.most_on_a_core)
    kind, amplitude = (
        (old.base, old.base_amplitude) if old.kind in _WAYS else (old.kind, old.amplitude)
    )
    shows_time = "refractory_time" in watched
    settings = old.tau_rc, old.tau_ref
    model = {
        "linear": lambda: LINEAR,
        "source": lambda: NeuronModel(Role.SOURCE),
        "recorder": lambda: NeuronModel(Role.RECORDER),
        "lif": lambda: lif.lif(dt, *settings, old.min_voltage, amplitude, shift, shows_time),
        "lif_rate": lambda: lif_rate(*settings, amplitude),
        "rectifier": lambda: rectifier.rectifier(amplitude),
        "spiking_rectifier": lambda: rectifier.spiking_rectifier(dt, amplitude),
        "stepped": lambda: stepped(dt, old.decay, old.reset_voltage, bool(old.subtract)),
        "sigmoid": lambda: sigmoid(old.tau_ref, False),
        "tanh": lambda: sigmoid(old.tau_ref, True),
        "izhikevich": lambda: izhikevich.izhikevich(
            dt, old.tau_recovery, old.coupling, old.reset_voltage, old.reset_recovery
        ),
    }[kind]()
    model = adapting(model, dt, old.tau_n, old.inc_n) if old.tau_n else model
    if old.kind not in _WAYS:
        return model
    return firing.firing(model, dt, _WAYS[old.kind], old.amplitude, "rate_out" in watched)
