"""On first use, compile the usual kernels on another processor while a Nengo model is built."""

from functools import partial
from itertools import pairwise

import nengo
import numpy as np

from spikeloom.common.compiler import compile_ahead, never_interpret
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.jobs.mapping import map_in_real_time
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.frontends.nengo import from_nengo
from spikeloom.mapper.simplify import simplify
from spikeloom.targets import load_target

_LARGE = 50_000  # neurons. For fewer, most of the mapper's kernels run as Python


def warm_up(n_neurons: float) -> None:
    compile_ahead(partial(run_a_chain, n_neurons > _LARGE))


def run_a_chain(is_large: bool) -> None:
    """A small model waits for its dry runs at once, so those are left to it."""
    with nengo.Network(seed=0) as network:
        ensembles = [nengo.Ensemble(16, 1) for _ in range(40 if is_large else 1)]
        for pre, post in pairwise([nengo.Node(np.sin), *ensembles]):
            nengo.Connection(pre, post)
        nengo.Probe(ensembles[-1], synapse=0.01)
    graph = simplify(from_nengo(network, 0.001, 0).graph)
    target = load_target({"core": {"max_neurons": 16}})
    if is_large:
        never_interpret()
        image = map_in_real_time(graph, target)
    else:
        image = map_graph(graph, target)
    FixedEngine(image).run(1)
    FloatEngine(graph).run(1)
