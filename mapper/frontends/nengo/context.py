"""What the parts of the front end share while they translate one network."""

from dataclasses import dataclass
from typing import Any

import nengo
import numpy as np

from spikeloom.mapper.frontends.nengo.inventory import Inventory
from spikeloom.mapper.frontends.nengo.own_types import OwnTypes
from spikeloom.mapper.frontends.nengo.specs import Decoding, EnsembleSpec
from spikeloom.mapper.frontends.nengo.word_lengths import Setting, precedence
from spikeloom.mapper.ir.builder import Draft, GraphBuilder
from spikeloom.mapper.ir.graph import StandIn
from spikeloom.mapper.ir.host import Host


@dataclass(frozen=True)
class Readout:
    """Signals that a population is to decode, once it is known which of them are read."""

    decoding: Decoding
    transform: np.ndarray | None  # folded into the decoders
    signals: np.ndarray


class Context:
    def __init__(
        self,
        inventory: Inventory,
        dt: float,
        word_lengths: dict[Any, Setting],
        own_types: OwnTypes | None,
    ) -> None:
        """Without `own_types`, the host steps a user's own neurons by their own code."""
        self.inventory, self.own_types = inventory, own_types
        self.builder = GraphBuilder(dt)
        # Where paths merge the lowest label wins, and the user's own connections should.
        # The winner's word length becomes the path's, so those that have one come first.
        paths = inventory.connections + inventory.probes
        ranked = sorted(paths, key=lambda obj: precedence(word_lengths.get(obj)))
        ranked += inventory.ensembles + inventory.nodes
        self.labels = {obj: self.builder.label(inventory.names[obj]) for obj in ranked}
        self.probed = {(probe.obj, probe.attr) for probe in inventory.probes}
        self.read = {c.pre_obj for c in inventory.connections} | {p.obj for p in inventory.probes}
        self.specs: dict[Any, Any] = {}
        self.drafts: dict[nengo.Ensemble, Draft] = {}
        self.readouts: dict[nengo.Ensemble, dict[Any, Readout]] = {}
        self.inputs: dict[Any, np.ndarray] = {}  # of nodes, ensembles and learning rules
        self.outputs: dict[Any, np.ndarray] = {}  # of nodes, and ensembles that the host steps
        self.probeable: dict[tuple[Any, str], np.ndarray] = {}  # signals, shaped like a sample
        self.stand_ins: dict[int, tuple[StandIn, ...]] = {}
        self.planned_rates: dict[str, float] = {}
        self.filters: dict[Any, tuple[int, float]] = {}

    def ensemble(self, ensemble: nengo.Ensemble) -> EnsembleSpec:
        return self.specs[ensemble]

    def neuron_outputs(self, ensemble: nengo.Ensemble) -> np.ndarray:
        if ensemble in self.outputs:
            return self.outputs[ensemble]
        return self.builder.output(self.drafts[ensemble])

    def host(self, label: int, inputs: np.ndarray, size_out: int, start: Any) -> np.ndarray:
        """Have the host compute something from `inputs`; gives the signals of the result."""
        own = self.builder.signals(len(inputs))
        self.builder.connect(inputs, own, label)
        outputs = self.builder.signals(size_out)
        self.builder.hosts.append(Host(label, own, outputs, start=start))
        return outputs

    def constant(self, label: int, values: np.ndarray) -> np.ndarray:
        outputs = self.builder.signals(values.size)
        self.builder.hosts.append(Host(label, outputs[:0], outputs, values.astype(float).ravel()))
        return outputs.reshape(values.shape)
