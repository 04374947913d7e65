"""Run independent trials: here, on local processes or on a Dask cluster."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TypeVar

from spikeloom.common.cpus import usable_cpus
from spikeloom.common.errors import InputError
from spikeloom.common.memory import total_memory
from spikeloom.common.progress import Progress, silent
from spikeloom.experiments.workers.local import run_on_processes

Task = TypeVar("Task")
Result = TypeVar("Result")

MOST_PROCESSES = 256
_PROCESS_BYTES, _NEURON_BYTES = 500e6, 3e3  # roughly, at the peak of mapping
_MEMORY_SHARE = 0.5


@dataclass(frozen=True)
class Workers:
    processes: int | None = None  # by default, as many as the cores and the memory allow
    scheduler: str | None = None  # a Dask scheduler's address

    def __post_init__(self) -> None:
        if self.processes is not None and not 1 <= self.processes <= MOST_PROCESSES:
            raise InputError(f"--workers must be from 1 to {MOST_PROCESSES}, not {self.processes}.")
        if self.scheduler is None:
            return
        if self.processes is not None:
            raise InputError("--workers counts local processes, so it cannot go with --scheduler.")
        if not self.scheduler.strip():
            raise InputError("--scheduler needs an address, such as tcp://HOST:8786.")
        if find_spec("distributed") is None:
            raise InputError("--scheduler needs Dask. In Spikeloom's folder: pip install '.[dask]'")

    def count(self, neurons: int, n_tasks: int) -> int:
        """Of local processes. If it is one, that is this one."""
        return min(self.processes or _affordable(neurons), n_tasks)

    def run(
        self,
        work: Callable[[Task, Progress], Result],
        tasks: Sequence[Task],
        keep: Callable[[Task, Result], None],
        neurons: int,
        progress: Progress = silent,
    ) -> None:
        """`keep` is called in this process as each task ends, in no fixed order.

        `work` must be importable, and `neurons` is the size of the model that it holds.
        """
        count, done = self.count(neurons, len(tasks)), 0
        is_here = self.scheduler is None and count <= 1

        def note(task: Task, result: Result) -> None:
            nonlocal done
            keep(task, result)
            done += 1
            show("", 0, 0)

        def show(work: str, steps: int, total: int) -> None:
            if not total:
                place = "the cluster" if self.scheduler else f"{count} processes"
                progress("Running trials" + f" on {place}" * (not is_here), done, len(tasks))
            else:
                progress(f"Trial {done + 1} of {len(tasks)}. " * is_here + work, steps, total)

        if tasks:
            self.stream(work, tasks, note, count, show)

    def stream(
        self,
        work: Callable[[Task, Progress], Result],
        tasks: Iterable[Task],
        keep: Callable[[Task, Result], None],
        count: int,
        progress: Progress,
    ) -> None:
        """The same on `count` processes, with only a few tasks in memory at a time.

        `progress` is told of a total of 0 when other processes begin, so that it can show its own.
        """
        if self.scheduler is not None:
            from spikeloom.experiments.workers.cluster import run_on_cluster

            run_on_cluster(work, iter(tasks), keep, self.scheduler.strip(), progress)
        elif count > 1:
            progress("", 0, 0)
            run_on_processes(work, iter(tasks), keep, count)
        else:
            for task in tasks:
                keep(task, work(task, progress))


def _affordable(neurons: int) -> int:
    memory = _MEMORY_SHARE * total_memory()
    return max(1, min(usable_cpus(), int(memory / (_PROCESS_BYTES + _NEURON_BYTES * neurons))))
