"""What to change, in words that suit the model's front end."""

import math
from typing import Literal

import numpy as np

from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.words import width_for
from spikeloom.results.schema.machine import RunReport
from spikeloom.targets import Target

FrontEnd = Literal["nengo", "nir", "pynn"]

_MARGIN = 1.1  # on the shortest clean tick: a slower run is not the same run
_CLIPPED = {
    "nengo": "being far beyond the radius of what they feed. Scale them down, or raise that radius",
    "nir": "being far beyond the thresholds that they feed. Scale down the weights into it",
    "pynn": "being beyond what a cell's state can hold. Lower the weights or currents into it",
}
_ROUNDED = {
    "nengo": "Give it a transform or a radius that suits its size",
    "nir": "Scale it up, and the weights after it down",
    "pynn": "Make that current larger, or leave it out",
}


def for_synapse(name: str) -> str:
    return f"Give '{name}' a synapse, even synapse=0: its tick then pays for the hop between cores."


def for_delay(subject: str, seconds: float, dt: float | None, front_end: FrontEnd) -> str:
    """`dt` is a time step that was tried, and mends it."""
    if dt:
        return f"Use --dt {dt:g}: the ticks added to {subject} then do no harm."
    way = "a Delay node" if front_end == "nir" else "a longer synapse"
    return (
        f"The machine delays {subject} by up to {1000 * seconds:g} ms. The model must bear that "
        f"delay, so tune or train it with {way} there."
    )


def for_rounding(name: str, bits: int, longer: int, target: Target, front_end: FrontEnd) -> str:
    before, after = width_for(np.array([bits, longer]), target.formats.narrowest_weight)
    free = ", which take no more memory" if before == after else ""
    way = f"in Python, with word_lengths={{{name!r}: {longer}}}"
    if front_end == "nengo":
        way = f"after spikeloom.add_params(network), set network.config[it].weight_bits = {longer}"
    return f"Give '{name}' {longer}-bit weights{free}: {way}."


def for_learning(name: str, longer: int) -> str:
    return f"Use --weight-bits {longer}: '{name}' learns, so it has the whole model's."


def for_fitting(nearest: float, fitted: float, is_enough: bool) -> str:
    found = f"with the same bits, the weights then cost about {fitted:.1f} x, not {nearest:.1f} x"
    return f"Use --rounding fitted: {found}." + " That alone is not enough." * (not is_enough)


def for_all_weights(longer: int) -> str:
    return f"Use --weight-bits {longer}."


def for_other_rounding(ratio: float, longer: int, own_bits: int | None) -> str:
    """`own_bits` is the shortest word length, if the model sets it."""
    found = f"Weights that are not named here cost {ratio:.1f} x together."
    if own_bits:
        return f"{found} Where weight_bits is set to {own_bits}, set {longer}."
    return f"{found} {for_all_weights(longer)}"


def for_ranges(run: RunReport, image: Image, front_end: FrontEnd) -> list[str]:
    remedies = {
        f"Values of '{{}}' were clipped, {_CLIPPED[front_end]}.": run.saturations_by_label,
        "Parameters of '{}' were clipped to their format. Make them less extreme.": (
            image.losses.saturated_parameters
        ),
        f"The input through '{{}}' is far smaller than what it feeds. {_ROUNDED[front_end]}.": (
            run.rounded_inputs
        ),
    }
    return [text.format(max(c, key=c.__getitem__)) for text, c in remedies.items() if c]


def for_arithmetic(target: Target, front_end: FrontEnd) -> str:
    found = "Longer weights do not mend it, so the cause is the fixed-point states."
    if front_end != "nengo":
        return f"{found} If a neuron only just reaches its threshold, move that by 1%."
    return (
        f"{found} They resolve 2^-{target.formats.fraction_bits} of a signal's range, so give each "
        "ensemble a radius that suits its values."
    )


def for_timing(run: RunReport, host: Graph, front_end: FrontEnd) -> str:
    shortest = run.busiest_core.share * run.time_scale * host.dt * _MARGIN
    if run.cycle_timing and run.cycle_timing.shortest_clean_tick:
        shortest = run.cycle_timing.shortest_clean_tick
    elif run.board:
        return "Try a longer --time-scale. A run with --timing cycle shows where time is short."
    elif run.late_packets or run.dropped_packets:
        return "Packets are lost however slowly it runs. Check the target's faults and queues."
    whole = _MARGIN * max(shortest / host.dt, run.time_scale)
    in_script = f", or setup(time_scale_factor={math.ceil(whole)})" * (front_end == "pynn")
    scale = math.ceil(10 * whole / host.time_scale) / 10
    again = " Or map again with --activity DIR, where DIR holds this run." * bool(run.activity)
    return (
        f"Use --time-scale {scale:g}{in_script}, so that every core and packet is in time.{again}"
    )
