"""Against what sPyNNaker 7.4.1's own binaries did with the same scripts, on the virtual board.

`python -m benchmarks.versus_spynnaker FOLDER 200 2` makes the files in `from_spynnaker`.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks import spynnaker_cases as cases
from benchmarks.versus_spynnaker import compare_spikes, compare_weights
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.jobs.scripts import take_network
from spikeloom.mapper.driver import map_graph
from spikeloom.pynn import spinnaker
from spikeloom.targets import load_target

SEEDS = range(200, 202)
pytestmark = pytest.mark.filterwarnings("ignore:As in sPyNNaker")
both_engines = pytest.mark.parametrize("precision", ["float", "fixed"])


def both(group, precision):
    theirs = json.loads(
        (Path(__file__).parent / f"from_spynnaker/{group}-1-200-2.json").read_text()
    )
    ours = cases.run(spinnaker, group, SEEDS, 1.0, precision=precision, progress_bar=False)
    assert theirs.keys() == ours.keys()
    return [(name, theirs[name], ours[name]) for name in theirs]


@both_engines
def test_cells_fire_as_on_a_board(precision):
    for name, theirs, ours in both("cells", precision):
        first, _, count, _ = compare_spikes(theirs, ours)
        if name in cases.BY_CHANCE:  # three deviations of two counts, of bursts of up to ten spikes
            assert abs(count) < 3 * np.sqrt(
                2 * 10 ** (name == "StocExp") / sum(map(len, theirs))
            ), name
        else:
            assert first == 1 and abs(count) < 0.03, name


@both_engines
def test_rules_learn_as_on_a_board(precision):
    for name, theirs, ours in both("rules", precision):
        moved, mean, worst = compare_weights(theirs, ours)
        # The recurrent rule draws random numbers. docs/pynn.md has what remains of dopamine.
        assert moved > 0.02 and (abs(mean) if name in ("recurrent", "dopamine") else worst) < 0.01


def test_connectors_join_the_same_cells_as_on_a_board():
    for name, theirs, ours in both("connectors", "float"):
        assert np.any(theirs) and np.allclose(theirs, ours, atol=0.002), name


@pytest.mark.parametrize("group", ["cells", "rules"])
def test_the_cores_own_code_gives_the_same_bits_and_is_not_underpriced(group):
    build, names, _ = cases.GROUPS[group]

    def script(_):
        spinnaker.setup(1.0)
        for name in names:
            build(spinnaker, name, SEEDS[:1], 300)
        spinnaker.run(300)

    image = map_graph(take_network(group, script, 0).graph, load_target("spinnaker1"))
    priced, counted = (
        FixedEngine(image, options=RunOptions(timing, 4)) for timing in ("tick", "instruction")
    )
    for engine in priced, counted:
        engine.run(300)
    assert all(
        np.array_equal(a.data, b.data) for a, b in zip(priced.probes, counted.probes, strict=True)
    )
    assert np.array_equal(priced.learnt_weights, counted.learnt_weights)
    assert np.all(priced.counters().mean_cycles > 0.9 * counted.counters().mean_cycles)
