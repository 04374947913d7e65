"""How far into its core's computing each packet is ready."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import EARLY, RuleKind
from spikeloom.mapper.ir.image import FRACTION, Loads, Program, share_start
from spikeloom.mapper.ir.quantised import Neurons
from spikeloom.mapper.partition.prices import CHUNK, Price, Prices, Supply, cycles_of

_LEARNING = Supply.STEADY_CYCLES, "learning"


def readiness(program: Program, neurons: Neurons, prices: Prices, loads: Loads) -> np.ndarray:
    """A core filters all its inputs, works through its pieces in order, and learns last.

    It sends its neurons' outputs after each chunk of them, and its decoded rows after each piece.
    """
    segments, sends, populations = program.segments, program.sends, neurons.populations
    segment, piece_core, piece_size = program.pieces()
    population, count = segments.population[segment], len(populations.size)
    learns_late = neurons.has_rule(*set(RuleKind) - set(EARLY))

    def late_learning(price: Price) -> np.ndarray:
        return (price[_LEARNING] * learns_late)[population]

    def in_turn(price: Price) -> np.ndarray:
        return cycles_of(price, count)[population] - late_learning(price)

    def of_neurons(piece: np.ndarray, n: np.ndarray) -> np.ndarray:
        units = (prices.neuron, 1), (prices.pair, 2), (prices.chunk, CHUNK)
        return np.sum([in_turn(price)[piece] * -(-n // size) for price, size in units], axis=0)

    cycles = in_turn(prices.piece) + of_neurons(np.arange(len(segment)), piece_size)
    before = loads.cycles["filtering"] + loads.cycles["sharing"] + cycles_of(prices.core, 1)
    done = before[piece_core] + ragged.sum_before(piece_core, cycles) + cycles
    late = late_learning(prices.piece) + late_learning(prices.neuron) * piece_size
    total = before + np.bincount(piece_core, cycles + late, program.n_cores)

    output_start = ragged.offsets(segments.n_outputs(populations))
    sender = np.searchsorted(output_start, sends.output, "right") - 1
    team, size = segments.team[sender], segments.size[sender].astype(np.int64)
    member = sends.core - ragged.offsets(program.team_size)[team]
    piece = ragged.offsets(program.team_size[segments.team])[sender] + member
    neuron = sends.output - output_start[sender] - populations.n_rows[population[piece]]
    chunk = (neuron - share_start(member, size, program.team_size[team])) // CHUNK
    n_left = np.where(neuron >= 0, piece_size[piece] - (chunk + 1) * CHUNK, 0).clip(0)
    after = (done[piece] - of_neurons(piece, n_left)) / np.maximum(total, 1)[sends.core]
    return np.rint(after.clip(0, 1) * FRACTION).astype(np.uint32)
