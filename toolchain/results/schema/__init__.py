"""What results hold. Their JSON is flat, so a field means the same in every part that has it."""

from typing import Any

from pydantic import model_validator

from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN
from spikeloom.results.schema.machine import MappingReport, Part, Running, RunReport
from spikeloom.results.schema.verdict import TrialReport, VerificationReport

_BY_CORE = {"core_details", "core_slack", "core_queue_fill", "link_loads"}


class Results(Part):
    """Whichever parts there are. Their fields can be read straight from the whole too.

    Where the plan and the run both have a field, the run's is given.
    """

    mapping: MappingReport | None = None
    run: RunReport | None = None
    verification: VerificationReport | None = None
    trial: TrialReport | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_run_outranks_the_plan(cls, parts: Any) -> Any:
        mapping, run = parts.get("mapping"), parts.get("run")
        if isinstance(mapping, MappingReport) and isinstance(run, RunReport) and missed_time(run):
            return parts | {"mapping": mapping.model_copy(update={"real_time": False})}
        return parts

    def __getattr__(self, name: str) -> Any:
        for part in reversed(self.__dict__.values()):
            if (
                part is not None
                and name in type(part).model_fields | part.__pydantic_computed_fields__
            ):
                return getattr(part, name)
        raise AttributeError(f"The report has no '{name}'.")

    def as_dict(self, with_cores: bool = True) -> dict[str, Any]:
        """All the fields, ready for JSON. `with_cores` includes the lists of cores and links."""
        flat: dict[str, Any] = {}
        for part in filter(None, (self.trial, self.verification, self.run, self.mapping)):
            dump = part.model_dump(mode="json", exclude=None if with_cores else _BY_CORE)
            flat |= {
                name: value for name, value in dump.items() if flat.get(name) in (None, {}, [])
            }
        return flat


def missed_time(run: RunReport) -> bool:
    """Whether a run shows that real time is not kept. One that was hurried shows nothing."""
    if run.board and run.board.lock_step:
        return True
    return run.time_scale >= 1 and not (run.is_clean and run.host_keeps_up and has_margin(run))


def has_margin(part: Running) -> bool:
    return part.timing_margin is None or part.timing_margin >= REAL_TIME_MARGIN
