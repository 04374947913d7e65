"""What one trial showed."""

from spikeloom.experiments.spaun.subject import Subject
from spikeloom.experiments.spaun.trial import Run
from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN
from spikeloom.models.spaun.stimulus import Stimulus
from spikeloom.reports.phrases import bit_rate
from spikeloom.results import report_mapping
from spikeloom.results.schema import Results
from spikeloom.results.schema.verdict import TrialReport


class Verdict(TrialReport):
    """A trial, with the main figures of its mapping and its run."""

    neurons: int
    cores: int
    chips: int
    boards: int
    largest_table: int
    real_time: bool  # in a dry run of the planned load
    timing_margin: float | None  # of the plan
    host_bits_per_second: dict[str, float]  # this and the next: in this run
    host_keeps_up: bool
    timing: str
    slack: float  # the share of a tick that the busiest core had left
    dropped_packets: int
    late_packets: int
    overrun_cores: int
    saturations: int
    run_margin: float | None = None

    @property
    def last_word(self) -> str:
        """Real time is said only if this run bears the plan out."""
        plan, run = (max(margin or 0, 0) for margin in (self.timing_margin, self.run_margin))
        keeps = self.real_time and self.host_keeps_up and run >= REAL_TIME_MARGIN
        does = "keeps" if keeps else "does NOT keep"
        return (
            f"With a margin of {plan:.0%} in the plan and {run:.0%} in this run, where "
            f"{REAL_TIME_MARGIN:.0%} is needed, it {does} real time."
        )

    def __str__(self) -> str:
        verdict = "the answers agree" if self.passed else "THE ANSWERS DIFFER"
        if self.passed and not self.chip_answer.strip(","):
            verdict += ", but neither run wrote anything, so this proves nothing"
        rates = ", ".join(f"{bit_rate(x)} {way}" for way, x in self.host_bits_per_second.items())
        return "\n".join(
            [
                f"Saw:     {self.stimulus}",
                f"Float:   {self.float_answer or '(nothing)'}",
                f"Chip:    {self.chip_answer or '(nothing)'}",
                f"Verdict: {verdict}",
                f"Size:    {self.neurons:,} neurons; {self.cores:,} cores on {self.chips:,} chips; "
                f"{self.boards} board{'s' * (self.boards != 1)}; "
                f"largest table {self.largest_table:,} entries",
                f"Host:    {rates}{'' if self.host_keeps_up else ', which its link can NOT carry'}",
                f"Timing:  {self.slack:.0%} of a tick to spare on the busiest core; "
                f"{self.overrun_cores:,} cores overran; {self.dropped_packets:,} packets dropped, "
                f"{self.late_packets:,} late ({self.timing} timing)",
            ]
        )


def report_trial(
    subject: Subject, stimulus: Stimulus, handwriting: int, in_float: Run, on_chip: Run
) -> Results:
    """`handwriting` is the seed with which the stimulus was parsed."""
    trial = TrialReport(
        stimulus=stimulus.text,
        handwriting=handwriting,
        dimensions=subject.dimensions,
        memory=subject.brain.memory,
        brain_seed=subject.brain.seed,
        float_answer=",".join(in_float.answers),
        chip_answer=",".join(on_chip.answers),
        passed=in_float.answers == on_chip.answers,
    )
    return Results(mapping=report_mapping(subject.image), run=on_chip.report, trial=trial)


def judge(report: Results) -> Verdict:
    names = Verdict.model_fields.keys() - {"slack", "run_margin"}
    named = {name: getattr(report, name) for name in names}
    assert report.mapping and report.run
    named["run_margin"] = report.run.timing_margin
    named["timing_margin"] = report.mapping.timing_margin
    return Verdict(slack=1 - report.busiest_core.share, **named)
