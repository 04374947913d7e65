"""Current sources. Each is an input port, whose values the host works out beforehand."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyNN.parameters import ParameterSpace
from pyNN.standardmodels import electrodes

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.mapper.frontends.pynn.parameters import ParameterError, checked, require_order
from spikeloom.mapper.frontends.pynn.projections import cells_of
from spikeloom.mapper.frontends.pynn.simulator import same_names, state


@dataclass
class Waveform:
    """All that a run needs of a source. It has none of PyNN's objects, so it can be copied."""

    dt: float  # ms
    seed: int
    p: dict[str, Any] = field(default_factory=dict)
    size: int = 1  # noise has a value for each of its cells
    earlier: list[tuple[int, dict[str, Any]]] = field(default_factory=list)  # until these ticks

    def step(self, seconds: float, inputs: np.ndarray) -> np.ndarray | float:
        return self.at(round(1000 * seconds / self.dt) - 1)

    def at(self, tick: int) -> np.ndarray | float:
        """In nA, throughout that tick. A time is taken to its nearest tick."""
        p = next((p for until, p in self.earlier if tick < until), self.p)
        middle = (tick + 0.5) * self.dt
        if "times" in p:
            return p["amplitudes"][n - 1] if (n := p["times"].searchsorted(middle)) else 0.0
        if not p["start"] < middle <= p["stop"]:
            return 0.0
        since = tick - round(p["start"] / self.dt)
        if "frequency" in p:
            turns = p["frequency"] * since * self.dt / 1000 + p["phase"] / 360
            return p["offset"] + p["amplitude"] * math.sin(2 * math.pi * turns)
        if "stdev" in p:
            draw = max(since, 0) // max(round(p["dt"] / self.dt), 1)
            return np.random.default_rng([self.seed, draw]).normal(p["mean"], p["stdev"], self.size)
        return p["amplitude"]


class _Source:
    default_parameters: dict[str, Any]
    native_parameters: ParameterSpace

    def __init_subclass__(cls) -> None:
        cls.translations = same_names(*cls.default_parameters)  # type: ignore[attr-defined]

    def __init__(self, rng: Any = None, **parameters: Any) -> None:
        self.waveform = Waveform(state.dt, int(2**31 * (rng or state.new_rng()).next()))
        self.label = f"{type(self).__name__}{len(state.currents)}"
        self.cells = np.zeros(0, np.int32)
        self._is_recorded = False
        self._samples: list[float] = []
        super().__init__(**parameters)
        self.set_native_parameters(self.native_parameters)
        state.currents.append(self)

    def inject_into(self, cells: Any) -> None:
        """`cells` is a population, a view, an assembly or a list of cells."""
        state.change(f"injecting {self.label}", rewires=True)
        groups = [cells] if hasattr(cells, "injectable") else [cell.parent for cell in cells]
        if not all(group.injectable for group in groups):
            raise TypeError("A spike source takes no current.")
        self.cells = ragged.join([self.cells, cells_of(cells)], np.int32)
        self.waveform.size = len(self.cells) if "stdev" in self.waveform.p else 1

    def record(self) -> None:
        """Of noise, it is the mean over the cells that is recorded."""
        if state.running:
            state.change(f"record() of {self.label}", rewires=True)
        self._is_recorded = True

    def note_run(self, ticks: int) -> None:
        """That many more ticks are about to be run."""
        coming = range(state.tick, state.tick + ticks * self._is_recorded)
        self._samples += [float(np.mean(self.waveform.at(tick))) for tick in coming]

    def forget_run(self) -> None:
        self._samples = []
        self.waveform.seed, self.waveform.earlier = self.waveform.seed + 1, []

    def get_parameters(self) -> dict[str, Any]:
        return dict(self.waveform.p)

    def set_native_parameters(self, parameters: ParameterSpace) -> None:
        parameters.shape, found = (1,), self.get_parameters()
        for name, lazy in parameters.items():
            value = np.ravel(lazy.evaluate())[0]
            found[name] = checked(self.label, name, getattr(value, "value", value))[()]
        if "times" in found:
            found = self._on_ticks(found["times"], found["amplitudes"], len(parameters.keys()) > 1)
        if len(self.cells):
            state.change(f"new parameters of {self.label}")
        if state.running and len(self.cells):
            self.waveform.earlier.append((state.tick, self.waveform.p))
        self.waveform.p = found

    def _on_ticks(
        self, times: np.ndarray, amplitudes: np.ndarray, is_whole: bool
    ) -> dict[str, Any]:
        """Of several changes that fall on one tick, the last counts."""
        require_order(self.label, "times", times)
        if len(times) != len(amplitudes):
            remedy = "" if is_whole else " Give both to one call of set_parameters()."
            raise ParameterError(
                f"{self.label} has {len(times)} times and {len(amplitudes)} amplitudes.{remedy}"
            )
        ticks = np.rint(times / state.dt)
        is_last = np.diff(ticks, append=np.inf) > 0
        return {"times": state.milliseconds(ticks[is_last]), "amplitudes": amplitudes[is_last]}

    def _get_data(self) -> tuple[np.ndarray, np.ndarray]:
        if not self._is_recorded:
            raise InputError(f"{self.label} was not recorded. Call its record() before run().")
        state.runner.before_reading()
        values = np.array([*self._samples, np.mean(self.waveform.at(state.tick))])
        return state.dt * np.arange(len(values)), values


class DCSource(_Source, electrodes.DCSource):
    """A constant `amplitude` from `start` to `stop`."""


class ACSource(_Source, electrodes.ACSource):
    """A sine wave, whose `phase` in degrees is that at `start`."""


class StepCurrentSource(_Source, electrodes.StepCurrentSource):
    """Each of the `amplitudes` holds from its time on."""


class NoisyCurrentSource(_Source, electrodes.NoisyCurrentSource):
    """Normal noise, drawn anew every `dt` and for each cell."""
