"""What PyNN scripts read from the machine, by hash. Only a change to its arithmetic may move one.

After such a change, `python -m tests.test_pinned_cells CASE...` writes those hashes afresh. With
no case it writes them all. A case holds one type of cell, unless its name says that it mixes them.
"""

import hashlib
import json
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import spikeloom.pynn as pynn
from benchmarks.pynn_networks import SINGLE_NEURONS, plastic_pairs, random_cells, vogels_abbott
from spikeloom.pynn import spinnaker

PINS = Path(__file__).with_name("samples") / "pinned-cells.json"


def one_type(sim, name, dt):
    """Under given spikes at both receptors, its own spikes, a steady current and a step."""
    sim.setup(dt, progress_bar=False)
    (parameters, weight), rng = SINGLE_NEURONS[name], np.random.default_rng(1)
    if sim is spinnaker and name == "Izhikevich":
        parameters = parameters | {"i_offset": 1000 * parameters["i_offset"]}
    cells = sim.Population(4, getattr(sim, name)(**parameters))
    cells.record(cells.celltype.recordable)
    cells[:2].inject(sim.DCSource(amplitude=0.004, start=40, stop=120))
    times = [dt * np.flatnonzero(row) for row in rng.random((20, round(200 / dt))) < 0.04 * dt]
    given = sim.Population(20, sim.SpikeSourceArray(spike_times=times))
    for pre, receptor in (given, "excitatory"), (given, "inhibitory"), (cells, "excitatory"):
        shape = pre.size, cells.size
        weights, delays = weight * rng.random(shape), dt * rng.integers(1, 20, shape)
        synapse = sim.StaticSynapse(weight=weights, delay=delays)
        sim.Projection(pre, cells, sim.AllToAllConnector(), synapse, receptor_type=receptor)
    return [cells]


def source(make):
    pynn.setup(1.0, seed=3, progress_bar=False)
    cells = pynn.Population(3, make())
    cells.record("spikes")
    return [cells]


def plastic(dependence):
    return plastic_pairs(pynn, dependence, 1.0, 200, progress_bar=False)


CASES = {
    **{
        f"{name}, {dt} ms": partial(one_type, pynn, name, dt)
        for name in SINGLE_NEURONS
        for dt in (1.0, 0.1)
    },
    **{
        f"{name}, as in sPyNNaker": partial(one_type, spinnaker, name, 1.0)
        for name in ("IF_curr_exp", "IF_curr_delta", "Izhikevich")
    },
    "SpikeSourcePoisson": lambda: source(
        lambda: pynn.SpikeSourcePoisson(rate=[40, 900, 30_000], start=10, duration=150)
    ),
    "SpikeSourceArray": lambda: source(
        lambda: pynn.SpikeSourceArray(spike_times=[[0, 3.2, 3.7, 90], [], [199, 200, 201]])
    ),
    "IF_curr_exp, additive STDP": lambda: plastic("Additive"),
    "IF_curr_exp, multiplicative STDP": lambda: plastic("Multiplicative"),
    "IF_curr_exp, CUBA at 4 bits": lambda: vogels_abbott(
        pynn, "CUBA", 1.0, size=200, weight_bits=4, progress_bar=False
    ),
    "IF_cond_exp, COBA under cycle timing": lambda: vogels_abbott(
        pynn, "COBA", 1.0, size=200, timing="cycle", time_scale_factor=4, progress_bar=False
    ),
    "mixed types": lambda: random_cells(pynn, 5001, progress_bar=False),
}


def what_a_script_reads(part):
    """In the machine's own steps or finer, since a float's last bits differ between processors."""
    if isinstance(part, pynn.Projection):
        return [part.get("weight", format="array")]
    segment = part.get_data().segments[0]
    signals = sorted(segment.analogsignals, key=lambda signal: signal.name)
    return [array.magnitude for array in (*segment.spiketrains, *signals)]


def data_hash(case):
    with warnings.catch_warnings(action="ignore"):
        parts = CASES[case]()
        pynn.run(200)
    arrays, digest = [x for part in parts for x in what_a_script_reads(part)], hashlib.sha256()
    assert any(array.size and np.ptp(array) for array in arrays)
    for array in arrays:
        digest.update(np.rint(np.append(array, len(array)) * 2**24 + 0.123).astype("<i8").tobytes())
    return digest.hexdigest()[:16]


@pytest.mark.parametrize("case", CASES)
def test_results_have_not_moved(case):
    assert data_hash(case) == json.loads(PINS.read_text())[case]


if __name__ == "__main__":
    pins = json.loads(PINS.read_text()) | {case: data_hash(case) for case in sys.argv[1:] or CASES}
    PINS.write_text(json.dumps({case: pins[case] for case in CASES}, indent=1) + "\n")
