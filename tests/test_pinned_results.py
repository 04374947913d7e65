"""The machine's probe data for a few models, by hash. Only a change to its arithmetic may move one.

After such a change, `python -m tests.test_pinned_results` writes the hashes afresh.
"""

import hashlib
import json
from pathlib import Path

import nengo
import numpy as np
import pytest

from spikeloom.models import BUILTIN
from tests.networks import NEURON_TYPES, cramped_target, random_network
from tests.running import on_chip

PINS = Path(__file__).with_name("samples") / "pinned-results.json"


def only_lif(seed):
    net = random_network(seed, size=14, learning=False)
    for number, ensemble in enumerate(net.all_ensembles):
        if not isinstance(ensemble.neuron_type, nengo.Direct):
            ensemble.neuron_type = NEURON_TYPES[number % 4]
    return net


CASES = {
    "channel": lambda: (BUILTIN["channel"]().network, {}),
    "integrator, 4 bits": lambda: (BUILTIN["integrator"]().network, {"weight_bits": 4}),
    "convolution, cycle timing": lambda: (
        BUILTIN["convolution"](dimensions=80, neurons=10).network,
        {"timing": "cycle"},
    ),
    "learned-channel": lambda: (BUILTIN["learned-channel"](neurons=30).network, {}),
    "random, only LIF": lambda: (only_lif(304), {}),
    "random, only LIF, cramped": lambda: (only_lif(305), {"target": cramped_target(0)}),
    "random": lambda: (random_network(301, size=12), {"weight_bits": 32}),
    "random, cramped": lambda: (random_network(302, size=12), {"target": cramped_target(0)}),
    "random, losing packets": lambda: (
        random_network(303, size=12),
        {"target": cramped_target(1), "timing": "cycle", "time_scale": 0.02},
    ),
}


def probe_hash(case):
    network, options = CASES[case]()
    sim, digest = on_chip(network, 0.2, **options), hashlib.sha256()
    for probe in network.all_probes:
        # The host works in float, whose last bits differ between processors.
        digest.update(np.rint(sim.data[probe] * 2**18 + 0.123).astype("<i8").tobytes())
    return digest.hexdigest()[:16]


@pytest.mark.parametrize("case", CASES)
def test_results_have_not_moved(case):
    assert probe_hash(case) == json.loads(PINS.read_text())[case]


if __name__ == "__main__":
    PINS.write_text(json.dumps({case: probe_hash(case) for case in CASES}, indent=1) + "\n")
