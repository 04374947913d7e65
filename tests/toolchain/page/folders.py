"""A small model with awkward labels, and the command line."""

import json

from typer.testing import CliRunner

from spikeloom.cli import app

MARKUP, FORMULA, MATHS, ESCAPE = "</script><b>", "=1+1", r"$\frac{$", "\x1b[2Jred"
MODEL = f"""
import nengo, numpy as np
model = nengo.Network(seed=1)
with model:
    last = nengo.Node(lambda t: np.sin(20 * t), label={FORMULA!r})
    for label in ["first", {MARKUP!r}, {MATHS!r}, {ESCAPE!r}, "_last"]:
        ensemble = nengo.Ensemble(60, 1, label=label)
        nengo.Connection(last, ensemble, synapse=None if label == {MARKUP!r} else 0.005)
        last = ensemble
    nengo.Probe(last, synapse=0.01, label={MATHS + MARKUP!r})
    nengo.Probe(last.neurons, label="spikes")
"""
FOUR_CHIPS = """
extends = "spinn3"
[core]
max_neurons = 64
[chip]
cores = 4
[faults]
dead_cores = [[1, 1, 3]]
dead_links = [[0, 0, "NE"]]
"""
TROUBLED_MODEL = """
import nengo, numpy as np
model = nengo.Network(seed=1)
with model:
    last = nengo.Node(lambda t: np.sin(20 * t), label="in")
    for label in "abc":
        ensemble = nengo.Ensemble(100, 1, label=label)
        nengo.Connection(last, ensemble)
        last = ensemble
    nengo.Probe(last)
"""
TROUBLED = """
[mesh]
shape = "grid"
width = 3
height = 3
wrap = false
[core]
max_neurons = 100
[chip]
cores = 2
[faults]
dead_chips = [[1, 1]]
dead_links = [[2, 0, "N"]]
"""


def spikeloom(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.stdout + result.stderr
