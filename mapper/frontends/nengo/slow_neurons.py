"""Stand-ins for LIF neurons that fire too slowly for fixed point.

A neuron whose period is many times `tau_rc` has a current only just above its threshold: by 5e-5
at 5 Hz, where a state's step is 3e-5. Its voltage spends most of the period closing in on the
threshold, in a way that hardly depends on the current. The stand-in sits that time out, as a
longer refractory period, and takes only the last `1 / zoom` of the way, magnified by `zoom`.
Its rates are within about 2% of the neuron's.
"""

import math
from typing import Any

import nengo
import numpy as np
from nengo.builder.ensemble import BuiltEnsemble

from spikeloom.common.user_code import user_code
from spikeloom.mapper.frontends.nengo.neuron_types import is_built_in, neuron_model
from spikeloom.mapper.frontends.nengo.specs import EnsembleSpec
from spikeloom.mapper.ir.graph import StandIn

_HALF_STEP = 2.0**-16  # of S16.15
_BAND = 4  # the ratio of one zoom to the next: a population has only one refractory period
_NOISE_TICKS = 200  # over which the size of any noise is taken


def stand_ins_for(
    spec: EnsembleSpec,
    built: BuiltEnsemble,
    noise: nengo.Process | None,
    dt: float,
    probed: tuple[str, ...],
) -> tuple[StandIn, ...]:
    """None, if the machine can run the ensemble as it is."""
    lif = getattr(spec.neuron_type, "base_type", spec.neuron_type)
    if not isinstance(lif, nengo.LIFRate):
        return ()
    # The best swing of the current: less is lost to rounding, and more spoils a stand-in.
    stalling_gap = _HALF_STEP / -math.expm1(-dt / lif.tau_rc)
    best = min(math.sqrt(2 * stalling_gap), 1 / 16)
    gain, bias = built.gain, built.bias
    swing = np.maximum(np.abs(gain), np.abs(bias - 1) / 2)
    swing[swing == 0] = best
    least = best / _BAND  # a zoom of one band would gain less than it costs
    if swing.min() < least and noise is not None:
        with user_code(f"{spec}.noise"):
            drawn = noise.run_steps(_NOISE_TICKS, len(swing), dt, np.random.RandomState(0))
        swing = np.maximum(swing, np.sqrt(np.mean(drawn**2)))
    if swing.min() >= least or not is_built_in(spec.neuron_type):
        return ()
    zooms = _BAND ** np.ceil(np.log(best / swing) / math.log(_BAND)).clip(0)
    excess = (bias - 1 + np.abs(gain)).clip(0) / 2  # typical, while it fires
    bands = ((float(zoom), np.flatnonzero(zooms == zoom)) for zoom in np.unique(zooms))
    return tuple(_stand_in(spec, own, zoom, excess[own].mean(), dt, probed) for zoom, own in bands)


def _stand_in(
    spec: EnsembleSpec,
    members: np.ndarray,
    zoom: float,
    excess: float,
    dt: float,
    probed: tuple[str, ...],
) -> StandIn:
    lif = getattr(spec.neuron_type, "base_type", spec.neuron_type)
    starts = {name: values[members] for name, values in spec.initial_state().items()}
    skipped = lif.tau_rc * math.log(zoom / (1 + (zoom - 1) * excess))
    settings: dict[str, Any] = {"tau_ref": lif.tau_ref + skipped}
    if isinstance(lif, nengo.LIF):
        settings["min_voltage"] = 1 - zoom * (1 - lif.min_voltage)
    if isinstance(lif, nengo.LIF) and zoom > 1:
        gap = zoom * (1 - starts["voltage"])
        starts["voltage"] = 1 - np.minimum(gap, 1)
        waiting = np.maximum(starts["refractory_time"], dt)
        starts["refractory_time"] = waiting + lif.tau_rc * np.log(np.maximum(gap, 1))
    if hasattr(lif, "inc_n"):
        settings |= {"tau_n": lif.tau_n, "inc_n": lif.inc_n * zoom}
        starts["adaptation"] = starts["adaptation"] * zoom
    magnified = _nengo_class(lif)(tau_rc=lif.tau_rc, amplitude=lif.amplitude, **settings)
    if lif is not spec.neuron_type:
        magnified = _nengo_class(spec.neuron_type)(magnified, amplitude=spec.neuron_type.amplitude)
    model, columns = neuron_model(magnified, dt, starts, {"rate_out"} & set(probed))
    return StandIn(members, model, zoom, 1.0, columns)


def _nengo_class(neuron_type: Any) -> Any:
    return next(cls for cls in type(neuron_type).__mro__ if cls.__module__ == "nengo.neurons")
