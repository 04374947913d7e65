"""Find where the error comes from, by running the steps between float and chip."""

from functools import cached_property
from typing import Literal

import numpy as np

from spikeloom.common.progress import Progress
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.results.schema.machine import RunReport
from spikeloom.results.schema.verdict import Damage, ErrorSplit, VerificationReport
from spikeloom.verification import advice
from spikeloom.verification.reference import FloatRuns
from spikeloom.verification.runs import Data
from spikeloom.verification.steps import Steps

# Any change at all can move a chaotic network by about one noise floor, so harm starts above that.
_HARMFUL_SHARE = 0.75  # of the tolerance
_HELPFUL = 0.5  # the most of an error that a remedy may leave
_MANY = 3  # connections to mend one by one


class Study:
    """All errors here are ratios to the probes' yardsticks."""

    def __init__(
        self, floats: FloatRuns, image: Image, verdict: VerificationReport, progress: Progress
    ) -> None:
        self._floats, self._image, self._progress = floats, image, progress
        self._reference = floats.reference(verdict.float_runs)
        self._ratios = self._reference.worst_ratios
        self._harmful = _HARMFUL_SHARE * verdict.tolerance
        failed = np.array([not probe.passed for probe in verdict.probes])
        self._watched = np.flatnonzero(failed | ~failed.any())
        self._labels = floats.graph.labels

    def split(self, in_time: Data, on_chip: Data) -> list[ErrorSplit]:
        """`in_time` is from the machine with no packet late or lost."""
        exact = delayed = self._reference.data
        if self._image.added_delays and (late := self._steps.late_edges() > 0).any():
            delayed = self._run(self._steps.delayed(late), "Running in float with the added delays")
        pairs = (exact, delayed), (delayed, in_time), (in_time, on_chip)
        by_probe = np.transpose([self._ratios(*pair) for pair in pairs]).tolist()
        return [ErrorSplit(delays=d, quantisation=q, packets=p) for d, q, p in by_probe]

    def rank(
        self, splits: list[ErrorSplit], run: RunReport, most_runs: int
    ) -> tuple[list[Damage], list[str]]:
        """The ranking and the advice. Each of at most `most_runs` suspects gets a float run."""
        delays, quantisation = (
            max(getattr(splits[i], cause) for i in self._watched)
            for cause in ("delays", "quantisation")
        )
        late, rounded = _ranked(self._steps.late_edges()), _ranked(self._steps.rounding_errors())
        for_delays = round(most_runs * delays / (delays + quantisation or 1))
        n_late = min(len(late), max(for_delays, most_runs - len(rounded)))
        suspects: list[tuple[Literal["delay", "rounding"], int]] = []
        suspects += [("delay", label) for label in late[:n_late]]
        suspects += [("rounding", label) for label in rounded[: most_runs - n_late]]

        ranking = self._packet_damage(splits, run)
        for number, (cause, label) in enumerate(suspects, 1):
            work = f"Ranking the connections ({number} of {len(suspects)})"
            ranking.append(self._damage(cause, label, work))
        ranking.sort(key=lambda damage: -damage.ratio)

        harmful = {(damage.cause, damage.label) for damage in ranking if damage.advice}
        causes = {cause for cause, _ in harmful}
        steps = [d.advice for d in ranking if d.advice and d.cause != "packets"]
        if delays > self._harmful and "delay" not in causes:
            steps.append(advice.for_all_delays(len(late)))
        if quantisation > self._harmful:
            rest = [label for label in rounded if ("rounding", self._labels[label]) not in harmful]
            steps += self._advise_on_the_rest(rest, run, "rounding" in causes)
        own = self._floats.graph.word_lengths
        if sum(cause == "rounding" and name not in own for cause, name in harmful) >= _MANY:
            steps = advice.for_many_roundings(self._image) + steps
        if quantisation > self._harmful and self._image.losses.rounding != "fitted":
            steps = self._advise_on_fitting(quantisation) + steps
        if run.dropped_packets or run.late_packets:
            steps.insert(0, advice.for_packets(run, self._image.host))
        return ranking, steps

    def _damage(self, cause: Literal["delay", "rounding"], label: int, work: str) -> Damage:
        name, image, chosen = self._labels[label], self._image, self._mask([label])
        owned = self._floats.graph.populations.label == label
        if cause == "delay":
            graph, ticks = self._steps.delayed(chosen), image.added_delays.get(name, 1)
            detail = f"{ticks} tick{'s' * (ticks > 1)} late"
            remedy = advice.for_delay(name, has_stage=owned.any())
        else:
            graph, bits = self._steps.rounded(chosen), self._bits(label)
            learns = bool(self._floats.graph.is_plastic[owned].any())
            detail = f"{bits}-bit weights"
            remedy = advice.for_rounding(name, bits, learns, image.target)
        probe, ratio = self._worst(self._ratios(self._reference.data, self._run(graph, work)))
        remedy = remedy if ratio > self._harmful else ""
        return Damage(
            label=name, cause=cause, detail=detail, probe=probe, ratio=ratio, advice=remedy
        )

    def _packet_damage(self, splits: list[ErrorSplit], run: RunReport) -> list[Damage]:
        """One connection's packets cannot be made late alone, so each gets its share by count."""
        probe, ratio = self._worst(np.array([split.packets for split in splits]))
        late, dropped = run.late_by_connection, run.dropped_by_connection
        total = sum(late.values()) + sum(dropped.values())
        return [
            Damage(
                label=name,
                cause="packets",
                detail=f"{late.get(name, 0):,} packets late, {dropped.get(name, 0):,} dropped",
                probe=probe,
                ratio=ratio * (late.get(name, 0) + dropped.get(name, 0)) / total,
                advice=advice.for_packets(run, self._image.host),
            )
            for name in late | dropped
        ]

    def _advise_on_the_rest(self, rest: list[int], run: RunReport, explained: bool) -> list[str]:
        """`rest` has the labels whose rounding was harmless alone, or was not measured."""
        image, steps = self._image, []
        if rest:
            data = self._run(self._steps.rounded(self._mask(rest)), "Rounding all other weights")
            _, ratio = self._worst(self._ratios(self._reference.data, data))
            if ratio > self._harmful:
                shortest = min(rest, key=self._bits)
                is_own = self._labels[shortest] in image.host.word_lengths
                steps.append(advice.for_all_rounding(ratio, self._bits(shortest), is_own, image))
        steps += advice.for_ranges(run, image)
        return steps if steps or explained else [advice.for_arithmetic(image)]

    def _advise_on_fitting(self, quantisation: float) -> list[str]:
        """Only if it is the weights that do the harm, and fitted ones do much less."""
        every = np.ones(len(self._labels), bool)

        def cost(graph: Graph) -> float:
            data = self._run(graph, "Trying fitted rounding")
            return self._worst(self._ratios(self._reference.data, data))[1]

        nearest = cost(self._steps.rounded(every))
        if nearest < max(self._harmful, _HELPFUL * quantisation):
            return []
        fitted, tolerance = cost(self._steps.fitted(every)), self._harmful / _HARMFUL_SHARE
        is_enough = fitted <= tolerance < nearest
        is_helpful = is_enough or fitted < _HELPFUL * nearest
        return [advice.for_fitting(nearest, fitted, fitted <= tolerance)] if is_helpful else []

    @cached_property
    def _steps(self) -> Steps:
        image = self._image
        bits, rounding = image.neurons.weight_bits, image.losses.rounding
        return Steps(self._floats.graph, image.target, bits, rounding)

    def _run(self, graph: Graph, work: str) -> Data:
        return self._floats.run(graph, self._progress, work)

    def _worst(self, ratios: np.ndarray) -> tuple[str, float]:
        """Of the probes that failed, or of all if none did."""
        probe = self._watched[np.argmax(ratios[self._watched])]
        return self._floats.probe_labels[probe], float(ratios[probe])

    def _bits(self, label: int) -> int:
        own = self._floats.graph.word_lengths
        return own.get(self._labels[label], self._image.neurons.weight_bits)

    def _mask(self, labels: list[int]) -> np.ndarray:
        return np.isin(np.arange(len(self._labels)), labels)


def _ranked(amounts: np.ndarray) -> list[int]:
    """The places of those above zero, the largest first."""
    return np.argsort(-amounts, kind="stable")[: np.count_nonzero(amounts)].tolist()
