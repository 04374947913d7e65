"""What each piece of a core's work costs. `benchmarks/measure_prices.py` writes the figures."""

from typing import TYPE_CHECKING, Any

from pydantic import create_model

from spikeloom import neurons
from spikeloom.common.quantities import Cycles, MeanCycles
from spikeloom.targets.schema.base import RUNTIME, Section, measured


def _counted(cycles: float) -> Any:
    return measured(cycles, RUNTIME)


class _Costs(Section):
    """CPU cycles. docs/targets.md says what each is paid for.

    Those that the emulator adds up as packets and spikes come are whole numbers.
    """

    tick: MeanCycles = _counted(323)
    population: MeanCycles = _counted(275)
    neuron_block: MeanCycles = _counted(0)
    # Packets
    receive_packet: Cycles = _counted(51)
    interrupt: Cycles = _counted(17)  # the part of that which queues the packet
    send_packet: Cycles = _counted(34)
    play: MeanCycles = _counted(42.3)
    # Synapses
    value_row: MeanCycles = _counted(56.5)
    tap: MeanCycles = _counted(20.8)
    row_fetch: Cycles = _counted(347)
    synapse: Cycles = _counted(20)
    exponent: Cycles = _counted(3)
    unpack_synapse: Cycles = _counted(8)
    # Filters
    channel: MeanCycles = _counted(64.9)
    slot: MeanCycles = _counted(7.01)
    delay: MeanCycles = _counted(16.9)
    filter: MeanCycles = _counted(96.9)
    long_filter: MeanCycles = _counted(74.7)
    filter_row: MeanCycles = _counted(38.2)
    filter_term: MeanCycles = _counted(14.6)
    # Currents
    encoder_input: MeanCycles = _counted(8.51)
    encoded_block: MeanCycles = _counted(243)
    encoded_neuron: MeanCycles = _counted(13.9)
    multiply_add: MeanCycles = _counted(3.87)
    long_multiply_add: MeanCycles = _counted(0.912)
    unpack_encoder: MeanCycles = _counted(1.31)
    plain_bias: MeanCycles = _counted(22.7)
    drive: MeanCycles = _counted(28.5)
    short_state: MeanCycles = _counted(3.23)
    exact_current: MeanCycles = _counted(162)
    exact_scan: MeanCycles = _counted(8)
    exact_term: MeanCycles = _counted(12)
    # Neurons
    step_block: MeanCycles = _counted(109.1)
    linear_neuron: MeanCycles = _counted(9.03)
    random_number: MeanCycles = _counted(27.1)
    poisson_round: MeanCycles = _counted(59.3)
    # Outputs
    find_spikes: MeanCycles = _counted(10.3)
    spike: Cycles = _counted(14)
    decoded_row: MeanCycles = _counted(59.5)
    decode_spike: Cycles = _counted(8)
    decode_rate: MeanCycles = _counted(18.1)
    unpack_decoder: Cycles = _counted(9)
    # Learning
    learning_neuron: MeanCycles = _counted(184)
    learning_rule: MeanCycles = _counted(243)
    learning_factor: MeanCycles = _counted(99.5)
    learning_term: MeanCycles = _counted(25.4)
    learning_delta: MeanCycles = _counted(27.3)
    learning_decay: MeanCycles = _counted(87.8)
    learning_round: MeanCycles = _counted(18.4)
    normalise: MeanCycles = _counted(1690)
    # The synapses of cells
    cell_key: Cycles = _counted(179)
    cell_row: Cycles = _counted(112)
    cell_synapse: Cycles = _counted(22)
    plastic_row: Cycles = _counted(149)
    plastic_synapse: Cycles = _counted(262)
    plastic_pair: Cycles = _counted(349)
    plastic_history: Cycles = _counted(263)
    # SDRAM
    dma_setup: MeanCycles = _counted(30)
    record_setup: MeanCycles = _counted(126)
    record_word: MeanCycles = _counted(1.97)
    shared_word: MeanCycles = _counted(3.29)
    barrier: MeanCycles = _counted(118)
    barrier_peer: MeanCycles = _counted(59.8)
    shared_sum: MeanCycles = _counted(10.8)

    def total(self, names: tuple[str, ...]) -> float:
        return sum(getattr(self, name) for name in names)


if TYPE_CHECKING:
    Costs = _Costs
else:  # each neuron model's file adds its own
    _OF_MODELS = {
        name: (kind, _counted(cycles))
        for table, kind in (("COSTS", MeanCycles), ("SPIKE_COSTS", Cycles))
        for name, cycles in neurons.figures(table).items()
    }
    Costs = create_model("Costs", __base__=_Costs, __doc__=_Costs.__doc__, **_OF_MODELS)
