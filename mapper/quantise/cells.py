"""Cells in fixed point."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.mapper.ir.cells import (
    FIELDS,
    GAINS,
    LARGEST_STATE,
    NO_CELLS,
    RECEPTORS,
    STATE_BITS,
    Cells,
)
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.quantise.rounding import LARGEST_INT32, Rounder


def quantise_cells(graph: Graph, rounder: Rounder) -> Cells:
    """Synaptic states count in their model's `input_unit`, which the gains make up for."""
    cells, populations = graph.cells, graph.populations
    if not graph.has_cells:
        return NO_CELLS
    if rounder.state_bits != 32:
        raise InputError(
            f"PyNN's cells need 32-bit states. The target's have {rounder.state_bits}."
        )
    owner = ragged.owners(populations.size)[: len(cells.numbers)]
    unit = np.array([model.input_unit for model in graph.models])[populations.model[owner]]
    columns = []
    for name, bits in FIELDS.items():
        scale = unit if name in GAINS else 1 / unit if name in RECEPTORS else 1
        largest = LARGEST_STATE if bits == STATE_BITS else LARGEST_INT32
        values = np.ldexp(cells.records[name] * scale, bits)
        columns.append(rounder.integers(values, largest, populations.label[owner], name))
    return cells._replace(numbers=np.column_stack(columns).astype(np.int32))
