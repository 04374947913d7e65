"""The network that a script has built so far. PyNN's base classes take this for the simulator."""

from typing import Any, Protocol

import numpy as np
from pyNN import common
from pyNN.random import NumpyRNG
from pyNN.standardmodels import build_translations

from spikeloom.common.errors import InputError
from spikeloom.common.memory import total_memory
from spikeloom.mapper.ir.cells import LAST_TICK

name = "spikeloom"
PLANNED_RATE = 30.0
"""Hz, unless the script says. It is what sPyNNaker expects too."""
_COPIES = 2  # of a recording, while a script reads it
_OF_VIEWS = {
    *("get", "set", "initialize", "set_state", "size"),
    *("record", "get_data", "get_spike_counts", "spinnaker_get_data"),
}


class ID(int, common.IDMixin):
    """A cell's number in the graph. sPyNNaker gives a view for `cells[3]`, so it acts as one."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self.as_view(), name) if name in _OF_VIEWS else super().__getattr__(name)


class Runner(Protocol):
    """What runs the network."""

    def run(self, ticks: int) -> None:
        """It moves the state's `tick` on."""

    def reset(self) -> None:
        """The script is about to start again from time 0."""

    def before_change(self, what: str) -> None:
        """The script is about to change something in the middle of a run."""

    def before_reading(self) -> None:
        """The script is about to look at what a run gave."""


class State(common.control.BaseState):
    mpi_rank, num_processes = 0, 1

    def __init__(self) -> None:
        self.clear(None, common.control.DEFAULT_TIMESTEP)
        self.target: Any = None  # of the script's `setup`
        self.imposed: tuple[Runner, int | None] | None = None
        """A runner, and perhaps a seed, that take the place of those of the script's `setup`."""

    def clear(self, runner: Runner | None, dt: float, seed: int = 0) -> None:
        super().__init__()
        self._runner, self.dt, self.seed = runner, dt, seed
        self.given_delays: tuple[Any, Any] = "auto", "auto"
        self.time_scale, self.planned_rate = 1.0, PLANNED_RATE
        self.most_on_a_core: dict[str, int] = {}  # by the name of a cell type
        self.populations: list[Any] = []
        self.projections: list[Any] = []
        self.currents: list[Any] = []
        self.n_cells = self.n_synapses = self.tick = self.segment_counter = 0
        self.is_changed = True
        self.is_spinnaker = False
        """Whether a spike has the time at which its step begins, and data has sPyNNaker's forms."""
        self.restarts: dict[str, list[np.ndarray]] = {}  # by variable, the cells
        self._rng = np.random.default_rng(seed)

    @property
    def runner(self) -> Runner:
        return self.require_setup()

    def require_setup(self) -> Runner:
        if self._runner is None:
            raise InputError("Call setup() before building or running a network.")
        return self._runner

    @property
    def t(self) -> float:
        return float(self.milliseconds(self.tick))

    @property
    def default_delay(self) -> float:
        return self.dt if self.given_delays[0] == "auto" else self.given_delays[0]

    @property
    def min_delay(self) -> float:
        return self._extreme_delay(0, np.min)

    @property
    def max_delay(self) -> float:
        return self._extreme_delay(1, np.max)

    def milliseconds(self, ticks: np.ndarray | int) -> np.ndarray:
        return np.round(np.multiply(ticks, self.dt), 9)

    def ticks_up(self, milliseconds: np.ndarray) -> np.ndarray:
        """To the next whole tick, as NEST rounds, and forgiving the last digits of a float."""
        return np.ceil(np.divide(milliseconds, self.dt) - 1e-6).clip(0, LAST_TICK)

    def new_rng(self) -> NumpyRNG:
        """For a part of the network that the script gives none."""
        return NumpyRNG(int(self._rng.integers(2**31)))

    def change(self, what: str, rewires: bool = False) -> None:
        """To be called before any change. One that `rewires` needs the network mapped anew."""
        runner = self.runner
        if self.running:
            runner.before_change(what)
            if rewires:
                raise InputError(
                    f"The network is already on the machine, so it is too late for {what}. "
                    "Do that before the first run(), or after reset()."
                )
        self.is_changed = True

    def run_until(self, time: float) -> None:
        if not np.isfinite(time) or round(time / self.dt) >= LAST_TICK:
            raise InputError(f"A run must end within {LAST_TICK:,} steps, not at {time!r} ms.")
        end = max(round(time / self.dt), self.tick)
        needed = {p.label: p.recorder.bytes_until(end) for p in self.populations}
        if (total := sum(needed.values())) > (most := total_memory() / _COPIES):
            raise InputError(
                f"The recordings would take {total / 2**30:,.1f} GiB by {time:g} ms, most of all "
                f"those of '{max(needed, key=needed.__getitem__)}', and this computer has room for "
                f"{most / 2**30:,.1f} GiB. Record fewer cells, give record() a sampling_interval, "
                "or run in parts and call get_data(clear=True) after each."
            )
        self.runner.run(end - self.tick)
        self.running = True

    def reset(self) -> None:
        self.running, self.tick, self.restarts = False, 0, {}
        self.segment_counter += 1
        for part in (*self.recorders, *self.populations, *self.projections, *self.currents):
            part.forget_run()

    def _extreme_delay(self, which: int, extreme: Any) -> float:
        if self.given_delays[which] != "auto":
            return self.given_delays[which]
        ticks = [extreme(p.delay_ticks) for p in self.projections if len(p)]
        return float(self.milliseconds(extreme(ticks or [1])))


state = State()


def same_names(*names: str) -> dict[str, Any]:
    """PyNN's table of translations, for a model whose parameters keep their names."""
    return build_translations(*((name, name) for name in names))


def refusal(what: str) -> str:
    return (
        f"Spikeloom does not support {what}. docs/pynn.md lists what it has, and "
        "`spikeloom board` runs a script with the real sPyNNaker."
    )
