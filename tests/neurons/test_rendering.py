"""One step gives float, numba's integers and C, and nothing else knows the models."""

import ast
import re
from dataclasses import replace

import nengo
import numpy as np
import pytest

import spikeloom
from benchmarks.instruction_timing import Case, check
from spikeloom.mapper.ir.storage import load_image, save_image
from spikeloom.neurons.render.expressions import Node
from tests.emulator.test_fixed_arithmetic import assert_matches_reference
from tests.networks import target_with
from tests.running import graph_of, image_of, in_nengo, on_chip, rmse
from tests.test_layers import SOURCES

OPERATIONS = (
    lambda a, b, k: a + k * b,
    lambda a, b, k: a * b - k,
    lambda a, b, k: a / (1 + b * b),
    lambda a, b, k: np.maximum(a, k * b),
    lambda a, b, k: np.clip(a * k, -3, 2),
    lambda a, b, k: np.tanh(a / k) * b,
    lambda a, b, k: np.exp(-np.abs(a)) * k,
    lambda a, b, k: np.sqrt(a * a + abs(k)),
    lambda a, b, k: np.log(1 + a * a + b * b),
    lambda a, b, k: np.where(a > b, a - b, 0.5 * (a - b)),
)


def random_type(seed):
    """A rate neuron with one state, and a step that is continuous but otherwise arbitrary."""

    class Random(nengo.LIFRate):
        state = {"memory": nengo.dists.Uniform(-1, 1)}

        def step(self, dt, J, output, memory):
            rng, values = np.random.RandomState(seed), [J, memory]
            for _ in range(6):
                operation = OPERATIONS[rng.randint(len(OPERATIONS))]
                constant = rng.choice([-1, 1]) * 10 ** rng.uniform(-1.5, 1.5)
                values.append(operation(values[-1], values[rng.randint(len(values))], constant))
            memory += dt / 0.01 * (np.tanh(J) - memory)
            output[...] = values[-1] + values[-3] + memory

    with nengo.Network(seed=seed) as net:
        settings = {"gain": np.linspace(1, 9, 9), "bias": np.linspace(-2, 3, 9)}
        ensemble = nengo.Ensemble(9, 1, neuron_type=Random(), n_eval_points=20, **settings)
        nengo.Connection(nengo.Node(lambda t: np.sin(70 * t)), ensemble, synapse=None)
        nengo.Probe(ensemble.neurons)
        nengo.Probe(ensemble)
    return net


@pytest.mark.parametrize("seed", range(5))
def test_a_random_step_stays_near_float_and_is_the_same_on_every_back_end(seed):
    net = random_type(seed)
    found, wanted = (run(net, 0.1).data[net.probes[0]] for run in (on_chip, in_nengo))
    assert rmse(found, wanted) < 1e-3 * rmse(wanted, 0)
    assert_matches_reference(graph_of(net), target_with(), 16, (1, 1000))
    pytest.importorskip("ziglang")
    assert check(Case("", image_of(net), 40))[0]


@pytest.mark.parametrize(
    "node",
    [
        Node("__import__('os').abort()", (0,)),
        Node("add", (0, 10_000)),
        Node("number", (), 2**63),
        Node("table", (0,), 10**6),
        Node("column", (), 40),
    ],
    ids=lambda node: node.op,
)
def test_an_image_with_an_unsafe_step_is_refused(node, tmp_path):
    image = image_of(random_type(0))
    model = next(model for model in image.neurons.models if model.names)
    step = replace(model.step, nodes=(*model.step.nodes, node))
    models = tuple(replace(m, step=step) if m is model else m for m in image.neurons.models)
    save_image(replace(image, neurons=replace(image.neurons, models=models)), tmp_path)
    with pytest.raises(spikeloom.InputError, match="a neuron model's step has"):
        load_image(tmp_path)


@pytest.mark.parametrize(
    "name", ["izhikevich", "sigmoid", "rectifi", "alpha_cell", "conductance_cell", "adaptation"]
)
def test_a_model_is_named_only_in_its_file_the_front_ends_and_the_migrations(name):
    may_name = r"spikeloom\.(neurons|models|pynn|mapper\.frontends|mapper\.ir\.storage\.(old|migr))"
    naming = {module for module, tree in SOURCES.items() if name in ast.unparse(tree).lower()}
    assert naming and {module for module in naming if not re.match(may_name, module)} == set()
