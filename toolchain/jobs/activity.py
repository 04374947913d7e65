"""Take the activity of an earlier run, for a new mapping to be planned on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikeloom.common.errors import InputError
from spikeloom.common.messages import count
from spikeloom.io.result_files import latest_run
from spikeloom.mapper.ir.graph import Graph
from spikeloom.results.schema.machine import RunReport

Activity = Any
"""A folder that holds a run, or a `Run`, a `Verification`, a `Simulator` or a report of one."""


@dataclass(frozen=True)
class Measured:
    rates: dict[str, float]  # Hz, by label
    source: str


def read_activity(activity: Activity) -> RunReport | None:
    if activity is None:
        return None
    if isinstance(activity, str | Path):
        run = latest_run(Path(activity))
    elif isinstance(activity, RunReport):
        run = activity
    else:
        run = getattr(getattr(activity, "report", activity), "run", None)
    if not isinstance(run, RunReport):
        name = activity if isinstance(activity, str | Path) else f"this {type(activity).__name__}"
        raise InputError(
            f"--activity needs a run on the machine, and {name} holds none. Make one with "
            "`spikeloom run` or `spikeloom verify`."
        )
    if run.activity is None:
        raise InputError("That run is from a release that did not measure activity. Run it again.")
    return run


def measured(graph: Graph, run: RunReport) -> Measured:
    """Populations that the run did not have keep their own rates, as after an edit of the model."""
    own = {graph.labels[label] for label in graph.populations.label.tolist()}
    rates = run.activity or {}
    if rates and own.isdisjoint(rates):
        raise InputError(
            f"--activity is of another model: this one has no '{next(iter(rates))}', nor any "
            "other population of that run."
        )
    source = f"the activity of an earlier run of {run.seconds:g} s"
    if others := len(rates.keys() - own):
        source += f", which had {count(others, 'population')} that this model lacks"
    return Measured(rates, source)
