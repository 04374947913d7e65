"""Fit a graph's weights, a population or a group of like bundles at a time."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.quantised import WordLengths
from spikeloom.mapper.quantise.fitted.ensembles import Ensemble, as_driven, retune
from spikeloom.mapper.quantise.fitted.least_squares import (
    Activities,
    Grid,
    fit_rows,
    fit_scaled_rows,
    recorded,
)
from spikeloom.mapper.quantise.fitted.survey import EXACT_BITS, survey
from spikeloom.mapper.quantise.models import activity_of
from spikeloom.mapper.quantise.rounding import LARGEST_INT32, Rounder, row_exponents

_DECODER_SCALES, _MATRIX_SCALES = 3, 2  # that are tried: that which clips nothing, its half, ...
_ROOM = 0.7  # of a payload's range: the fitted decoders may sum to more than the float ones
_JUST_BELOW = 1 - 2.0**-40  # so that a float's last bit cannot take a weight out of its word


class Fitter:
    """`graph` is a copy that its methods change. No two of their calls touch the same weights."""

    def __init__(self, graph: Graph, bits: WordLengths, unit: np.ndarray, rounder: Rounder) -> None:
        populations, numbers = graph.populations, graph.parameters
        changed = ("encoders", "decoders", "gain", "bias")
        self.graph = replace(
            graph,
            edges=graph.edges._replace(weight=graph.edges.weight.copy()),
            populations=populations._replace(peak_rate=populations.peak_rate.copy()),
            parameters=numbers._replace(**{n: getattr(numbers, n).copy() for n in changed}),
        )
        self.found, self._bits, self._unit = survey(graph), bits, unit
        self._activity = [activity_of(model, graph.dt, rounder) for model in graph.models]
        counts = "size", "n_inputs", "n_rows", "n_encoders", "n_decoders"
        self._start = {name: ragged.offsets(getattr(populations, name)) for name in counts}
        self._column = np.full(graph.n_signals, -1)
        if graph.calibration:
            self._column[graph.calibration.signals] = np.arange(len(graph.calibration.signals))
        self.groups = self._group_bundles()
        """By sender, the (bundles, inputs) edges of each group that reads the same signals."""

    def fit_ensemble(self, p: int) -> None:
        graph, found = self.graph, self.found
        populations, numbers = graph.populations, graph.parameters
        row_bits, groups = self._part(self._bits.decoders, "n_rows", p), self.groups.get(p, [])
        if not groups and min([self._bits.encoders[p], *row_bits]) >= EXACT_BITS:
            return
        gain, bias = (self._part(values, "size", p) for values in (numbers.gain, numbers.bias))
        ensemble = Ensemble(graph.models[populations.model[p]], self._matrix(p), gain, bias)
        if found.is_tuned[p]:
            typical = self._recorded(self._part(populations.inputs, "n_inputs", p))
            bits = self._bits.encoders[p]
            rates = retune(ensemble, found.points[p], typical, bits, found.is_heard[p])
            if (before := rates.exact.sum()) > 0:  # cycles are planned for this
                populations.peak_rate[p] *= max(rates.actual.sum() / before, 1)
        elif len(row_bits) and (currents := self._currents(p, ensemble)) is not None:
            rates = as_driven(ensemble, found.points[p], currents)
        else:
            return
        if len(row_bits):
            self._fit_decoders(p, rates, row_bits)
        for edges in groups:
            self._fit_edges(edges, rates.take(graph.edges.pre[edges[0]] - populations.output[p]))

    def fit_stage(self, p: int) -> None:
        matrix, bits = self._matrix(p), self._bits.encoders[p]
        values = self._recorded(self._part(self.graph.populations.inputs, "n_inputs", p))
        if values is not None and bits < EXACT_BITS:
            counts = np.full(len(matrix), matrix.shape[1])
            fitting = row_exponents(matrix.ravel(), counts, bits, 2.0**61, 2.0**30)
            tries = fitting + np.arange(_MATRIX_SCALES)[:, None]
            matrix[:] = fit_scaled_rows(matrix, recorded(values), tries, np.full(len(matrix), bits))

    def fit_recorded_bundles(self, edges: np.ndarray) -> None:
        if (values := self._recorded(self.graph.edges.pre[edges[0]])) is not None:
            self._fit_edges(edges, recorded(values))

    def _fit_decoders(self, p: int, rates: Activities, bits: np.ndarray) -> None:
        model = self.graph.populations.model[p]
        decoders = self._part(self.graph.parameters.decoders, "n_decoders", p).reshape(
            -1, len(bits)
        )
        unit, most = self._activity[model]
        most = most if self.graph.models[model].is_spiking else 1
        rows, counts = unit * decoders.T.copy(), np.full(len(bits), len(decoders))
        fitting, finest = (
            row_exponents(rows.ravel(), counts, word, _ROOM * LARGEST_INT32, most)
            for word in (bits, 62)
        )
        tries = np.minimum(fitting + np.arange(_DECODER_SCALES)[:, None], finest)
        fitted = fit_scaled_rows(rows, rates, tries, bits)
        decoders[:] = fitted.T * (_JUST_BELOW / unit)

    def _fit_edges(self, edges: np.ndarray, activities: Activities) -> None:
        all_edges = self.graph.edges
        bits = self._bits.by_label[all_edges.label[edges[:, 0]]].astype(np.int64)
        unit = np.frexp(self._unit[all_edges.pre[edges[0]]])[0]
        exact, actual, damping = activities
        per_unit = actual / unit[:, None]
        activities = Activities(
            per_unit if exact is actual else exact / unit[:, None],
            per_unit,
            damping / np.square(unit).mean(),
        )
        grid = Grid(np.zeros(len(edges)), bits)
        all_edges.weight[edges] = (
            fit_rows(all_edges.weight[edges] * unit, activities, grid)[0] / unit
        )

    def _currents(self, p: int, ensemble: Ensemble) -> np.ndarray | None:
        populations = self.graph.populations
        inputs = self._recorded(self._part(populations.inputs, "n_inputs", p))
        drives = self._recorded(populations.drive[p] + np.arange(populations.size[p]))
        if inputs is None or drives is None:
            return None
        return inputs @ ensemble.encoders.T + drives * ensemble.gain

    def _recorded(self, signals: np.ndarray) -> np.ndarray | None:
        columns, calibration = self._column[signals], self.graph.calibration
        return calibration.values[:, columns] if calibration and columns.min() >= 0 else None

    def _group_bundles(self) -> dict[int, list[np.ndarray]]:
        bundles, edges = self.found.bundles, self.graph.edges
        start = ragged.offsets(bundles.counts)
        group = ragged.Ragged(start, edges.pre[bundles.edges]).number_distinct_rows()
        is_short = self._bits.by_label[edges.label[bundles.edges[start[:-1]]]] < EXACT_BITS
        order = np.flatnonzero(is_short)[np.argsort(group[is_short], kind="stable")]
        groups = defaultdict(list)
        for members in np.split(order, np.flatnonzero(ragged.run_starts(group[order])))[1:]:
            places = start[members, None] + np.arange(bundles.counts[members[0]])
            groups[int(bundles.sender[members[0]])].append(bundles.edges[places])
        return dict(groups)

    def _matrix(self, p: int) -> np.ndarray:
        encoders = self._part(self.graph.parameters.encoders, "n_encoders", p)
        return encoders.reshape(self.graph.populations.size[p], -1)

    def _part(self, values: np.ndarray, count: str, p: int) -> np.ndarray:
        return values[self._start[count][p] : self._start[count][p + 1]]
