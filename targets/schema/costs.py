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

    tick: MeanCycles = _counted(299)
    population: MeanCycles = _counted(215)
    neuron_block: MeanCycles = _counted(53.4)
    # Packets
    receive_packet: Cycles = _counted(51)
    interrupt: Cycles = _counted(17)  # the part of that which queues the packet
    send_packet: Cycles = _counted(51)
    play: MeanCycles = _counted(18.8)
    # Synapses
    value_row: MeanCycles = _counted(56.4)
    tap: MeanCycles = _counted(21.4)
    row_fetch: Cycles = _counted(260)
    synapse: Cycles = _counted(21)
    exponent: Cycles = _counted(2)
    unpack_synapse: Cycles = _counted(8)
    # Filters
    channel: MeanCycles = _counted(55.3)
    slot: MeanCycles = _counted(17.1)
    delay: MeanCycles = _counted(25.2)
    filter: MeanCycles = _counted(96.8)
    long_filter: MeanCycles = _counted(88.4)
    filter_row: MeanCycles = _counted(31.1)
    filter_term: MeanCycles = _counted(15.3)
    # Currents
    encoder_input: MeanCycles = _counted(8.28)
    encoded_block: MeanCycles = _counted(236)
    encoded_neuron: MeanCycles = _counted(13.5)
    multiply_add: MeanCycles = _counted(3.76)
    long_multiply_add: MeanCycles = _counted(0.841)
    unpack_encoder: MeanCycles = _counted(1.34)
    plain_bias: MeanCycles = _counted(22)
    drive: MeanCycles = _counted(28.5)
    short_state: MeanCycles = _counted(4.05)
    exact_current: MeanCycles = _counted(184)
    exact_term: MeanCycles = _counted(13.9)
    # Neurons
    step_block: MeanCycles = _counted(109.1)
    linear_neuron: MeanCycles = _counted(9.19)
    random_number: MeanCycles = _counted(27.1)
    poisson_round: MeanCycles = _counted(59.3)
    # Outputs
    find_spikes: MeanCycles = _counted(10.3)
    spike: Cycles = _counted(14)
    decoded_row: MeanCycles = _counted(55.1)
    decode_spike: Cycles = _counted(8)
    decode_rate: MeanCycles = _counted(18.2)
    unpack_decoder: Cycles = _counted(10)
    # Learning
    learning_neuron: MeanCycles = _counted(216)
    learning_rule: MeanCycles = _counted(200)
    learning_factor: MeanCycles = _counted(110)
    learning_term: MeanCycles = _counted(25.1)
    learning_delta: MeanCycles = _counted(31.4)
    learning_decay: MeanCycles = _counted(84.1)
    learning_round: MeanCycles = _counted(21.9)
    normalise: MeanCycles = _counted(1430)
    # The synapses of cells
    cell_key: Cycles = _counted(179)
    cell_row: Cycles = _counted(112)
    cell_synapse: Cycles = _counted(22)
    plastic_row: Cycles = _counted(149)
    plastic_synapse: Cycles = _counted(262)
    plastic_pair: Cycles = _counted(349)
    plastic_history: Cycles = _counted(263)
    # SDRAM
    dma_setup: MeanCycles = _counted(35.8)
    record_setup: MeanCycles = _counted(128)
    record_word: MeanCycles = _counted(1.57)
    shared_word: MeanCycles = _counted(2.91)
    barrier: MeanCycles = _counted(116)
    barrier_peer: MeanCycles = _counted(55.3)
    shared_sum: MeanCycles = _counted(12.7)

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
