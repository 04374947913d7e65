"""Keep what the runs of a population gave, for PyNN to turn into Neo's objects."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import neo
import numpy as np
from pyNN import recording

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.mapper.frontends.pynn import simulator
from spikeloom.mapper.frontends.pynn.cell_types import VARIABLES
from spikeloom.mapper.frontends.pynn.parameters import whole
from spikeloom.mapper.frontends.pynn.simulator import state


class _Variables(list[recording.Variable]):
    """PyNN looks for the signals of earlier segments by their bare names."""

    def __contains__(self, item: object) -> bool:
        return any(item in (variable, variable.name) for variable in self)


class Recorder(recording.Recorder):
    _simulator = simulator

    def __init__(self, population: Any) -> None:
        super().__init__(population)
        self.forget_run()

    def require_current(self) -> None:
        """A new network has its own time, and gives its cells the same numbers."""
        if self not in state.recorders:
            raise InputError(f"'{self.population.label}' was made before the latest setup().")

    def forget_run(self) -> None:
        self._first_sample: dict[str, int] = defaultdict(int)  # its tick, by variable
        self._spikes: list[tuple[np.ndarray, np.ndarray]] = []  # cells and ticks
        self._counts = np.zeros(self.population.size, np.int64)  # of those spikes
        self._samples: dict[str, list[np.ndarray]] = {}  # (samples, cells) each

    def cells(self, name: str) -> np.ndarray:
        """Those of which a variable is recorded, in order."""
        found = self.recorded.get(recording.Variable(name, None, None), ())
        return np.sort(np.fromiter(found, np.int64, len(found)))

    def bytes_until(self, tick: int) -> int:
        """Of the signals. Spikes are kept only as they come."""
        widths = {
            what.name: len(ids) for what, ids in self.recorded.items() if what.name != "spikes"
        }
        ticks = sum(width * (tick - self._first_sample[name]) for name, width in widths.items())
        return 8 * ticks // self._period

    def add(self, name: str, cells: np.ndarray, samples: np.ndarray) -> None:
        """Spikes are counts by tick and cell, from the present tick on."""
        self.clear_flag = False  # with which PyNN's reset would drop this, after a clear
        if name == "spikes":
            tick, column = np.divmod(np.flatnonzero(samples != 0), len(cells))
            counts = samples[tick, column]
            np.add.at(self._counts, cells[column] - int(self.population.first_id), counts)
            self._spikes.append((cells[column].repeat(counts), state.tick + tick.repeat(counts)))
        else:
            self._samples.setdefault(name, []).append(samples.copy())

    def as_table(self, name: str, cells: np.ndarray, as_matrix: bool) -> np.ndarray:
        self._before_reading()
        if not state.running:
            raise InputError(f"'{self.population.label}' has not run since reset().")
        cells = np.intersect1d(cells, self.cells(name))
        if not len(cells):
            raise InputError(f"'{self.population.label}' does not record '{name}'.")
        if name == "spikes":
            table = np.column_stack(self._spikes_of(cells))
            return table[np.argsort(table[:, 0], kind="stable")]
        samples = self._samples_of(name, cells)
        if as_matrix:
            return samples
        times = state.milliseconds(
            self._first_sample[name] + self._period * np.arange(len(samples))
        )
        return np.column_stack(
            [cells.repeat(len(times)), np.tile(times, len(cells)), samples.T.flat]
        )

    def get(
        self,
        variables: Any,
        gather: bool = False,
        filter_ids: Any = None,
        clear: bool = False,
        *more: Any,
        **keywords: Any,
    ) -> Any:
        self._before_reading()
        n_earlier = len(list(self.cache))
        is_partial = clear and state.is_spinnaker and variables != "all"
        block = super().get(
            variables, gather, filter_ids, clear and not is_partial, *more, **keywords
        )
        if is_partial:
            self._clear_simulator(np.atleast_1d(variables).tolist())
        if filter_ids is not None:  # PyNN gives a view all the population's cells in those
            cells = set(map(int, filter_ids))
            earlier = [_of_cells(segment, cells) for segment in block.segments[:n_earlier]]
            block.segments = [*earlier, *block.segments[n_earlier:]]
        return block

    @property
    def _period(self) -> int:
        return round(self.sampling_interval / state.dt)

    def _get_current_segment(self, *arguments: Any, **keywords: Any) -> Any:
        segment = super()._get_current_segment(*arguments, **keywords)
        for signal in segment.analogsignals:
            signal.t_start = (
                state.milliseconds(self._first_sample[signal.name]) * signal.t_start.units
            )
        return segment

    def _before_reading(self) -> None:
        self.require_current()
        if not state.running and not list(self.cache):
            raise InputError(f"'{self.population.label}' has no data yet. Call run() first.")
        state.runner.before_reading()

    def _localize_variables(self, variables: Any, locations: Any) -> _Variables:
        names = self.population.celltype.recordable if variables == ["all"] else variables
        return _Variables(super()._localize_variables(names, locations))

    def record(self, variables: Any, ids: Any, interval: Any = None, locations: Any = None) -> None:
        self.require_current()
        wanted = self._localize_variables(variables, locations)
        if any(not self.recorded.get(variable, set()).issuperset(ids) for variable in wanted):
            state.change(f"record() of '{self.population.label}'", rewires=True)
        super().record(variables, ids, interval, locations)

    def _check_sampling_interval(self, interval: float | None) -> None:
        super()._check_sampling_interval(interval)
        if interval is not None:
            whole("The steps in a sampling_interval", round(interval / state.dt, 6))

    def _record(self, variable: Any, new_ids: Any, interval: float | None = None) -> None:
        if interval is not None and variable.name != "spikes":
            self.sampling_interval = interval

    def _reset(self) -> None:
        state.change(f"record(None) of '{self.population.label}'", rewires=True)

    def _clear_simulator(self, names: Collection[str] = ()) -> None:
        """Those variables, or all. A sample of this very time also begins what comes next."""
        first = state.tick + -state.tick % self._period
        for name in self._samples.keys() & (names or self._samples):
            gone = (first - self._first_sample[name]) // self._period
            self._samples[name] = [np.vstack(self._samples[name])[gone:].copy()]
            self._first_sample[name] = first
        if not names or "spikes" in names:
            self._spikes, self._counts[:] = [], 0

    def _spikes_of(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell and the time of each."""
        cell, tick = (ragged.join((part[i] for part in self._spikes), np.int64) for i in range(2))
        wanted = np.isin(cell, cells)
        return cell[wanted], state.milliseconds(tick[wanted] + (not state.is_spinnaker))

    def _samples_of(self, name: str, cells: np.ndarray) -> np.ndarray:
        columns = np.searchsorted(self.cells(name), cells)
        samples = np.vstack([part[:, columns] for part in self._samples[name]])
        has_end = state.tick % self._period == 0  # of which sPyNNaker takes no sample
        if not state.is_spinnaker:
            return samples
        if name in self.population.celltype.sampled_late:
            owner = self.population
            share = owner.celltype.shares(owner.parameters).get(
                VARIABLES[name], np.ones(owner.size)
            )
            samples = samples * share[cells - int(owner.first_id)]
            if self._period == 1:
                return samples[1:]
        return samples[:-1] if has_end else samples

    def _get_spiketimes(self, ids: list[int], clear: bool = False) -> Any:
        return self._spikes_of(np.array(ids, np.int64)) if ids else {}

    def _get_all_signals(self, variable: Any, ids: list[int], clear: bool = False) -> Any:
        return self._samples_of(variable.name, np.array(ids, np.int64)), None

    def _local_count(self, variable: Any, filter_ids: Any = None) -> dict[int, int]:
        self.require_current()
        state.runner.before_reading()
        cells = np.array(sorted(self.filter_recorded(variable, filter_ids)), np.int64)
        counts = self._counts[cells - int(self.population.first_id)]
        return dict(zip(cells.tolist(), counts.tolist(), strict=True))


def _of_cells(segment: Any, cells: set[int]) -> Any:
    part = neo.Segment(segment.name, segment.description, **segment.annotations)
    part.rec_datetime = segment.rec_datetime
    part.spiketrains = [t for t in segment.spiketrains if t.annotations["channel_id"] in cells]
    for signal in segment.analogsignals:
        ids = signal.annotations["channel_ids"]
        if len(columns := np.flatnonzero(np.isin(ids, list(cells)))):
            part.analogsignals.append(own := signal[:, columns])
            own.annotations = signal.annotations | {"channel_ids": ids[columns]}
    return part
