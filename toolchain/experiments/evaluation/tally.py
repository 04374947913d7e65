"""Add up batches into accuracies and what an inference takes."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from pydantic import BaseModel

from spikeloom.experiments.evaluation.batches import Batch, Machine
from spikeloom.experiments.intervals import paired_interval, wilson_interval
from spikeloom.io.word_length_files import Precision

Interval = tuple[float, float]


class Change(BaseModel):
    """A sample to which the machine gives another class than float does."""

    sample: int
    label: int
    float_class: int
    chip_class: int


class Layer(BaseModel):
    name: str
    difference: float  # between the runs' sums for each neuron and sample, as a share of the larger
    parts_here: int  # the samples for which no earlier layer differs, and this one does


class FloatResult(BaseModel):
    """Shares are from 0 to 1, and operations are means for one inference."""

    samples: int
    float_accuracy: float
    float_accuracy_interval: Interval
    float_ties: int
    synaptic_operations: float
    effective_acs: float | None
    effective_macs: float | None
    dense_operations: float
    activation_sparsity: float
    float_confusion: list[tuple[int, int, int]]  # a label, a class and their count


class Point(BaseModel):
    """The result of one word length. If that does not fit the target, it has only a `refusal`."""

    weight_bits: int | None
    refusal: str = ""
    chip_accuracy: float | None = None
    chip_accuracy_interval: Interval | None = None
    agreement: float | None = None
    agreement_interval: Interval | None = None
    loss: float | None = None
    loss_interval: Interval | None = None
    chip_ties: int | None = None
    changed: list[Change] = []
    chip_confusion: list[tuple[int, int, int]] = []
    layers: list[Layer] = []
    first_parting_layer: str | None = None
    latency: float | None = None  # seconds
    energy: float | None = None  # joules
    energy_by_part: dict[str, float] = {}
    saturations: int | None = None
    overruns: int | None = None
    cores: int | None = None
    chips: int | None = None
    weight_memory: int | None = None
    tick: float | None = None
    real_time: bool | None = None


class Tally:
    """Batches may come in any order. Only the list of changed samples grows with them."""

    def __init__(self, precision: Precision) -> None:
        self.precision, self.samples = precision, 0
        self._sums = defaultdict[str, float](float)
        self._in_float, self._on_chip = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
        self._changed: list[Change] = []
        self._machine: Machine | None = None
        self._refusal = ""

    def add(self, first: int, batch: Batch) -> None:
        self.samples += len(batch.labels)
        if not self._machine or self._machine.real_time:  # one batch that misses it is enough
            self._machine, self._refusal = batch.machine, batch.refusal
        for name, value in batch.sums.items():
            self._sums[name] += value
        self._in_float.update(zip(batch.labels, batch.in_float, strict=True))
        self._on_chip.update(zip(batch.labels, batch.on_chip, strict=False))
        rows = enumerate(zip(batch.labels, batch.in_float, batch.on_chip, strict=False), first)
        self._changed += [
            Change(sample=number, label=label, float_class=exact, chip_class=own)
            for number, (label, exact, own) in rows
            if own != exact
        ]

    def in_float(self, tells_spikes: bool) -> FloatResult:
        n, sums, accuracy = self.samples, self._sums, self._accuracy(self._in_float)
        return FloatResult(
            samples=n,
            float_accuracy=accuracy,
            float_accuracy_interval=wilson_interval(accuracy, n),
            float_ties=round(sums["float ties"]),
            synaptic_operations=(sums["accumulates"] + sums["multiplies"]) / n,
            effective_acs=sums["accumulates"] / n if tells_spikes else None,
            effective_macs=sums["multiplies"] / n if tells_spikes else None,
            dense_operations=sums["dense"] / n,
            activation_sparsity=1 - sums["active"] / sums["activations"]
            if sums["activations"]
            else 0,
            float_confusion=_listed(self._in_float),
        )

    def point(self, layer_names: Sequence[str]) -> Point:
        n, sums, bits = self.samples, self._sums, self.precision.weight_bits
        if self._machine is None:
            return Point(weight_bits=bits, refusal=self._refusal)
        accuracy, agreement = self._accuracy(self._on_chip), 1 - len(self._changed) / n
        lost = sum(change.float_class == change.label for change in self._changed)
        gained = sum(change.chip_class == change.label for change in self._changed)
        layers = [
            Layer(
                name=name,
                difference=sums[f"difference {name}"] / (sums[f"activity {name}"] or 1),
                parts_here=round(sums[f"parts at {name}"]),
            )
            for name in layer_names
        ]
        joules = {key.split()[1]: sums[key] / n for key in sums if key.startswith("joules ")}
        return Point(
            weight_bits=bits,
            chip_accuracy=accuracy,
            chip_accuracy_interval=wilson_interval(accuracy, n),
            agreement=agreement,
            agreement_interval=wilson_interval(agreement, n),
            loss=(lost - gained) / n,
            loss_interval=paired_interval(lost, gained, n),
            chip_ties=round(sums["chip ties"]),
            changed=sorted(self._changed, key=lambda change: change.sample),
            chip_confusion=_listed(self._on_chip),
            layers=layers,
            first_parting_layer=next((layer.name for layer in layers if layer.parts_here), None),
            latency=sums["seconds"] / n,
            energy=sum(joules.values()),
            energy_by_part=joules,
            saturations=round(sums["saturations"]),
            overruns=round(sums["overruns"]),
            **self._machine.model_dump(),
        )

    def _accuracy(self, confusion: Counter[tuple[int, int]]) -> float:
        return sum(n for (label, found), n in confusion.items() if label == found) / self.samples


def _listed(confusion: Counter[tuple[int, int]]) -> list[tuple[int, int, int]]:
    return [(*pair, count) for pair, count in sorted(confusion.items())]
