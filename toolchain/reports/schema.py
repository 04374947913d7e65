"""What a report holds. Field names are unique across its parts, so that its JSON can be flat."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field


class Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class Limit(Part):
    """The fullest user of one resource."""

    resource: str
    used: float
    limit: float
    where: str

    @property
    def share(self) -> float:
        return self.used / self.limit if self.limit else float(self.used > 0)


class CoreReport(Part):
    x: int
    y: int
    core: int
    holds: dict[str, int]  # neurons, or values, by label
    cycles: dict[str, int]  # planned, a tick, by purpose
    dtcm: dict[str, int]  # bytes, by purpose
    sdram: dict[str, int]


class Subnetwork(Part):
    label: str
    neurons: int
    cores: int
    chips: int


class Port(Part):
    label: str
    size_in: int
    size_out: int
    fed_by: Literal["constant", "recording", "code", "nothing"]
    recorded_seconds: float


class MappingReport(Part):
    target: str
    machine: str
    dt: float
    weight_bits: int
    word_lengths: dict[str, int] = {}  # bits, by label, of the weights that have their own
    neurons: int
    cores: int
    chips: int
    boards: int
    largest_table: int
    real_time: bool  # in a rehearsal of the planned load, packet by packet
    planned_shortest_tick: float | None  # seconds; None if no slowing down makes it run clean
    planned_hops_per_tick: float
    planned_power: float  # watts, by the target's model
    limits: list[Limit]
    dtcm_bytes: dict[str, int]  # over all cores, by purpose
    sdram_bytes: dict[str, int]
    planned_cycles: dict[str, int]
    subnetworks: list[Subnetwork]
    ports: list[Port]
    added_delays: dict[str, int]  # ticks, by connection
    zeroed_weights: dict[str, int]
    saturated_parameters: dict[str, int]
    core_details: list[CoreReport]


class Drop(Part):
    where: str
    cause: str
    packets: int
    connections: dict[str, int]  # that those packets carried


class LatencyBin(Part):
    start: float  # seconds, from leaving a core to being in another's queue
    end: float
    packets: int


class TimingReport(Part):
    """What only cycle timing knows."""

    shortest_clean_tick: float | None  # seconds, for this run's hardest tick
    drops: list[Drop]
    late_by_core: dict[str, int]
    reinjected_packets: int
    queue_peaks: list[Limit]
    longest_latency: float
    latency_histogram: list[LatencyBin]


class RunReport(Part):
    timing: str
    ticks: int
    seconds: float
    time_scale: float
    dropped_packets: int
    late_packets: int
    stray_packets: int
    overrun_cores: int
    saturations: int
    packets_per_tick: float
    packet_hops_per_tick: float
    busiest_core: Limit
    busiest_link: Limit
    dropped_by_connection: dict[str, int]
    late_by_connection: dict[str, int]
    saturations_by_label: dict[str, int]
    overrun_ticks_by_core: dict[str, int]
    above_planned_rate: dict[str, int] = {}  # Hz, of neurons that sent more spikes than planned
    energy: float  # joules, by the target's model
    mean_power: float  # watts
    core_slack: list[tuple[int, int, int, float]]  # x, y, core, and what its worst tick left free
    link_loads: list[tuple[int, int, int, float]]  # x, y, link, and the share of time it was busy
    cycle_timing: TimingReport | None


class ErrorSplit(Part):
    """The distance across each step from float to chip, as a multiple of the probe's yardstick.

    They do not add up: in a chaotic network any change at all can cost about one noise floor.
    """

    delays: float  # from float to float with the ticks that the machine adds
    quantisation: float  # from there to fixed point, with every packet in time
    packets: float  # from there to the run with its late and lost packets


class ProbeResult(Part):
    label: str
    rmse: float
    noise_floor: float
    yardstick: Literal["noise floor", "resolution"]
    ratio: float  # of the RMSE to the yardstick
    passed: bool
    split: ErrorSplit | None = None


class ScoreResult(Part):
    name: str
    float_value: float | str
    chip_value: float | str
    float_met: bool
    chip_met: bool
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


class VerificationReport(Part):
    passed: bool
    failures: list[str]
    tolerance: float
    float_runs: int
    probes: list[ProbeResult]
    score: ScoreResult | None
    dynamics: DynamicsReport | None = None
    ranking: list[Damage] = []  # the worst first; empty if it passed and none was asked for
    advice: list[str] = []  # what to change, the most useful first


class TrialReport(Part):
    """One task shown to Spaun. The answers to several question marks have commas between them."""

    stimulus: str
    handwriting: int = Field(ge=0)  # the seed that picked it
    dimensions: int
    float_answer: str
    chip_answer: str
    passed: bool  # a report has a trial or a verification, never both


class Report(Part):
    """Whichever parts there are. Their fields can be read straight from the report too."""

    mapping: MappingReport | None = None
    run: RunReport | None = None
    verification: VerificationReport | None = None
    trial: TrialReport | None = None

    def __getattr__(self, name: str) -> Any:
        for part in self.__dict__.values():
            if part is not None and name in type(part).model_fields:
                return getattr(part, name)
        raise AttributeError(f"The report has no '{name}'.")

    def __str__(self) -> str:
        from spikeloom.reports.text import as_text

        return as_text(self)

    __repr__ = __str__

    def as_dict(self, with_cores: bool = True) -> dict[str, Any]:
        """All the parts' fields in one JSON-ready dictionary."""
        left_out = set() if with_cores else {"core_details", "core_slack", "link_loads"}
        parts = filter(None, (self.trial, self.verification, self.run, self.mapping))
        dumps = (part.model_dump(mode="json", exclude=left_out) for part in parts)
        return {name: value for dump in dumps for name, value in dump.items()}
