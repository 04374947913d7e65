"""What to change, in words."""

import math

import numpy as np

from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.words import width_for
from spikeloom.results.schema.machine import RunReport
from spikeloom.targets import Target

_MARGIN = 1.1  # on the shortest clean tick: a slower run is not the same run


def for_delay(name: str, has_stage: bool) -> str:
    if has_stage:
        return (
            f"Use a shorter --dt: '{name}' passes through cores of its own, and a synapse pays for "
            "only one of the two hops."
        )
    return f"Give '{name}' a synapse: its tick of delay then pays for the hop between cores."


def for_all_delays(count: int) -> str:
    return (
        f"The ticks added to {count:,} connections do harm together. Give them synapses, or use a "
        "shorter --dt."
    )


def for_rounding(name: str, bits: int, learns: bool, target: Target) -> str:
    if not (longer := _longer(bits, target)):
        return f"'{name}' needs more than the {bits} weight bits that {target.name} has."
    if learns:
        return f"Use --weight-bits {longer}: '{name}' learns, so it has the whole model's."
    before, after = width_for(np.array([bits, longer]), target.formats.narrowest_weight)
    free = ", which take no more memory" if before == after else ""
    return f"Give '{name}' {longer}-bit weights{free}."


def for_fitting(nearest: float, fitted: float, is_enough: bool) -> str:
    found = f"with the same bits, the weights then cost about {fitted:.1f} x, not {nearest:.1f} x"
    return f"Use --rounding fitted: {found}." + " That alone is not enough." * (not is_enough)


def for_many_roundings(image: Image) -> list[str]:
    longer = _longer(image.neurons.weight_bits, image.target)
    return [f"Use --weight-bits {longer}, or mend only those that follow."] if longer else []


def for_all_rounding(ratio: float, bits: int, is_own: bool, image: Image) -> str:
    """`bits` is the shortest of the word lengths, and `is_own` if the model sets it."""
    found = f"Weights that are not named here cost {ratio:.1f} x together."
    if not (longer := _longer(bits, image.target)):
        return f"{found} They need more than the {bits} bits that {image.target.name} has."
    if is_own:
        return f"{found} Where the model sets weight_bits to {bits}, set {longer}."
    return f"{found} Use --weight-bits {longer}."


def for_ranges(run: RunReport, image: Image) -> list[str]:
    remedies = {
        "Values of '{}' were clipped, being far beyond the radius of what they feed. Scale them "
        "down, or raise that radius.": run.saturations_by_label,
        "Parameters of '{}' were clipped to their format. Make them less extreme.": (
            image.losses.saturated_parameters
        ),
        "The input through '{}' is far smaller than what it feeds can take. Give it a transform or "
        "a radius that suits its size.": run.rounded_inputs,
    }
    return [text.format(max(c, key=c.__getitem__)) for text, c in remedies.items() if c]


def for_arithmetic(image: Image) -> str:
    longer = _longer(image.neurons.weight_bits, image.target)
    if image.neurons.rules and longer:
        return (
            "The fixed weights are not the cause, but learnt ones may be. "
            f"Try --weight-bits {longer}."
        )
    if image.neurons.has_cells:
        return "The fixed weights are not the cause, so it is the cells' fixed-point states."
    point = image.target.formats.fraction_bits
    return (
        f"The weights are not the cause, so it is the fixed-point states, which resolve 2^-{point} "
        "of a signal's range. Give each ensemble a radius that suits its values."
    )


def for_packets(run: RunReport, host: Graph) -> str:
    shortest = run.cycle_timing and run.cycle_timing.shortest_clean_tick
    if not shortest:
        return "Packets are lost however slowly it runs. Check the target's faults and queues."
    scale = math.ceil(10 * _MARGIN * max(shortest / host.dt, run.time_scale) / host.time_scale) / 10
    return f"Use --time-scale {scale:g}, or a lower core.cpu_budget, so that packets come in time."


def _longer(bits: int, target: Target) -> int | None:
    """The next word length that fills its bytes, since memory is charged by the byte."""
    longer = min(8 if bits < 8 else 16 if bits < 16 else 32, target.formats.max_weight_bits)
    return longer if longer > bits else None
