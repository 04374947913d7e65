"""What a spike costs the core that fires it and a core that receives it.

The partitioner multiplies these by the planned rates, and the emulator by the spikes that come.
"""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.arm968.records import size_of
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.neurons import Kind
from spikeloom.mapper.ir.quantised import Neurons
from spikeloom.mapper.ir.words import decoder_widths, synapse_bytes, width_for
from spikeloom.targets import Target
from spikeloom.targets.schema import Costs


def firing_cycles(neurons: Neurons, target: Target) -> np.ndarray:
    """By population: to note one spike, and add it to the decoded rows."""
    costs, n_rows = target.costs, neurons.populations.n_rows
    is_packed = decoder_widths(neurons, target.formats.narrowest_weight) < 8
    decoding = ragged.reduce_rows(
        np.add, costs.decode_spike + costs.unpack_decoder * is_packed, n_rows
    )
    noting = costs.spike + costs.spike_time * (neurons.inner_kinds == Kind.LIF)
    noting += costs.poisson_spike * (neurons.kinds == Kind.POISSON_CELL)
    noting += costs.scheduled_spike * (neurons.kinds == Kind.SCHEDULED_CELL)
    noting += costs.plastic_history * neurons.remembers_spikes
    return (noting + decoding) * neurons.sends_spikes


def unpacking_cycles(costs: Costs, width: np.ndarray) -> np.ndarray:
    """What a synapse costs more than one that is stored as a whole word."""
    return costs.exponent * (width < 32) + costs.unpack_synapse * (width < 8)


def row_width(neurons: Neurons, target: Target) -> np.ndarray:
    """Of the mantissas in the rows that spikes fetch."""
    return width_for(neurons.synapse_bits, target.formats.narrowest_weight)


def row_cycles(image: Image) -> np.ndarray:
    """By row: to fetch and apply it once a spike's packet is received. A value's costs nothing."""
    costs, rows, of_cells = image.target.costs, image.program.rows, image.program.cell_rows
    unpacking = unpacking_cycles(costs, row_width(image.neurons, image.target))
    if not len(of_cells.n_fixed):
        cycles = costs.row_fetch + (costs.synapse + unpacking) * rows.n_synapses.astype(np.int64)
        return cycles * rows.is_spike
    cycles = (costs.cell_synapse + unpacking) * of_cells.n_fixed.astype(np.int64) + costs.cell_key
    cycles += costs.plastic_synapse * of_cells.n_plastic.astype(np.int64)
    cycles += costs.cell_row * (of_cells.n_fixed > 0) + costs.plastic_row * (of_cells.n_plastic > 0)
    return cycles * rows.is_spike


def row_bytes(image: Image) -> np.ndarray:
    """By row: what a spike moves from and to SDRAM, which is its key's entry and its synapses."""
    rows, of_cells = image.program.rows, image.program.cell_rows
    counts, rest = rows.n_synapses, np.array(size_of("SpikeKey"))
    if len(of_cells.n_fixed):
        counts = of_cells.n_fixed
        rest = size_of("CellKey") + 2 * size_of("PlasticSynapse") * of_cells.n_plastic
    synapses = np.ceil(synapse_bytes(row_width(image.neurons, image.target)) * counts)
    return (rest + synapses.astype(np.int64)) * rows.is_spike
