"""Find where the error comes from, by running the steps between float and chip."""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from spikeloom.common.progress import Progress
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.results.schema.machine import RunReport
from spikeloom.results.schema.verdict import Damage, ErrorSplit, ProbeResult, VerificationReport
from spikeloom.verification import advice
from spikeloom.verification.reference import FloatRuns
from spikeloom.verification.remedies import AtStep, enough_bits, short_enough_step
from spikeloom.verification.runs import Data, run_on_chip
from spikeloom.verification.steps import Steps

# Any change at all can move a chaotic network by about one noise floor, so harm starts above that.
_HARMFUL_SHARE = 0.75  # of the tolerance
_HELPFUL = 0.5  # the most of an error that a remedy may leave
_MANY = 3  # connections to mend one by one
_WORK_FOR_A_TRIAL = 3e8  # neuron-steps in one run of a model whose remedies are tried


class Source(NamedTuple):
    """What advice must know of the user's model."""

    front_end: advice.FrontEnd = "nengo"
    at_step: AtStep | None = None


class Study:
    """All errors here are ratios to the probes' yardsticks."""

    def __init__(
        self,
        floats: FloatRuns,
        image: Image,
        verdict: VerificationReport,
        source: Source,
        progress: Progress,
    ) -> None:
        self._source, self._tolerance = source, verdict.tolerance
        self._floats, self._image, self._progress = floats, image, progress
        self._reference = floats.reference(verdict.float_runs)
        self._ratios = self._reference.worst_ratios
        self._harmful = _HARMFUL_SHARE * verdict.tolerance
        failed = np.array([not probe.passed for probe in verdict.probes])
        self._watched = np.flatnonzero(failed | ~failed.any())
        self._labels = floats.graph.labels
        self._can_try = bool(floats.affordable(_WORK_FOR_A_TRIAL, 0, 1))

    def split(self, in_time: Data, on_chip: Data) -> list[ErrorSplit]:
        """`in_time` is from the machine with no packet late or lost."""
        pairs = (self._reference.data, self._delayed), (self._delayed, in_time), (in_time, on_chip)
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
            most = max(self._image.added_delays.values())
            steps.append(self._advise_on_delay(f"{len(late):,} connections", most))
        if quantisation > self._harmful:
            rest = [label for label in rounded if ("rounding", self._labels[label]) not in harmful]
            steps += self._advise_on_the_rest(rest, run, "rounding" in causes)
        own = self._floats.graph.word_lengths
        fewest = _MANY if self._source.front_end == "nengo" else 1
        if sum(cause == "rounding" and name not in own for cause, name in harmful) >= fewest:
            steps.insert(0, advice.for_all_weights(self._longer or 0))
        if quantisation > self._harmful and self._image.losses.rounding != "fitted":
            steps = self._advise_on_fitting(quantisation) + steps
        return ranking, steps

    def _damage(self, cause: Literal["delay", "rounding"], label: int, work: str) -> Damage:
        name, chosen, remedy = self._labels[label], self._mask([label]), ""
        graph = self._steps.delayed(chosen) if cause == "delay" else self._steps.rounded(chosen)
        probe, ratio = self._worst(self._ratios(self._reference.data, self._run(graph, work)))
        bits, ticks = self._bits(label), self._image.added_delays.get(name, 1)
        front_end, detail = self._source.front_end, f"{bits}-bit weights"
        if cause == "delay":
            detail = f"{ticks} tick{'s' * (ticks > 1)} late"
        if ratio <= self._harmful:
            pass
        elif cause == "delay":
            is_simple = front_end == "nengo" and self._steps.lacks_only_a_synapse(label)
            remedy = (
                advice.for_synapse(name) if is_simple else self._advise_on_delay(f"'{name}'", ticks)
            )
        elif (longer := self._longer or 0) > bits:
            remedy = advice.for_rounding(name, bits, longer, self._image.target, front_end)
            if label in self._floats.graph.learnt_labels:
                remedy = advice.for_learning(name, longer)
        return Damage(
            label=name, cause=cause, detail=detail, probe=probe, ratio=ratio, advice=remedy
        )

    def _advise_on_delay(self, subject: str, ticks: int) -> str:
        seconds = ticks * self._floats.graph.dt
        return advice.for_delay(subject, seconds, self._shorter_step, self._source.front_end)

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
                advice=advice.for_timing(run, self._image.host, self._source.front_end),
            )
            for name in late | dropped
        ]

    def _advise_on_the_rest(self, rest: list[int], run: RunReport, explained: bool) -> list[str]:
        """`rest` has the labels whose rounding was harmless alone, or was not measured."""
        image, front_end, steps = self._image, self._source.front_end, []
        if rest and (longer := self._longer):
            data = self._run(self._steps.rounded(self._mask(rest)), "Rounding all other weights")
            _, ratio = self._worst(self._ratios(self._reference.data, data))
            shortest = min(rest, key=self._bits)
            if ratio > self._harmful and longer > self._bits(shortest):
                own = image.host.word_lengths.get(self._labels[shortest])
                steps.append(advice.for_other_rounding(ratio, longer, own))
        steps += advice.for_ranges(run, image, front_end)
        if steps or explained:
            return steps
        # A float run cannot imitate the rounding of learnt weights, but the trial has shown it.
        if self._can_try and (self._longer or 0) > image.neurons.weight_bits:
            return [advice.for_all_weights(self._longer or 0)]
        return [advice.for_arithmetic(image.target, front_end)]

    def _advise_on_fitting(self, quantisation: float) -> list[str]:
        """Only if it is the weights that do the harm, and fitted ones do much less."""
        every = np.ones(len(self._labels), bool)

        def cost(graph: Graph) -> float:
            data = self._run(graph, "Trying fitted rounding")
            return self._worst(self._ratios(self._reference.data, data))[1]

        nearest = cost(self._steps.rounded(every))
        if nearest < max(self._harmful, _HELPFUL * quantisation):
            return []
        fitted, tolerance = cost(self._steps.fitted(every)), self._tolerance
        is_enough = fitted <= tolerance < nearest
        is_helpful = is_enough or fitted < _HELPFUL * nearest
        return [advice.for_fitting(nearest, fitted, fitted <= tolerance)] if is_helpful else []

    @cached_property
    def _delayed(self) -> Data:
        if self._image.added_delays and (late := self._steps.late_edges() > 0).any():
            return self._run(self._steps.delayed(late), "Running in float with the added delays")
        return self._reference.data

    @cached_property
    def _longer(self) -> int | None:
        def mends(image: Image) -> bool:
            data = run_on_chip(image, self._floats.protocol, progress=self._progress).data
            exact = self._reference.data
            delays, whole, rest = (
                self._worst(self._ratios(*pair))[1]
                for pair in ((exact, self._delayed), (exact, data), (self._delayed, data))
            )
            return (rest if delays > self._harmful else whole) <= self._tolerance

        return enough_bits(self._floats.graph, self._image, mends if self._can_try else None)

    @cached_property
    def _shorter_step(self) -> float | None:
        at_step = self._source.at_step
        return (
            short_enough_step(self._floats.graph.dt, at_step) if at_step and self._can_try else None
        )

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


def unless_cancelled(split: ErrorSplit, probe: ProbeResult, tolerance: float) -> ErrorSplit | None:
    """Two long steps that end near float show only that the run between them strayed."""
    n_long = sum(ratio > tolerance for _, ratio in split)
    return None if probe.ratio <= tolerance and n_long > 1 else split


def _ranked(amounts: np.ndarray) -> list[int]:
    """The places of those above zero, the largest first."""
    return np.argsort(-amounts, kind="stable")[: np.count_nonzero(amounts)].tolist()
