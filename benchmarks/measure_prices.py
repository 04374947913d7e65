"""Measure the prices of spinnaker1: run the cores' runtime, and fit them to its counted cycles.

usage: python -m benchmarks.measure_prices [cells] [--write]

The neuron models' own figures are not fitted: see neuron_cycles.py.
It fits to the cores of some seeded networks, and then judges the prices on those of others.
Without --write it judges the prices that the target has now, and exits with 1 if they fall short.
With it, it puts the fitted ones in targets/schema/costs.py.
With `cells` it does so for the prices that only PyNN's cells pay, and takes the others as they are.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.optimize

from benchmarks import neuron_cycles
from benchmarks.price_networks import cell_case, priced_case
from spikeloom.common.errors import CapacityError
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.partition.loads import as_loads, charge
from spikeloom.mapper.partition.prices import list_prices
from spikeloom.mapper.partition.wiring import wire
from spikeloom.mapper.pipeline import MapOptions
from spikeloom.mapper.quantise import quantise
from spikeloom.mapper.scale import scale
from spikeloom.mapper.split import split
from spikeloom.targets import Target
from spikeloom.targets.schema import Costs

FITTED, HELD_OUT, HELD_OUT_CELLS = range(280), range(4000, 4120), range(5000, 5120)
TICKS, TICKS_OF_CELLS = 24, 120  # a plastic synapse costs more once its cell has a history
NAMES = [name for name in Costs.model_fields if name != "interrupt"]
FITTED_NAMES = [name for name in NAMES if name not in neuron_cycles.NAMES]
OF_CELLS = [name for name in FITTED_NAMES if name.startswith(("cell", "plastic"))]
_MANY = 400  # cycles for the one price that is being counted, since the emulator rounds
WHOLE = [name for name in NAMES if Costs.model_fields[name].annotation is int]
PARTS = {  # of a tick: the purposes in the prices, and how the runtime's functions for them start
    "receiving weighting synapses": "packet_ take_packets fetch_row add_spike weigh_ add_cell_ "
    "add_plastic_ learnt_weight pair_ faded change_ trace_product remember_",
    "filtering": "fill_ filter_",
    "encoding": "encode raise_inputs take_biases add_drive mark_ exact_ limit_currents",
    "neurons": "step_linear",
    "decoding": "decode_",
    "sending": "send_ play",
    "learning": "learn lower_ find_ change_ round_ times peak_ add_scaled add_deltas clear_ "
    "subtract_decay normalise quotient",
    "recording": "record",
    "sharing": "share_ meet",
    "overhead": "",
}
STEPS = len(PARTS)
"""One more part: the neuron models' own loops, which neuron_cycles.py counts. The fit leaves
it out, so that a change to a model moves no other figure."""
MOVED = {  # prices whose work the runtime does in another part than the prices say
    "play": "sending",
    **dict.fromkeys(("plastic_pair", "plastic_history"), "synapses"),
}
PART_WEIGHTS = np.array([0.5, 1, 0.2, 0.5, 1, 0.3, 0.5, 0.5, 5, 0.2])
"""Totals are what must be right, and the parts tell apart prices that come together. A part counts
more if its functions do nothing else. Sharing counts most, since few cores are in teams."""


class Measured(NamedTuple):
    counted: np.ndarray  # (cores, PARTS): cycles a tick
    amounts: np.ndarray  # (cores, PARTS, NAMES): how many times each price is paid
    interrupts: np.ndarray  # (cores, 2): cycles and packets


def part_of(name: str, by_function: bool) -> int:
    if by_function and neuron_cycles.is_of_a_step(name):
        return STEPS
    starts = PARTS.values() if by_function else PARTS
    found = (i for i, words in enumerate(starts) if name.startswith(tuple(words.split())))
    return next(found, len(PARTS) - 1)


def part_paying(name: str, purpose: str) -> int:
    is_of_a_step = name in neuron_cycles.NAMES and purpose != "recording"
    return STEPS if is_of_a_step else part_of(MOVED.get(name, purpose), False)


def with_only(target: Target, name: str) -> Target:
    costs = target.costs.model_copy(
        update=dict.fromkeys(NAMES, 0) | {name: _MANY if name in WHOLE else float(_MANY)}
    )
    return target.model_copy(update={"costs": costs})


def spike_amounts(image: Image, name: str, ticks: int) -> np.ndarray:
    """By core, how often a tick the emulator charges a price. The first tick is left out."""
    loads = replace(image.loads, cycles={use: 0 * c for use, c in image.loads.cycles.items()})
    engine = FixedEngine(replace(image, target=with_only(image.target, name), loads=loads))
    engine.run(1)
    first = engine.counters().mean_cycles
    engine.run(ticks - 1)
    return (ticks * engine.counters().mean_cycles - first) / (ticks - 1)


def measure(graph: Graph, target: Target, bits: int) -> Measured | None:
    """Gives nothing if it does not fit, or if spikes far above their plan overflow a queue."""
    try:
        image = map_graph(graph, target, MapOptions(bits))
    except CapacityError as refusal:
        print(refusal)
        return None
    engine = FixedEngine(image, options=RunOptions("instruction", time_scale=8))
    engine.run(ticks := TICKS_OF_CELLS if graph.has_cells else TICKS)
    counters = engine.counters()
    profile = counters.profile
    assert profile is not None
    if counters.dropped_packets or counters.late_packets:
        return None
    counted = np.zeros((image.program.n_cores, STEPS + 1))
    for core, functions in enumerate(profile.by_function):
        for function, cycles in functions.items():
            counted[core, part_of(function, True)] += cycles

    parts = split(graph, target)
    quantised = quantise(scale(parts.host, parts.machine, target)[1], target, bits)
    cut = image.program.segments, image.program.team_size
    wiring = wire(quantised, list_prices(quantised, target), *cut)
    amounts = np.zeros((*counted.shape, len(NAMES)))
    for i, name in enumerate(NAMES):
        loads = as_loads(charge(list_prices(quantised, with_only(target, name)), wiring))
        for purpose, amount in loads.cycles.items():
            amounts[:, part_paying(name, purpose), i] += amount
        for purpose, amount in loads.planned_cycles.items():
            if amount.any():
                amounts[:, part_paying(name, purpose), i] += spike_amounts(image, name, ticks)
        if name.startswith("exact_"):
            amounts[:, part_of("encoding", False), i] += spike_amounts(image, name, ticks)
    amounts /= _MANY
    interrupts = [functions.get("packet_interrupt", 0) for functions in profile.by_function]
    packets = amounts[:, 0, NAMES.index("receive_packet")]
    return Measured(counted, amounts, np.column_stack([interrupts, packets]))


def measure_all(case: Callable[[int], tuple[Graph, Target, int]], seeds: range) -> Measured:
    found = list(filter(None, (measure(*case(seed)) for seed in seeds)))
    print(
        f"Ran {len(seeds)} networks, of which {len(seeds) - len(found)} were left out.", flush=True
    )
    return Measured(*map(np.concatenate, zip(*found, strict=True)))


def fit(measured: Measured, names: list[str]) -> dict[str, float]:
    """Least squares on relative errors, with no price below zero. The others stay as they are."""
    totals = measured.counted.sum(axis=1)
    counted, amounts = measured.counted / totals[:, None], measured.amounts / totals[:, None, None]
    counted, amounts = counted[:, :STEPS], amounts[:, :STEPS]
    parts = (PART_WEIGHTS[:, None] * amounts).reshape(-1, len(NAMES))
    matrix = np.vstack([amounts.sum(axis=1), parts])
    wanted = np.append(counted.sum(axis=1), PART_WEIGHTS * counted)
    wanted -= matrix @ [getattr(Costs(), name) * (name not in names) for name in NAMES]
    matrix = matrix[:, [NAMES.index(name) for name in names]]
    assert matrix.any(axis=0).all(), "some price is never paid"
    prices, is_whole = scipy.optimize.nnls(matrix, wanted)[0], np.isin(names, WHOLE)
    prices[is_whole] = prices[is_whole].round()
    rest = wanted - matrix[:, is_whole] @ prices[is_whole]
    if not is_whole.all():  # SciPy crashes on a matrix with no columns
        prices[~is_whole] = scipy.optimize.nnls(matrix[:, ~is_whole], rest)[0]
    cycles, packets = measured.interrupts.sum(axis=0)
    fitted = {name: float(f"{price:.3g}") for name, price in zip(names, prices, strict=True)}
    return fitted | ({"interrupt": round(cycles / packets)} if "receive_packet" in names else {})


def price_errors(measured: Measured, prices: dict[str, float]) -> np.ndarray:
    priced = measured.amounts.sum(axis=1) @ [prices[name] for name in NAMES]
    return priced / measured.counted.sum(axis=1) - 1


def main(arguments: list[str]) -> int:
    if not set(arguments) <= {"cells", "--write"}:
        sys.exit(__doc__)
    prices, of_cells = Costs().model_dump(), "cells" in arguments
    case = cell_case if of_cells else priced_case
    if "--write" in arguments:
        measured = measure_all(case, FITTED[:120] if of_cells else FITTED)
        fitted = fit(measured, [n for n in FITTED_NAMES if (n in OF_CELLS) == of_cells])
        neuron_cycles.write(prices := prices | fitted)
        print(f"Fitted {len(fitted)} prices to {len(measured.counted):,} cores.")
    errors = price_errors(measure_all(case, HELD_OUT_CELLS if of_cells else HELD_OUT), prices)
    close = np.mean(abs(errors) <= 0.05)
    print(
        f"Of {len(errors):,} other cores, {close:.1%} are priced within 5% of their counted "
        f"cycles. The errors run from {errors.min():+.1%} to {errors.max():+.1%}."
    )
    return 0 if close >= 0.95 and errors.min() >= -0.1 else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
