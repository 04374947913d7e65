"""What a machine's own software could not hold of a mapping that fits the hardware."""

import numpy as np

from spikeloom.mapper.backend.spike_prices import row_synapses
from spikeloom.mapper.ir.image import Image

# Of py-spinnaker2 0.8, second-hand, through aihpi/workshop-spinnaker2. They are for its usual LIF.
_NEURONS, _DATA_BYTES, _WEIGHT_BITS, _DELAY_TICKS = 256, 68 * 1024, 8, 8
_SYNAPSE_BYTES, _ROW_BYTES = 2, 24


def fit_notes(image: Image) -> list[str]:
    """Sentences to put beside the statement that it fits."""
    if image.target.family != "spinnaker2":
        return []
    program, placement, neurons = image.program, image.placement, image.neurons
    row_bytes = np.bincount(program.rows.core, _ROW_BYTES + _SYNAPSE_BYTES * row_synapses(image))
    segment, core, _ = program.pieces()
    is_neural = neurons.is_neural[program.segments.population[segment]]
    bits = max([neurons.weight_bits, *image.host.word_lengths.values()])
    delay = max(neurons.cells.depths.max(initial=0), program.channels.delay.max(initial=0))
    limits = (
        (image.loads.neurons.max(initial=0), _NEURONS, "neurons on a core"),
        (np.bincount(core, is_neural).max(initial=0), 1, "populations on a core"),
        (row_bytes.max(initial=0), _DATA_BYTES, "bytes of synapses on a core"),
        (bits, _WEIGHT_BITS, "bits in a weight"),
        (delay, _DELAY_TICKS, "ticks of delay"),
        (len(np.unique(placement.machine.board[placement.chip])), 1, "boards"),
    )
    beyond = [
        f"{used:,.0f} {what} (it allows {most:,})" for used, most, what in limits if used > most
    ]
    beyond += ["packets that carry values (it sends spikes)"] * (not program.sends.is_spike.all())
    if beyond:
        return [f"py-spinnaker2 could not hold this mapping, which has {', '.join(beyond)}."]
    return ["It is within py-spinnaker2's main limits, but its neuron models were not checked."]
