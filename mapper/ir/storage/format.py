"""Version 4 of the image format, field by field. docs/image-format.md says what each one means.

Only what is listed here is stored, and under these names, whatever the classes call it. Any change
to the stored side needs a new version, and a step in `migrations.py`.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from spikeloom.mapper.ir import cell_rows, cells, graph, image, quantised
from spikeloom.mapper.ir.filters import Filter
from spikeloom.mapper.ir.host import Host
from spikeloom.mapper.ir.routing_tables import RoutingTables
from spikeloom.mapper.ir.storage.codec import Array, Record, columns
from spikeloom.neurons.model import Column, NeuronModel, Role
from spikeloom.neurons.render.expressions import Node, Step
from spikeloom.targets import Machine, Target

FORMAT, VERSION = "spikeloom-image", 4

_INT32, _FLOAT64 = Array("int32"), Array("float64")
_TABLE = Array("int32", axes=2)
_NODE = Record(Node, {"op": str, "args": [int], "value": int})
MODEL = Record(
    NeuronModel,
    {
        "role": Role,
        "name": str,
        "step": Record(
            Step, {"nodes": [_NODE], "activity": int, "updates": [int], "tables": [int]}
        ),
        "columns": [
            Record(
                Column,
                {"least": float, "most": float, "bits": int, "unit_power": int},
                optional=("bits",),
            )
        ],
        "most_on_a_core": int,
        "tuned": [int],
        **{name: [str] for name in ("names", "costs", "spike_costs")},
        **dict.fromkeys(("amplitude", "input_unit", "cycles", "spike_cycles"), float),
        **dict.fromkeys(("is_spiking", "is_signed", "integrates", "is_estimated"), bool),
        "is_graded": bool,
    },
)
_POPULATIONS = columns(
    graph.Populations,
    int32="label model size dims n_inputs n_rows n_lanes drive output inputs rows lanes",
    float64="peak_rate",
)
_RULE = Record(
    graph.Rule,
    {"kind": graph.RuleKind, "rate": float, "beta": float}
    | dict.fromkeys(("population", "pre", "lane", "gate"), int),
)
_MONITOR = Record(
    graph.Monitor, {"quantity": str, "population": int, "signals": _INT32, "rule": int}
)
_PORT = Record(
    Host,
    {
        "label": int,
        "inputs": _INT32,
        "outputs": _INT32,
        "constant": Array("float64", optional=True),
    },
)
_PROBE = Record(
    graph.Probe,
    {"label": int, "signals": _INT32, "shape": [int], "period": float, "counts_spikes": bool},
)
GRAPH = Record(
    graph.Graph,
    {
        "dt": float,
        "labels": [str],
        "n_signals": int,
        "edges": columns(graph.Edges, int32="pre post filter delay label", float64="weight"),
        "filters": [Record(Filter, {"rows": [[float]]})],
        "models": [MODEL],
        "populations": _POPULATIONS,
        "parameters": columns(
            graph.Parameters,
            float64="encoders decoders gain bias columns",
        ),
        "rules": [_RULE],
        "monitors": [_MONITOR],
        "ports": [_PORT],
        "probes": [_PROBE],
        "added_delays": {str: int},
        "word_lengths": {str: int},
        "time_scale": float,
    },
    attributes={"ports": "hosts"},
)


class _Number:
    """Keeps a whole number whole."""

    def __new__(cls, value: Any) -> Any:
        return np.asarray(value).item()


def _changed(record: Record, **fields: Any) -> Record:
    return replace(record, fields={**record.fields, **fields})


_FLOAT_STEP = _changed(MODEL.fields["step"], nodes=[_changed(_NODE, value=_Number)])
FLOAT_GRAPH = _changed(GRAPH, models=[_changed(MODEL, step=_FLOAT_STEP, tuned=[float])])
"""For a cache. Its neurons' steps have real numbers, which those of an image never do."""
_NEURONS = Record(
    quantised.Neurons,
    {
        "weight_bits": int,
        "synapse_bits": int,
        "models": [MODEL],
        "populations": _POPULATIONS,
        "numbers": columns(
            quantised.Numbers,
            dict.fromkeys(("encoders", "decoders"), Array("int32", or_narrower="int16")),
            uint8="encoder_shift boost decoder_shift",
            int32="gain bias columns",
            int64="learnt",
        ),
        "rules": [_RULE],
        "monitors": [_MONITOR],
        "cells": columns(cells.Cells, {"depths": _TABLE}, int32="forgetting n_spikes spike_ticks"),
    },
)
_PLASTIC = columns(cell_rows.PlasticSynapses, int32="cell place delay rule weight origin")
_PROGRAM = Record(
    image.Program,
    {
        "team_size": _INT32,
        "segments": columns(image.Segments, int32="population first size team"),
        "channels": columns(image.SlotChannels, int32="slot filter delay", uint8="shift"),
        "rows": columns(image.Rows, int32="core n_synapses label", bool="is_spike"),
        "synapses": columns(image.Synapses, int32="channel weight"),
        "subscriptions": columns(image.Subscriptions, int32="row", uint32="key"),
        "sends": columns(
            image.Sends, int32="output core", bool="is_spike", uint32="key after release"
        ),
        "cell_rows": columns(
            cell_rows.CellRows,
            {"plastic": _PLASTIC, "rules": _TABLE},
            int32="n_fixed n_plastic place weight",
        ),
    },
)
_MACHINE = columns(
    Machine,
    {"width": int, "height": int, "usable_cores": Array("bool", axes=2)}
    | dict.fromkeys(("xy", "neighbour"), _TABLE),
    int64="sdram router_entries",
    int32="board",
)
_TABLES = columns(
    RoutingTables, {"route": Array("uint64", axes=2)}, int64="start", uint32="key mask"
)
_RECORDING = Record(
    image.Recording,
    {"port": int, "ticks": Array("int64"), "values": Array("float64", axes=2), "length": int},
    attributes={"port": "host"},
)
IMAGE = Record(
    image.Image,
    {
        "target": Target,
        "host": GRAPH,
        "boundary": columns(image.Boundary, int32="to_machine from_machine"),
        "neurons": _NEURONS,
        "filters": columns(quantised.Filters, int32="order coefficients", uint8="shift"),
        "program": _PROGRAM,
        "loads": columns(
            image.Loads,
            {use: {str: _FLOAT64} for use in ("cycles", "planned_cycles", "dtcm", "sdram")},
            float64="keys packets neurons",
        ),
        "placement": columns(
            image.Placement, {"machine": _MACHINE, "tables": _TABLES}, int32="chip number"
        ),
        "added_delays": {str: int},
        "losses": Record(
            quantised.Losses,
            {"zeroed_weights": {str: int}, "saturated_parameters": {str: int}}
            | {"rounding": str, "unfitted": {str: str}, "saturated_names": {str: [str]}},
            optional=("saturated_names",),
        ),
        "recordings": [_RECORDING],
        "origin": {str: str},
    },
)
