"""Work out the machine's inputs before their time."""

from dataclasses import replace

import numpy as np

from spikeloom.emulator.floating import FloatEngine
from spikeloom.mapper.ir.graph import Graph, Probe


class InputsAhead:
    """`graph` is the host's. Its ports must be constants or recordings, which can be run twice."""

    def __init__(self, graph: Graph, inputs: np.ndarray) -> None:
        self._engine = FloatEngine(replace(graph, probes=(Probe(0, inputs, inputs.shape),)))

    def take(self, ticks: int) -> np.ndarray:
        """(ticks, inputs), which the next call writes over."""
        self._engine.probes[0].write_over()
        self._engine.run(ticks)
        return self._engine.probes[0].data
