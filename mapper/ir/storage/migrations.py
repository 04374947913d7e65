"""Bring an image of an earlier version up to date, one version at a time.

A step changes the manifest's `image` and the arrays in place. It spells out all that it needs to
know of its two versions, since the rest of the code will move on.
"""

from typing import Any

import numpy as np

from spikeloom.mapper.ir.storage.codec import Arrays
from spikeloom.mapper.ir.storage.old_neurons import from_3
from spikeloom.targets.schema import default_provenance


def migrate(version: int, image: dict[str, Any], arrays: Arrays) -> None:
    for step in _STEPS[version - 1 :]:
        step(image, arrays)
    sources = {origin["source"] for origin in image["target"]["provenance"].values()}
    if "carried over from SpiNNaker 1" in sources:
        image["target"].setdefault("family", "spinnaker2")
    # Figures of the target that no step has set take today's defaults.
    for name, origin in default_provenance().items() if _STEPS[version - 1 :] else ():
        image["target"]["provenance"].setdefault(name, origin.model_dump())


def _from_1(image: dict[str, Any], arrays: Arrays) -> None:
    """Some fields had other names, and kinds were numbers."""
    host, program = image["host"], image["program"]
    host["ports"], image["origin"] = host["hosts"], {}
    image["losses"].update(rounding="nearest", unfitted={})
    program["synapses"], program["subscriptions"] = program["taps"], program["receipts"]
    program["rows"]["n_synapses"] = program["rows"]["n_taps"]
    for recording in image["recordings"]:
        recording["port"] = recording["host"]
    kinds = {
        "models": "linear source recorder lif lif_rate rectifier spiking_rectifier stepped "
        "sigmoid tanh",
        "rules": "pes bcm oja voja",
    }
    for part, names in kinds.items():
        by_number = dict(enumerate(names.split()))
        for item in host[part] + image["neurons"][part]:
            item["kind"] = by_number.get(item["kind"], str(item["kind"]))
    _time_spikes(image["neurons"], host["dt"], arrays)
    _add_neuron_types(image, arrays)
    _add_figures(image["target"])


def _add_figures(target: dict[str, Any]) -> None:
    """What was not modelled costs nothing, so the machine is the one that it was mapped for."""
    target["mesh"]["one_board"] = target["mesh"]["shape"] == "grid"
    zero = "link.board_buffer energy.idle_board costs.dma_setup host.latency host.packet_bits"
    zero += " costs.exponent costs.unpack_synapse costs.unpack_decoder"
    unlimited = "host.rate_in host.rate_out host.chip_rate"
    figures = dict.fromkeys(zero.split(), 0) | dict.fromkeys(unlimited.split(), 1e15)
    for name, value in (figures | {"formats.narrowest_weight": 8}).items():
        section, figure = name.split(".")
        target.setdefault(section, {})[figure] = value
        source = "not modelled when this image was made"
        target["provenance"][name] = {"kind": "estimated", "source": source}
    # One price stood for every multiplication.
    costs, provenance = target["costs"], target["provenance"]
    costs["decode_spike"] = costs["multiply_add"]
    provenance["costs.decode_spike"] = provenance["costs.multiply_add"]
    for figure, cycles in ("spike_time", 45), ("interrupt", 30):  # estimates to match its others
        costs.setdefault(figure, cycles)
        provenance.setdefault(f"costs.{figure}", {"kind": "estimated", "source": source})


def _add_neuron_types(image: dict[str, Any], arrays: Arrays) -> None:
    """There were no Izhikevich neurons, and none that turn rates into spikes."""
    for model in image["host"]["models"] + image["neurons"]["models"]:
        model.update(base="linear", base_amplitude=1.0, seed=0)
        model.update(tau_recovery=0.0, coupling=0.0, reset_recovery=0.0)
    constants = image["neurons"]["constants"]
    arrays["unused"] = np.zeros_like(arrays[constants["kind"]])
    constants["inner_kind"] = constants["kind"]
    constants.update(dict.fromkeys(("milliseconds", "coupling", "recovery_rate"), "unused"))
    constants.update(dict.fromkeys(("recovery_jump", "firing_gain", "firing_shift"), "unused"))
    constants.update(most_spikes="unused", seed="unused")


def _time_spikes(neurons: dict[str, Any], dt: float, arrays: Arrays) -> None:
    """LIF neurons counted their refractory periods in whole ticks, and not in leak."""
    constants, populations = neurons["constants"], neurons["populations"]
    leak, ticks = (arrays[constants[key]].astype(np.int64) for key in ("leak", "refractory_ticks"))
    tau_rc, tau_ref = (
        np.array([model[key] for model in neurons["models"]], float)
        for key in ("tau_rc", "tau_ref")
    )
    waking = np.clip((ticks + 1) * dt - tau_ref, 0, dt) / tau_rc
    model = np.repeat(arrays[populations["model"]], arrays[populations["size"]])
    waiting = (arrays[neurons["numbers"]["refractory"]].astype(np.int64) - 1).clip(0)
    np.maximum.at(ticks, model, waiting)
    shift = (np.frexp((ticks + 1) * leak)[1] - 30).clip(0)
    arrays[neurons["numbers"]["refractory"]] = waiting * (leak >> shift)[model]
    is_lif = np.array([model["kind"] == "lif" for model in neurons["models"]], bool)
    added = {
        "waking_decay": np.rint(np.exp(-waking) * 2**30) * is_lif,
        "refractory_shift": shift * is_lif,
        "reset": arrays[constants["reset"]] * ~is_lif,
    }
    for key, values in added.items():
        constants[key] = f"image.neurons.constants.{key}"
        arrays[constants[key]] = values


def _from_2(image: dict[str, Any], arrays: Arrays) -> None:
    """There were no cells."""
    host, neurons = image["host"], image["neurons"]
    host["time_scale"] = 1.0
    for probe in host["probes"]:
        probe["counts_spikes"] = False
    for model in host["models"] + neurons["models"]:
        model.update(input_unit=1.0, most_on_a_core=0)
    shapes = {"none": (0,), "no cells": (0, 31), "no rules": (0, 7)}
    arrays.update({name: np.zeros(shape, np.int32) for name, shape in shapes.items()})
    neurons["cells"] = {"numbers": "no cells", "n_spikes": "none", "spike_ticks": "none"}
    plastic = dict.fromkeys(("cell", "place", "delay", "rule", "weight", "origin"), "none")
    rows = dict.fromkeys(("n_fixed", "n_plastic", "place", "weight"), "none")
    image["program"]["cell_rows"] = rows | {"plastic": plastic, "rules": "no rules"}


_STEPS = (_from_1, _from_2, from_3)
