"""How an image is run."""

from dataclasses import dataclass

TIMINGS = ("tick", "cycle", "instruction")


@dataclass(frozen=True)
class RunOptions:
    timing: str = "tick"
    time_scale: float = 1.0  # by which the machine's tick is stretched, on top of the image's own
    threads: int | None = None  # by default, as many as suit the work
    traced: range = range(0)  # the ticks, from 1, of which cycle timing keeps every event
    cores: str = "all"  # those that run their code under instruction timing: see `select_cores`
    board: str | None = None  # the address of a machine to run on: see `loader`


DEFAULT_RUN = RunOptions()
