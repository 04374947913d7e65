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
    population: MeanCycles = _counted(223)
    neuron_block: MeanCycles = _counted(51.5)
    # Packets
    receive_packet: Cycles = _counted(52)
    interrupt: Cycles = _counted(17)  # the part of that which queues the packet
    send_packet: Cycles = _counted(34)
    play: MeanCycles = _counted(42.3)
    # Synapses
    value_row: MeanCycles = _counted(55.4)
    tap: MeanCycles = _counted(20.8)
    row_fetch: Cycles = _counted(347)
    synapse: Cycles = _counted(20)
    exponent: Cycles = _counted(3)
    unpack_synapse: Cycles = _counted(8)
    # Filters
    channel: MeanCycles = _counted(65.9)
    slot: MeanCycles = _counted(6.12)
    delay: MeanCycles = _counted(18.6)
    filter: MeanCycles = _counted(96.6)
    long_filter: MeanCycles = _counted(83.2)
    filter_row: MeanCycles = _counted(33.5)
    filter_term: MeanCycles = _counted(15.1)
    # Currents
    encoder_input: MeanCycles = _counted(10.5)
    encoded_block: MeanCycles = _counted(243)
    encoded_neuron: MeanCycles = _counted(13.8)
    multiply_add: MeanCycles = _counted(3.84)
    long_multiply_add: MeanCycles = _counted(0.874)
    unpack_encoder: MeanCycles = _counted(1.39)
    plain_bias: MeanCycles = _counted(19.3)
    drive: MeanCycles = _counted(31.2)
    short_state: MeanCycles = _counted(9.05)
    exact_current: MeanCycles = _counted(134)
    exact_scan: MeanCycles = _counted(19.6)
    exact_term: MeanCycles = _counted(13.5)
    # Neurons
    step_block: MeanCycles = _counted(109.1)
    linear_neuron: MeanCycles = _counted(8.95)
    random_number: MeanCycles = _counted(27.1)
    poisson_round: MeanCycles = _counted(59.3)
    # Outputs
    find_spikes: MeanCycles = _counted(10.3)
    spike: Cycles = _counted(14)
    decoded_row: MeanCycles = _counted(56.5)
    decode_spike: Cycles = _counted(9)
    decode_rate: MeanCycles = _counted(18.2)
    unpack_decoder: Cycles = _counted(9)
    # Learning
    learning_neuron: MeanCycles = _counted(199)
    learning_rule: MeanCycles = _counted(273)
    learning_factor: MeanCycles = _counted(85.3)
    learning_term: MeanCycles = _counted(26.2)
    learning_delta: MeanCycles = _counted(26.8)
    learning_decay: MeanCycles = _counted(89.1)
    learning_round: MeanCycles = _counted(15.9)
    normalise: MeanCycles = _counted(1630)
    # The synapses of cells
    cell_key: Cycles = _counted(181)
    cell_row: Cycles = _counted(135)
    cell_synapse: Cycles = _counted(21)
    plastic_row: Cycles = _counted(146)
    plastic_synapse: Cycles = _counted(454)
    plastic_pair: Cycles = _counted(178)
    plastic_history: Cycles = _counted(270)
    # SDRAM
    dma_setup: MeanCycles = _counted(29.8)
    record_setup: MeanCycles = _counted(126)
    record_word: MeanCycles = _counted(1.93)
    shared_word: MeanCycles = _counted(3.27)
    barrier: MeanCycles = _counted(118)
    barrier_peer: MeanCycles = _counted(59.8)
    shared_sum: MeanCycles = _counted(10.9)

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
