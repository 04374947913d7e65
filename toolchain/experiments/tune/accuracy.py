"""Judge word lengths by the accuracy that they lose on labelled data."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress
from spikeloom.experiments.evaluation.feeding import Stimulus, seen
from spikeloom.experiments.evaluation.running import Evaluator, digest_of
from spikeloom.experiments.evaluation.tally import Point, Tally
from spikeloom.experiments.intervals import paired_interval
from spikeloom.experiments.tune.groups import find_groups
from spikeloom.experiments.tune.trials import Bench, Candidate, Damages, Outcome
from spikeloom.experiments.workers import Workers
from spikeloom.io.word_length_files import Precision
from spikeloom.mapper.ir.graph import Graph
from spikeloom.verification.steps import Steps

_WEIGHING = 250  # samples, for a measure that only has to put the groups in order


class AccuracyBench(Bench):
    """A trial's "seed" is a half of the data, and its error is the top of the interval of its loss.

    The halves are drawn by lot, since a data set may be sorted, or may take its classes in turn.
    """

    def __init__(
        self, work: Evaluator, loss: float, rounding: str, folder: Path | None, progress: Progress
    ) -> None:
        super().__init__(work.subject.study.target, folder, progress)
        self._work, self._loss, self._rounding = work, loss, rounding
        self.points: dict[tuple[int, int], Point] = {}  # by the candidate's id, and the half
        size = work.data.size
        if size is None or not work.data.can_be_read_again:
            raise InputError("tune reads the data many times. Give a file or a list.")
        self.least = least = 100 * paired_interval(0, 0, size // 2)[1]
        if least > loss:
            raise InputError(
                f"Half of {size:,} samples cannot show that a loss is below {least:.2f} points. "
                "Give more samples, or a larger --loss."
            )
        self._half = np.random.default_rng(0).permutation(size) % 2

    def trial(self, candidate: Candidate, seed: int, stage: str) -> Outcome:
        if seed not in candidate.trials:
            lengths = {"weight_bits": candidate.bits, "word_lengths": candidate.word_lengths}
            tally = Tally(Precision.model_validate({"rounding": self._rounding, **lengths}))
            work, before = self._work, self._work.batches_run
            work.run(
                self._samples(seed), [tally], Workers(1), self._folder, stage, len(self._half) // 2
            )
            self.trials_run += work.batches_run > before
            point = self.points[id(candidate), seed] = tally.point([])
            outcome = Outcome(refusal=point.refusal)
            if point.loss_interval and point.weight_memory is not None:
                most = 100 * point.loss_interval[1]
                outcome = Outcome(point.weight_memory, most, most <= self._loss)
            candidate.trials[seed] = outcome
        return candidate.trials[seed]

    def damages(self, bits: int) -> Damages:
        some = list(islice(self._samples(0), 0, None, max(len(self._half) // 2 // _WEIGHING, 1)))
        name = f"{self._work.subject.study.key}-{digest_of(some)[:16]}-{self._rounding}-{bits}"
        return self._once(name, Damages, lambda: self._weigh(bits, some), lambda _: True)

    def _weigh(self, bits: int, some: list[Stimulus]) -> Damages:
        """Of the decisions that change, about half go from right to wrong."""
        subject, c = self._work.subject, self._work.classifier

        def classes(graph: Graph) -> np.ndarray:
            runs = zip(subject.in_float(graph).each_run(some, c.lag), some, strict=True)
            outputs = (seen(engine, c.output, stimulus.steps) for (engine, _), stimulus in runs)
            return np.array([subject.decide(own, number) for number, own in enumerate(outputs)])

        graph = subject.graph(self._rounding, self._progress)
        steps, groups = Steps(graph, self.target, bits, self._rounding), find_groups(graph)
        exact, ratios = classes(graph), []
        for number, group in enumerate(groups):
            self._progress(f"Weighing {bits} bits", number, len(groups))
            rounded = steps.rounded(np.isin(graph.labels, group.labels))
            ratios.append(50 * np.mean(classes(rounded) != exact))
        return Damages(groups=groups, ratios=ratios)

    def _samples(self, half: int) -> Iterator[Stimulus]:
        pairs = zip(self._work.stimuli(), self._half, strict=True)
        return (stimulus for stimulus, own in pairs if own == half)
