"""Collects a graph piece by piece. Front ends and passes that add populations use it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse

from spikeloom.common import ragged
from spikeloom.mapper.ir.filters import FilterTable
from spikeloom.mapper.ir.graph import Edges, Graph, Monitor, Parameters, Populations, Probe, Rule
from spikeloom.mapper.ir.host import Host
from spikeloom.neurons.model import LINEAR, NeuronModel

STAGE_WIDTH = 768
"""The most columns in one linear stage. Each stage rounds its own sums, so this is a constant
and not a limit of the target: results must not depend on how the work is split."""

SMALLEST_STAGE = 1024
"""Dense matrices with fewer weights than this are plain edges from the start."""


@dataclass
class Draft:
    """A population under construction; see `Populations` and `Parameters` for the fields."""

    index: int
    label: int
    model: NeuronModel
    size: int
    dims: int
    inputs: np.ndarray
    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int32))
    lanes: list[int] = field(default_factory=list)
    drive: int = -1
    output: int = -1
    peak_rate: float = 0.0
    values: dict[str, np.ndarray] = field(default_factory=dict)  # by field of `Parameters`
    columns: dict[str, Any] = field(default_factory=dict)  # its model's, which are 0 by default


class GraphBuilder:
    def __init__(self, dt: float, first_signal: int = 0) -> None:
        self.dt = dt
        self.n_signals = first_signal
        self.labels: list[str] = []
        self.filters = FilterTable()
        self.drafts: list[Draft] = []
        self.rules: list[Rule] = []
        self.monitors: list[Monitor] = []
        self.hosts: list[Host] = []
        self.probes: list[Probe] = []
        self._edges: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._edge_settings: list[tuple[int, int, int]] = []

    def label(self, text: str) -> int:
        self.labels.append(text)
        return len(self.labels) - 1

    def signals(self, count: int) -> np.ndarray:
        self.n_signals += count
        return np.arange(self.n_signals - count, self.n_signals, dtype=np.int32)

    def population(self, label: int, model: NeuronModel, size: int, dims: int = 0) -> Draft:
        self.drafts.append(Draft(len(self.drafts), label, model, size, dims, self.signals(dims)))
        return self.drafts[-1]

    def drive(self, draft: Draft) -> np.ndarray:
        """The signals that go straight into a population's neurons."""
        if draft.drive < 0:
            draft.drive = int(self.signals(draft.size)[0])
        return np.arange(draft.drive, draft.drive + draft.size, dtype=np.int32)

    def output(self, draft: Draft) -> np.ndarray:
        """The signals that carry the outputs of a population's neurons."""
        if draft.output < 0:
            draft.output = int(self.signals(draft.size)[0])
        return np.arange(draft.output, draft.output + draft.size, dtype=np.int32)

    def stage(self, label: int, matrix: np.ndarray) -> Draft:
        """A linear population that multiplies its inputs by `matrix`."""
        draft = self.population(label, LINEAR, *matrix.shape)
        draft.values["encoders"] = matrix
        return draft

    def connect(
        self,
        pre: np.ndarray,
        post: np.ndarray,
        label: int,
        weight: np.ndarray | float = 1.0,
        filter: int = 0,
        delay: int = 0,
    ) -> None:
        """Join each `pre[i]` to `post[i]`."""
        self._edges.append((pre, post, np.full(len(pre), weight, np.float64)))
        self._edge_settings.append((filter, delay, label))

    def connect_all(
        self,
        pre: np.ndarray,
        post: np.ndarray,
        label: int,
        matrix: np.ndarray | scipy.sparse.sparray,
        filter: int = 0,
        delay: int = 0,
    ) -> None:
        """Join signals with one edge for each non-zero in a (post, pre) matrix."""
        if isinstance(matrix, np.ndarray):
            rows, columns = np.nonzero(matrix)
            weights = matrix[rows, columns]
        else:
            entries = scipy.sparse.coo_array(matrix)
            rows, columns, weights = entries.row, entries.col, entries.data
        self.connect(pre[columns], post[rows], label, weights, filter, delay)

    def transform(
        self,
        pre: np.ndarray,
        post: np.ndarray,
        label: int,
        matrix: np.ndarray,
        filter: int = 0,
        delay: int = 0,
    ) -> None:
        """Like `connect_all`, but a large dense matrix becomes linear stages."""
        weights = np.count_nonzero(matrix)
        if weights < max(SMALLEST_STAGE, matrix.size / 4) or min(matrix.shape) <= 8:
            self.connect_all(pre, post, label, matrix, filter, delay)
            return
        # A convolution's Fourier matrices hold each row, or each column, twice.
        matrix, row, row_sign = _distinct_rows(matrix)
        columns, column, column_sign = _distinct_rows(matrix.T)
        sums = self.signals(len(columns))
        self.connect(pre, sums[column], label, column_sign)
        for part in even_slices(len(columns), STAGE_WIDTH):
            stage = self.stage(label, columns[part].T)
            self.connect(sums[part], stage.inputs, label)
            self.connect(self.output(stage)[row], post, label, row_sign, filter, delay)

    def edges(self) -> Edges:
        counts = [len(pre) for pre, _, _ in self._edges]
        settings = np.array(self._edge_settings, np.int32).reshape(-1, 3)
        edges = Edges(
            ragged.join((pre for pre, _, _ in self._edges), np.int32),
            ragged.join((post for _, post, _ in self._edges), np.int32),
            ragged.join((weight for _, _, weight in self._edges), np.float64),
            *(np.repeat(column, counts) for column in settings.T),
        )
        return ragged.take(edges, edges.weight != 0)

    def graph(self, with_parameters: bool = True) -> Graph:
        """The graph so far. Without parameters it serves only to ask what is connected."""
        models: dict[NeuronModel, int] = {}
        numbers = [models.setdefault(draft.model, len(models)) for draft in self.drafts]
        return Graph(
            dt=self.dt,
            labels=tuple(self.labels),
            n_signals=self.n_signals,
            edges=self.edges(),
            filters=tuple(self.filters.filters),
            models=tuple(models),
            populations=_populations(self.drafts, numbers),
            parameters=_parameters(self.drafts if with_parameters else []),
            rules=tuple(self.rules),
            monitors=tuple(self.monitors),
            hosts=tuple(self.hosts),
            probes=tuple(self.probes),
        )


def even_slices(length: int, most: int) -> list[slice]:
    """The fewest slices of at most `most` that cover `length`, as equal as can be."""
    parts = -(-length // most)
    return [slice(length * i // parts, length * (i + 1) // parts) for i in range(parts)]


def _distinct_rows(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows that differ in more than sign, so that `matrix == distinct[index] * sign[:, None]`."""
    sign = np.sign(matrix[np.arange(len(matrix)), np.argmax(matrix != 0, axis=1)])
    signless = matrix * sign[:, None] + 0.0  # adding zero turns -0.0 into 0.0
    seen: dict[bytes, int] = {}
    index = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in signless])
    return signless[np.unique(index, return_index=True)[1]], index, sign


def _populations(drafts: Sequence[Draft], models: list[int]) -> Populations:
    def column(name: str) -> np.ndarray:
        return np.array([getattr(draft, name) for draft in drafts], np.int32)

    def lengths(name: str) -> np.ndarray:
        return np.array([len(getattr(draft, name)) for draft in drafts], np.int32)

    return Populations(
        label=column("label"),
        model=np.array(models, np.int32),
        size=column("size"),
        dims=column("dims"),
        n_inputs=lengths("inputs"),
        n_rows=lengths("rows"),
        n_lanes=lengths("lanes"),
        drive=column("drive"),
        output=column("output"),
        peak_rate=np.array([draft.peak_rate for draft in drafts], np.float64),
        inputs=ragged.join((draft.inputs for draft in drafts), np.int32),
        rows=ragged.join((draft.rows for draft in drafts), np.int32),
        lanes=ragged.join((draft.lanes for draft in drafts if draft.lanes), np.int32),
    )


def _parameters(drafts: Sequence[Draft]) -> Parameters:
    def matrices(name: str) -> np.ndarray:
        return ragged.join((d.values[name] for d in drafts if name in d.values), np.float64)

    def per_neuron(name: str, default: float) -> np.ndarray:
        values = (np.full(d.size, d.values.get(name, default), np.float64) for d in drafts)
        return ragged.join(values, np.float64)

    return Parameters(
        matrices("encoders"),
        matrices("decoders"),
        per_neuron("gain", 1.0),
        per_neuron("bias", 0.0),
        ragged.join(map(_columns, drafts), np.float64),
    )


def _columns(draft: Draft) -> np.ndarray:
    table = np.zeros((draft.size, len(draft.model.names)))
    for place, name in enumerate(draft.model.names):
        table[:, place] = draft.columns.get(name, 0.0)
    return table.ravel()
