"""Which neurons' currents a core works out the slow way, in 64 bits, and what that costs.

It depends on the size of their inputs. The partitioner plans for likely ones, and the emulator
charges whatever larger ones add, or smaller ones save.
"""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.arm968.records import CONSTANTS
from spikeloom.mapper.backend.memory import sizes
from spikeloom.mapper.ir.graph import RuleKind
from spikeloom.mapper.ir.quantised import Neurons
from spikeloom.targets import Target
from spikeloom.targets.schema import Costs

# encode.c raises the sum of the inputs to bit 30, and its quick way must shift down by over 1.
_QUICK_BITS = 30 - 1


def unshifted_bits(neurons: Neurons, shapes: sizes.Shapes) -> np.ndarray:
    """By population: the `quick_bits` of a neuron with no shift and no boost."""
    room = np.where(neurons.populations.dims > 0, _QUICK_BITS - shapes.encoder_bits, 1000)
    return room.astype(np.int16)


def quick_bits(neurons: Neurons, shapes: sizes.Shapes) -> np.ndarray:
    """By neuron: the most bits that the sum of its inputs' sizes may have for the quick way."""
    numbers, populations = neurons.numbers, neurons.populations
    bits = np.repeat(unshifted_bits(neurons, shapes), populations.size) + numbers.encoder_shift
    return np.where(sizes.needs_exact(neurons), np.int16(-1), bits - numbers.boost)


def planned_share(neurons: Neurons, quick: np.ndarray, target: Target) -> np.ndarray:
    """By population, from its neurons' `quick_bits`.

    The sum of the inputs' sizes is taken to lie, evenly on a log scale, between 0.4 and 1.6 times
    the most that a unit vector can have.
    """
    dims, size = neurons.populations.dims, neurons.populations.size
    largest = target.formats.fraction_bits + np.log2(1.6 * np.sqrt(dims.clip(1)))
    chance = np.clip((np.repeat(largest.astype(np.float32), size) - quick) / 2, 0, 1)
    share = ragged.reduce_rows(np.add, chance, size) / size
    # The inputs of an inverse are all of an ensemble's activities, whose sum leaves no headroom.
    return np.where(neurons.has_rule(RuleKind.INVERSE), 1, share)


def cycles_each(neurons: Neurons, shapes: sizes.Shapes, costs: Costs) -> np.ndarray:
    """By population, for one neuron."""
    a_term = costs.exact_term + costs.unpack_decoder * (shapes.encoder_width < 8)
    return (costs.exact_current + a_term * neurons.populations.dims) * neurons.encodes


def scan_cycles(share: np.ndarray, size: np.ndarray, costs: Costs) -> np.ndarray:
    """For one neuron. If any of a block is among that share, the core looks through them all."""
    return costs.exact_scan * (1 - (1 - share) ** np.minimum(size, CONSTANTS["CHUNK"]))


def n_scans(neurons: Neurons) -> np.ndarray:
    """By population. A tuned step's currents are limited in one more."""
    return neurons.encodes * (1 + neurons.is_tuned)
