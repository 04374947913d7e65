"""The fullest user of each resource, as planned and in a run."""

from spikeloom.results.schema import Results
from spikeloom.results.schema.machine import Limit, MappingReport, RunReport

PLANNED, IN_RUN = "as planned", "in this run"


def planned_limits(mapping: MappingReport) -> list[Limit]:
    return [*mapping.limits, *(path for path in mapping.host_paths if path.used)]


def run_limits(run: RunReport) -> list[Limit]:
    """A link's buffer is not among them: when it is full, packets only wait."""
    queue = run.cycle_timing.queue_peaks[0] if run.cycle_timing else run.fullest_queue
    host = (path for path in run.host_paths if path.used)
    return [run.busiest_core, *filter(None, [queue]), run.busiest_link, *host]


def all_limits(report: Results) -> list[tuple[str, Limit]]:
    """Each with the words that say whether it is the run's or the plan's."""
    assert report.mapping is not None
    in_run = [(IN_RUN, limit) for limit in run_limits(report.run)] if report.run else []
    return in_run + [(PLANNED, limit) for limit in planned_limits(report.mapping)]
