"""What a float graph and an image both say of their populations.

Each neuron has the *columns* that its model names. All lie in one flat array, neuron by neuron.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.cells import Cells
from spikeloom.neurons.model import CELLS, NeuronModel


class HoldsNeurons:
    models: tuple[NeuronModel, ...]
    populations: Any
    cells: Cells

    def of_models(self, trait: Callable[[NeuronModel], Any], dtype: type = bool) -> np.ndarray:
        """By population."""
        return np.array([trait(model) for model in self.models], dtype)[self.populations.model]

    def model_of(self, population: int) -> NeuronModel:
        return self.models[self.populations.model[population]]

    @property
    def roles(self) -> np.ndarray:
        return self.of_models(lambda model: model.role, np.int32)

    @property
    def is_spiking(self) -> np.ndarray:
        return self.of_models(lambda model: model.is_spiking)

    @property
    def is_tuned(self) -> np.ndarray:
        return self.of_models(lambda model: bool(model.tuned))

    @property
    def is_cell(self) -> np.ndarray:
        return np.isin(self.roles, CELLS)

    @property
    def has_cells(self) -> bool:
        return len(self.cells.depths) > 0

    @property
    def n_columns(self) -> np.ndarray:
        return self.of_models(lambda model: len(model.columns), np.int64)

    @property
    def column_start(self) -> np.ndarray:
        return ragged.offsets(self.populations.size * self.n_columns)

    def places(self, population: int, name: str) -> np.ndarray:
        """Of one column of a population's neurons."""
        names, first = self.model_of(population).names, self.column_start[population]
        return first + names.index(name) + len(names) * np.arange(self.populations.size[population])

    def by_model(self) -> Iterator[tuple[NeuronModel, np.ndarray, dict[str, np.ndarray]]]:
        """Each model that has columns, the numbers of its neurons, and each column's places."""
        size, model, start = self.populations.size, self.populations.model, self.column_start
        first, order = ragged.offsets(size), np.argsort(model, kind="stable")
        for own in np.split(order, np.flatnonzero(ragged.run_starts(model[order])))[1:]:
            if names := self.model_of(own[0]).names:
                places = ragged.ranges(start[own], np.diff(start)[own]).reshape(-1, len(names))
                columns = dict(zip(names, places.T, strict=True))
                yield self.model_of(own[0]), ragged.ranges(first[own], size[own]), columns
