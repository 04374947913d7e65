"""What each piece of a core's work costs. `benchmarks/measure_prices.py` writes the figures."""

from typing import Any

from spikeloom.common.quantities import Cycles, MeanCycles
from spikeloom.targets.schema.base import RUNTIME, Section, measured


def _counted(cycles: float) -> Any:
    return measured(cycles, RUNTIME)


class Costs(Section):
    """CPU cycles. docs/targets.md says what each is paid for.

    Those that the emulator adds up as packets and spikes come are whole numbers.
    """

    tick: MeanCycles = _counted(296)
    population: MeanCycles = _counted(278)
    neuron_block: MeanCycles = _counted(88.7)
    # Packets
    receive_packet: Cycles = _counted(51)
    interrupt: Cycles = _counted(17)  # the part of that which queues the packet
    send_packet: Cycles = _counted(47)
    play: MeanCycles = _counted(22.8)
    # Synapses
    value_row: MeanCycles = _counted(56.7)
    tap: MeanCycles = _counted(21.5)
    row_fetch: Cycles = _counted(261)
    synapse: Cycles = _counted(21)
    exponent: Cycles = _counted(2)
    unpack_synapse: Cycles = _counted(8)
    # Filters
    channel: MeanCycles = _counted(56.1)
    slot: MeanCycles = _counted(16.2)
    delay: MeanCycles = _counted(27.4)
    filter: MeanCycles = _counted(96.5)
    long_filter: MeanCycles = _counted(109)
    filter_row: MeanCycles = _counted(20.3)
    filter_term: MeanCycles = _counted(16.5)
    # Currents
    encoder_input: MeanCycles = _counted(6.14)
    encoded_block: MeanCycles = _counted(279)
    encoded_neuron: MeanCycles = _counted(11)
    multiply_add: MeanCycles = _counted(3.8)
    long_multiply_add: MeanCycles = _counted(0.87)
    unpack_encoder: MeanCycles = _counted(1.35)
    plain_bias: MeanCycles = _counted(24.1)
    drive: MeanCycles = _counted(28.7)
    short_state: MeanCycles = _counted(9.93)
    exact_current: MeanCycles = _counted(166)
    exact_term: MeanCycles = _counted(13.9)
    # Neurons
    lif_neuron: MeanCycles = _counted(23.8)
    linear_neuron: MeanCycles = _counted(9.08)
    rectifier_neuron: MeanCycles = _counted(5.46)
    spiking_rectifier_neuron: MeanCycles = _counted(17.7)
    stepped_neuron: MeanCycles = _counted(52.2)
    rate_neuron: MeanCycles = _counted(41.9)
    sigmoid_neuron: MeanCycles = _counted(41.3)
    izhikevich_neuron: MeanCycles = _counted(206)
    adaptation: MeanCycles = _counted(97)
    rate_to_spikes: MeanCycles = _counted(112)
    random_number: MeanCycles = _counted(0)
    poisson_round: MeanCycles = _counted(59.6)
    # Outputs
    find_spikes: MeanCycles = _counted(6.3)
    spike: Cycles = _counted(9)
    spike_time: Cycles = _counted(117)
    decoded_row: MeanCycles = _counted(61.6)
    decode_spike: Cycles = _counted(7)
    decode_rate: MeanCycles = _counted(18)
    unpack_decoder: Cycles = _counted(10)
    # Learning
    learning_neuron: MeanCycles = _counted(226)
    learning_rule: MeanCycles = _counted(200)
    learning_factor: MeanCycles = _counted(107)
    learning_term: MeanCycles = _counted(25.1)
    learning_delta: MeanCycles = _counted(31.3)
    learning_decay: MeanCycles = _counted(84.4)
    learning_round: MeanCycles = _counted(21.9)
    normalise: MeanCycles = _counted(1470)
    # PyNN's cells
    exponential_cell: MeanCycles = _counted(115)
    alpha_cell: MeanCycles = _counted(224)
    delta_cell: MeanCycles = _counted(170)
    conductance_cell: MeanCycles = _counted(246)
    izhikevich_cell: MeanCycles = _counted(280)
    poisson_cell: MeanCycles = _counted(51.6)
    scheduled_cell: MeanCycles = _counted(17.8)
    cell_drive: MeanCycles = _counted(65.5)
    poisson_spike: Cycles = _counted(31)
    scheduled_spike: Cycles = _counted(33)
    cell_key: Cycles = _counted(179)
    cell_row: Cycles = _counted(112)
    cell_synapse: Cycles = _counted(22)
    plastic_row: Cycles = _counted(149)
    plastic_synapse: Cycles = _counted(262)
    plastic_pair: Cycles = _counted(349)
    plastic_history: Cycles = _counted(263)
    # SDRAM
    dma_setup: MeanCycles = _counted(31.4)
    record_setup: MeanCycles = _counted(130)
    record_word: MeanCycles = _counted(1.57)
    shared_word: MeanCycles = _counted(3.8)
    barrier: MeanCycles = _counted(120)
    barrier_peer: MeanCycles = _counted(57.3)
    shared_sum: MeanCycles = _counted(9.59)
