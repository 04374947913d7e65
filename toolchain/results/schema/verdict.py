"""What a verification and a trial hold."""

from typing import Literal

from pydantic import Field, computed_field

from spikeloom.results.schema.machine import MappingReport, Part, RunReport


class ErrorSplit(Part):
    """The distance across each step from float to chip, as a multiple of the probe's yardstick.

    They do not add up: in a chaotic network any change at all can cost about one noise floor.
    """

    delays: float  # from float to float with the ticks that the machine adds
    quantisation: float  # from there to fixed point, with every packet in time
    packets: float  # from there to the run with its late and lost packets


class FiringResult(Part):
    """Means over a population."""

    rate: float  # Hz
    irregularity: float | None  # the CV of spike intervals; None if there are too few spikes
    correlation: float  # of two neurons' counts in 10 ms bins


class ProbeResult(Part):
    label: str
    rmse: float  # this and the next: sample by sample or, if it has `firing`, of neurons' rates
    noise_floor: float
    yardstick: Literal["noise floor", "resolution"]  # this and the next four: of the worst measure
    error: float | None = None  # this and the next are unknown in results before version 3
    yardstick_size: float | None = None
    ratio: float  # of the error to the yardstick's size
    measure: str = "samples"
    column: int | None = None  # from 0: the worst, where one is singled out
    passed: bool
    inconclusive: bool = False
    ratios: dict[str, float] = {}  # by measure
    differing_decisions: float | None = None  # a share, for a classifier's output
    split: ErrorSplit | None = None
    firing: dict[str, FiringResult] = {}  # of "float" and "chip", for the spikes of PyNN's cells

    @property
    def result(self) -> str:
        return "pass" if self.passed else "inconclusive" if self.inconclusive else "FAIL"


class ScoreResult(Part):
    name: str
    float_value: float | str
    chip_value: float | str
    float_met: bool
    chip_met: bool
    measured: bool = True  # not if the run was too short for it
    passed: bool


class Damage(Part):
    """What one connection, or one ensemble's or probe's weights, costs by itself."""

    label: str
    cause: Literal["delay", "rounding", "packets"]
    detail: str  # such as "3-bit weights"
    probe: str  # the one that it harms most
    ratio: float  # of that probe's error to its yardstick
    advice: str  # empty if it does no harm


class DynamicsResult(Part):
    """What the analyses find in one engine's trials. Accuracies are 0.5 by chance."""

    kind: str
    time_accuracy: float  # of telling two bins apart
    timing_uncertainty: float  # as a share of its chance level
    timing_without_ramp: float
    dimensionality: float
    memory_accuracy: float | None  # of telling the conditions apart; None if there is only one
    generalisation: float | None  # the same, by a decoder that was trained at another time


class AreaFiring(Part):
    area: str
    rate: float  # Hz
    variation: float | None  # the mean CV of spike intervals; None if there are too few spikes


class DynamicsReport(Part):
    area: str
    start: float  # seconds
    end: float
    conditions: int
    trials: int  # of each condition
    recorded_neurons: int
    in_float: DynamicsResult
    on_chip: DynamicsResult
    changed: bool
    float_firing: list[AreaFiring]
    chip_firing: list[AreaFiring]


class VerifiedRun(Part):
    """The one run to which a verdict belongs."""

    model: str = ""  # this and the next two are unknown for a stored result of version 1
    settings: str = ""
    seed: int | None = None
    target: str
    weight_bits: int
    rounding: str = "nearest"
    timing: str
    time_scale: float
    seconds: float

    @classmethod
    def of(cls, mapping: MappingReport, run: RunReport) -> "VerifiedRun":
        timing = run.model_dump(include={"timing", "time_scale", "seconds"})
        machine = mapping.model_dump(include={"target", "weight_bits", "rounding"})
        return cls.model_validate(mapping.origin | machine | timing)


class VerificationReport(Part):
    passed: bool
    inconclusive: bool = False  # nothing failed, but the runs prove nothing
    failures: list[str]  # why it did not pass
    tolerance: float
    float_runs: int
    probes: list[ProbeResult]
    score: ScoreResult | None
    dynamics: DynamicsReport | None = None
    ranking: list[Damage] = []  # the worst first; empty if it passed and none was asked for
    advice: list[str] = []  # what to change, the most useful first
    caveats: list[str] = []  # what it does not prove
    verified_run: VerifiedRun | None = None
    superseded: bool = False  # by a later run that was not clean, so that `passed` is false

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Literal["PASSED", "FAILED", "INCONCLUSIVE"]:
        if self.passed:
            return "PASSED"
        return "FAILED" if self.failures and not self.inconclusive else "INCONCLUSIVE"


class TrialReport(Part):
    """One task shown to a model that writes. Several answers have commas between them."""

    stimulus: str
    handwriting: int = Field(ge=0)  # the seed that picked it
    dimensions: int
    memory: str = "exact"
    brain_seed: int = Field(0, ge=0)
    float_answer: str
    chip_answer: str
    passed: bool  # a report has a trial or a verification, never both
    superseded: bool = False  # as for a verification
