"""What a mapping and a run hold."""

from typing import Annotated, Literal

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


class Power(Part):
    """Watts. Each figure includes the one before it."""

    work: float  # what cores and routers add to the idle machine
    chips: float  # with the idle power of the chips in use
    machine: float  # with all other chips, the boards, and their box or frames


class Running(Part):
    """What both a plan and a run say. Results that were stored without it have the defaults."""

    # The share by which cores may be slower or faster than priced, with links that much slower,
    # and all stay clean. Real time needs 0.1. It is 0 or less if they are not clean as priced.
    # None over 0.5 is looked for, so 0.5 means at least that.
    timing_margin: float | None = None
    # "in" to the machine and "out" of it. A plan's are for values that change in every tick.
    host_bits_per_second: dict[str, float] = {}
    host_limit_bits_per_second: dict[str, float] = {}  # of the Ethernet links of the boards in use
    host_paths: list[Limit] = []  # the fullest way in and out: a board's link, or one chip's
    host_keeps_up: bool = True  # if not, it is not real time
    # For how long SDRAM holds the stored inputs and the recordings, after which they must stream.
    # None if they take no room.
    sdram_seconds: float | None = None
    # Watts of the boards in use: chips and board (both idle), cores, synapses, neurons and routing.
    power_by_part: dict[str, float] = {}
    power: Power | None = None


class MappingReport(Running):
    target: str
    machine: str
    dt: float
    time_scale: float = 1.0  # for which it was planned: its limits, margin and power are at that
    weight_bits: int
    word_lengths: dict[str, int] = {}  # bits, by label, of the weights that have their own
    rounding: str = "nearest"  # or "fitted"
    unfitted: dict[str, str] = {}  # by label, why weights were rounded to nearest all the same
    neurons: int
    cores: int
    chips: int
    boards: int
    largest_table: int
    real_time: bool  # dry runs of the planned load are clean with the margin, and the host keeps up
    planned_shortest_tick: float | None  # seconds, with the margin; None if no tick is long enough
    planned_hops_per_tick: float
    planned_power: float  # watts: the sum of the parts
    limits: list[Limit]
    dtcm_bytes: dict[str, int]  # over all cores, by purpose
    sdram_bytes: dict[str, int]
    planned_cycles: dict[str, int]
    subnetworks: list[Subnetwork]
    ports: list[Port]
    added_delays: dict[str, int]  # ticks, by connection
    zeroed_weights: dict[str, int]
    saturated_parameters: dict[str, int]
    saturated_names: dict[str, list[str]] = {}  # by label, which parameters those are
    core_details: list[CoreReport]
    fit_notes: list[str] = []  # what the machine's own software could not hold
    load_seconds: float | None = None  # to send the image and its stored inputs to the machine
    host_latency: float = 0.0  # seconds for the slowest closed loop through the host; 0 if none
    # For each field of a mapping or a run that rests on estimates: those figures of the target.
    estimates: dict[str, list[str]] = {}
    origin: dict[str, str] = {}  # what was mapped: model, settings, seed
    planned_activity: str = ""  # in words, where the plan's firing rates come from
    remedies: list[str] = []  # what the mapper tried, in order, to fit and to keep real time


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

    shortest_clean_tick: float | None  # seconds, for this run's hardest ticks, with the margin
    drops: list[Drop]
    late_by_core: dict[str, int]
    reinjected_packets: int
    queue_peaks: list[Limit]
    longest_latency: float
    latency_histogram: list[LatencyBin]


class CoreProfile(Part):
    """Of a core that ran its code. Cycles are means over the ticks, and leave out waiting."""

    x: int
    y: int
    core: int
    where: str
    counted_cycles: float
    priced_cycles: float
    cycles_by_function: dict[str, float]  # most first

    @property
    def price_error(self) -> float:
        """A share of the counted cycles. Below 0, the prices were too low."""
        return self.priced_cycles / max(self.counted_cycles, 1) - 1


class InstructionReport(Part):
    """What only instruction timing knows."""

    instructions: int
    cores: list[CoreProfile]  # the busiest first


class TimelineBin(Part):
    start: float  # seconds of the model's time
    end: float
    dropped: int  # packets; the bins add up to the run's totals
    late: int
    overruns: int  # one for each core in each tick


class BoardReport(Part):
    """What only a run on a board has."""

    address: str
    stretches: int  # of steps, between which all cores waited for the host
    lock_step: bool  # each was one step, which is not real time
    first_difference: int | None  # the step, from 1, at which it parted from the emulator


class RunReport(Running):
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
    fullest_queue: Limit | None = None  # of a core; None in results from before it was kept
    dropped_by_connection: dict[str, int]
    late_by_connection: dict[str, int]
    saturations_by_label: dict[str, int]
    rounded_inputs: dict[str, int] = {}  # host values that lost over 1% in becoming states
    overrun_ticks_by_core: dict[str, int]
    above_planned_rate: dict[str, int] = {}  # Hz, of neurons that fired more than planned
    # Hz, by label: the rates that a plan needs, to have room for this run's bursts
    activity: dict[str, Annotated[float, Field(ge=0, le=1e12)]] | None = None
    energy: float  # joules, by the target's model
    mean_power: float  # watts: the sum of the parts
    synaptic_events: int | None = None  # a spike makes one at each synapse that it reaches
    core_slack: list[tuple[int, int, int, float]]  # x, y, core, and what its worst tick left free
    link_loads: list[tuple[int, int, int, float]]  # x, y, link, and the share of time it was busy
    cycle_timing: TimingReport | None
    timeline: list[TimelineBin] = []  # at most 128 bins, over the whole run
    # x, y, core, and the share of its packet queue that its worst tick filled
    core_queue_fill: list[tuple[int, int, int, float]] = []
    run_target: str = ""  # the name of the target that it ran on
    instruction_timing: InstructionReport | None = None
    # The most by which a core's priced cycles are above or below its counted ones, as their share.
    worst_price_error: float | None = None
    board: BoardReport | None = None

    @property
    def parted(self) -> bool:
        """Whether a board's results were not the emulator's."""
        return bool(self.board and self.board.first_difference)

    @property
    def is_clean(self) -> bool:
        return not (self.dropped_packets or self.late_packets or self.overrun_cores or self.parted)
