"""Float graphs that lie between the user's and the machine's: each has only some of its flaws."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from spikeloom.common import ragged
from spikeloom.jobs.calibration import calibrated
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.quantise import fit_scales, fit_weights, round_weights
from spikeloom.mapper.scale import choose_exponents, rescale
from spikeloom.mapper.simplify import separate_rows
from spikeloom.mapper.split import split, take_sides
from spikeloom.targets import Target

_LONGEST = 32  # bits


class Steps:
    """`chosen` is always a mask over the graph's labels."""

    def __init__(self, graph: Graph, target: Target, weight_bits: int, rounding: str) -> None:
        sides = take_sides(graph, target)
        self.graph, self._hop = sides.graph, sides.hop
        self._target, self._bits, self._rounding = target, weight_bits, rounding
        self._unsplit, self._machine_edges = graph, sides.machine_edges
        # Learnt weights are rounded afresh at each tick, which a float run cannot imitate.
        self._encoding = sides.on_machine & ~self.graph.is_plastic

    def delayed(self, chosen: np.ndarray) -> Graph:
        edges = self.graph.edges
        delay = np.maximum(edges.delay, self._hop * chosen[edges.label])
        return replace(self.graph, edges=edges._replace(delay=delay))

    def late_edges(self) -> np.ndarray:
        """By label, how many edges the machine delays."""
        edges = self.graph.edges
        return np.bincount(edges.label[edges.delay < self._hop], minlength=len(self.graph.labels))

    def lacks_only_a_synapse(self, label: int) -> bool:
        """Whether it is one hop that has no delay to pay for it."""
        edges = self.graph.edges
        is_late = (edges.label == label) & (edges.delay < self._hop)
        return label not in self.graph.populations.label and self._hop[is_late].max() == 1

    def rounded(self, chosen: np.ndarray) -> Graph:
        """Decoders are rounded only as the chosen connections see them."""
        if self._rounding == "fitted":
            return self.fitted(chosen)
        exact, rounded = (separate_rows(g, chosen.astype(int)) for g in (self.graph, self._rounded))
        populations, edges = exact.populations, exact.edges
        picked = chosen[edges.label] & self._machine_edges
        rows = exact.mark(edges.pre[picked])[populations.rows]
        by_row = np.repeat(rows, np.repeat(populations.size, populations.n_rows))
        decoders = ragged.transpose_blocks(by_row, populations.n_rows, populations.size)
        encoders = np.repeat(chosen[populations.label] & self._encoding, populations.n_encoders)
        before, after = exact.parameters, rounded.parameters
        pairs = zip(exact.projections, rounded.projections, strict=True)
        return replace(
            exact,
            projections=tuple(new if chosen[new.label] else old for old, new in pairs),
            edges=edges._replace(weight=np.where(picked, rounded.edges.weight, edges.weight)),
            parameters=before._replace(
                encoders=np.where(encoders, after.encoders, before.encoders),
                decoders=np.where(decoders, after.decoders, before.decoders),
            ),
        )

    def fitted(self, chosen: np.ndarray) -> Graph:
        """Fitted weights mend each other's errors, so the chosen are fitted anew by themselves."""
        graph, target = self.graph, self._target
        learns = np.isin(np.arange(len(chosen)), graph.learnt_labels)
        bits = graph.bits_by_label(self._bits)
        short = {graph.labels[i]: int(bits[i]) for i in np.flatnonzero(chosen & ~learns)}
        longest = target.formats.model_copy(update={"max_weight_bits": _LONGEST})
        target = target.model_copy(update={"formats": longest})

        scaled, own = self._scaled_for_fitting
        part = separate_rows(replace(scaled, word_lengths=short), chosen.astype(int))
        exponents = np.append(own, np.zeros(part.n_signals - len(own)))
        exponents[part.edges.pre] = own[scaled.edges.pre]
        part = round_weights(fit_weights(part, target, _LONGEST), target, _LONGEST)
        part, exact = rescale(part, -exponents), separate_rows(graph, chosen.astype(int))

        weight = exact.edges.weight.copy()
        weight[self._machine_edges] = part.edges.weight
        is_rounded = np.repeat(self._encoding, graph.populations.n_encoders)
        encoders = np.where(is_rounded, part.parameters.encoders, exact.parameters.encoders)
        return replace(
            exact,
            projections=part.projections,
            edges=exact.edges._replace(weight=weight),
            parameters=part.parameters._replace(encoders=encoders),
        )

    def rounding_errors(self) -> np.ndarray:
        """By label, the squared relative error of its weights, summed over the values that they
        carry. It says what is worth a run: the harm done depends on where those values go."""
        populations, count = self.graph.populations, len(self.graph.labels)
        before, after = self.graph.parameters, self._rounded.parameters

        owner = ragged.owners(populations.n_encoders)
        errors = _squared_errors(before.encoders, after.encoders, owner, len(populations.size))
        total = np.bincount(populations.label, errors * populations.dims * self._encoding, count)

        edges = ragged.take(self.graph.edges, self._machine_edges)
        weights = self._rounded.edges.weight[self._machine_edges]
        fed, _ = _distinct_pairs(edges.label, edges.post)
        errors = _squared_errors(edges.weight, weights, edges.label, count)
        total = total + errors * np.bincount(fed, minlength=count)

        by_row = np.repeat(populations.rows, np.repeat(populations.size, populations.n_rows))
        signal = ragged.transpose_blocks(by_row, populations.n_rows, populations.size)
        errors = _squared_errors(before.decoders, after.decoders, signal, self.graph.n_signals)
        reader, read = _distinct_pairs(edges.label, edges.pre)
        for old, new in zip(self.graph.projections, self._rounded.projections, strict=True):
            exact, rounded = np.abs(old.weight), np.abs(new.weight)
            total[old.label] += np.sum(np.square(rounded - exact)) / (exact @ exact or 1)
        return total + np.bincount(reader, errors[read], count)

    @cached_property
    def _rounded(self) -> Graph:
        """Weights are rounded at the machine's scales, and given back in the user's units."""
        scaled, bits = rescale(self.graph, self._exponents), self._bits
        return rescale(round_weights(scaled, self._target, bits), -self._exponents)

    @cached_property
    def _exponents(self) -> np.ndarray:
        target = self._target
        parts = split(self._unsplit, target)
        return choose_exponents(parts.host, parts.machine, target)[: self.graph.n_signals]

    @cached_property
    def _scaled_for_fitting(self) -> tuple[Graph, np.ndarray]:
        """With only the machine's edges; and by signal, the exponent that it is scaled by."""
        graph = self.graph
        graph = replace(
            graph,
            edges=ragged.take(graph.edges, self._machine_edges),
            calibration=graph.calibration or calibrated(self._unsplit, 0).calibration,
        )
        graph = rescale(graph, self._exponents)
        finer = fit_scales(graph, self._target, self._bits)
        return rescale(graph, finer), self._exponents + finer


def _squared_errors(
    exact: np.ndarray, rounded: np.ndarray, group: np.ndarray, count: int
) -> np.ndarray:
    """Of each group of weights, relative to its size."""
    size = np.bincount(group, np.square(exact), count)
    return np.bincount(group, np.square(rounded - exact), count) / np.where(size > 0, size, 1)


def _distinct_pairs(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.divmod(np.unique(first.astype(np.int64) * 2**32 + second), 2**32)
