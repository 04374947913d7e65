"""Populations, views of them, and assemblies."""

from typing import Any

import numpy as np
from pyNN import common
from pyNN.parameters import LazyArray, ParameterSpace, simplify

from spikeloom.common.errors import InputError
from spikeloom.mapper.frontends.pynn import simulator
from spikeloom.mapper.frontends.pynn.cell_types import MOST_EXPECTED, VARIABLES, CellType
from spikeloom.mapper.frontends.pynn.parameters import (
    LISTS,
    ParameterError,
    as_sequences,
    cells_on_a_core,
    checked,
    drawing_afresh,
    require_order,
    whole,
)
from spikeloom.mapper.frontends.pynn.recording import Recorder
from spikeloom.mapper.frontends.pynn.simulator import ID, state

MOST_CELLS = 10**7
_HINTS = "seed", "max_rate", "spikes_per_second"


class Assembly(common.Assembly):
    """Several populations or views, which need not be of one type."""

    _simulator = simulator

    @property
    def receptor_types(self) -> list[str]:
        """In their types' order. PyNN's is that of a set, though the first is the default."""
        first, *others = (part.celltype.receptor_types for part in self.populations)
        return [name for name in first if all(name in names for names in others)]

    @property
    def position_generator(self) -> Any:
        """PyNN's gives the axes in another order than a population's does."""
        positions = self.positions.T
        return lambda cells: positions[cells]

    def id_to_index(self, id: Any) -> Any:
        """PyNN searches all the cells for each, unless the parts are in the order of making."""
        cells, wanted = self.all_cells.astype(int), np.array(id, int)
        if not np.isin(wanted, cells).all():
            raise IndexError(f"'{self.label}' has no cell {np.setdiff1d(wanted, cells)[0]}.")
        order = np.argsort(cells)
        return order[np.searchsorted(cells, wanted, sorter=order)]


class _Cells(common.BasePopulation):
    """What a population and a view of one share. The population keeps all the values."""

    _simulator, _assembly_class = simulator, Assembly

    def __getitem__(self, index: Any) -> Any:
        return super().__getitem__(list(index) if isinstance(index, range) else index)

    def set(self, **values: Any) -> None:
        """Change parameters or, as in sPyNNaker, the variables that `initialize` takes."""
        starts = {k: values.pop(k) for k in self.celltype.default_initial_values if k in values}
        self.initialize(**starts)
        values |= {name: as_sequences(values[name]) for name in LISTS if name in values}
        if values:
            super().set(**values)

    def initialize(self, **values: Any) -> None:
        """Set variables now, and at the start of each run after a `reset`."""
        self._set_variables(values, is_lasting=True)

    def set_state(self, **values: Any) -> None:
        """sPyNNaker's way to set variables now, but not after a `reset`."""
        self._set_variables(values, is_lasting=False)

    def _set_variables(self, values: dict[str, Any], is_lasting: bool) -> None:
        self.recorder.require_current()
        owner, places = self._places()
        for name, value in values.items():
            if name not in self.celltype.default_initial_values:
                known = ", ".join(self.celltype.default_initial_values) or "none"
                raise InputError(f"'{self.label}' has no variable '{name}'. It has: {known}.")
            given = LazyArray(value, shape=(self.size,), dtype=float).evaluate()
            given = checked(f"'{self.label}'", name, given)
            state.change(f"{'initialize' if is_lasting else 'set_state'}() of '{self.label}'")
            starts = owner.start_values.setdefault(name, np.zeros(owner.size))
            if is_lasting:
                starts[places] = given
                owner.initial_values[name] = LazyArray(simplify(starts.copy()), shape=(owner.size,))
            if not is_lasting or name in owner.imposed_values:
                owner.imposed_values.setdefault(name, starts.copy())[places] = given
            state.restarts.setdefault(VARIABLES[name], []).append(int(owner.first_id) + places)

    def record(self, variables: Any, *arguments: Any, **keywords: Any) -> None:
        """Record "spikes", "v" or others of the type's `recordable`, or "all" of these."""
        is_all = variables == "all" or (isinstance(variables, list | tuple) and "all" in variables)
        super().record(self.celltype.recordable if is_all else variables, *arguments, **keywords)

    def get(self, parameter_names: Any, gather: bool = False, simplify: bool | None = None) -> Any:
        """PyNN gives one number if the cells are all alike, and sPyNNaker does not."""
        simplify = not state.is_spinnaker if simplify is None else simplify
        return super().get(parameter_names, gather, simplify)

    def get_spike_counts(self, gather: bool = True) -> dict[int, int]:
        """By the cell's ID or, for sPyNNaker, by its index in the population."""
        first = int(self._places()[0].first_id) * state.is_spinnaker
        return {cell - first: n for cell, n in super().get_spike_counts(gather).items()}

    def spinnaker_get_data(
        self, variable: Any, as_matrix: bool = False, view_indexes: Any = None
    ) -> np.ndarray:
        """sPyNNaker's table: a row for each spike or sample, with the cell, time and any value.

        A matrix has a signal's values alone, by time and cell.
        """
        (name,), (owner, places) = np.atleast_1d(variable).tolist(), self._places()
        cells = int(owner.first_id) + places[slice(None) if view_indexes is None else view_indexes]
        table = self.recorder.as_table(name, cells, as_matrix := as_matrix and name != "spikes")
        if not as_matrix:
            table[:, 0] -= int(owner.first_id)
        return table

    def _places(self) -> tuple["Population", np.ndarray]:
        raise NotImplementedError

    def _get_view(self, selector: Any, label: str | None = None) -> "PopulationView":
        return PopulationView(self, selector, label)

    def _get_parameters(self, *names: str) -> ParameterSpace:
        owner, places = self._places()
        known = (name for name in names if name in owner.parameters)
        found = {name: simplify(owner.parameters[name][places]) for name in known}
        return ParameterSpace(found, shape=(self.size,))

    def _set_parameters(self, parameter_space: ParameterSpace) -> None:
        owner, places = self._places()
        self.recorder.require_current()
        found = self._evaluated(parameter_space)
        state.change(f"set() of '{self.label}'")
        for name, values in found.items():
            owner.parameters[name][places] = values

    def _set_cell_initial_value(self, cell: ID, variable: str, value: float) -> None:
        cell.as_view().initialize(**{variable: value})

    def _evaluated(self, parameter_space: ParameterSpace) -> dict[str, np.ndarray]:
        parameter_space.shape, owner, found = (self.size,), f"'{self.label}'", {}
        for name, lazy in parameter_space.items():
            values = lazy.evaluate()
            if name not in LISTS:
                found[name] = np.full(self.size, checked(owner, name, values))
                continue
            found[name] = np.empty(self.size, object)
            found[name][:] = values
            for sequence in {id(each): each for each in found[name]}.values():
                times = checked(owner, name, sequence.value)
                is_timed = name in ("spike_times", "starts") and self.celltype.needs_order
                require_order(owner, name, times[: times.size * is_timed])
        rates = [found.get("rate", 0), *(each.value for each in found.get("rates", ()))]
        if np.any(np.hstack(rates) * state.dt / 1000 > MOST_EXPECTED):
            most = 1000 * MOST_EXPECTED / state.dt
            raise ParameterError(
                f"The rate of {owner} must be at most {most:,.0f} Hz at this step."
            )
        return found


class PopulationView(_Cells, common.PopulationView):
    """Some of the cells of a population."""

    def __init__(self, parent: Any, selector: Any, label: str | None = None) -> None:
        """sPyNNaker also takes a range, a tuple or one index. PyNN would sort a script's array."""
        own = selector if isinstance(selector, slice) else np.array(selector, ndmin=1)
        super().__init__(parent, own, label)

    def _places(self) -> tuple["Population", np.ndarray]:
        return self.grandparent, self.all_cells.astype(np.int64) - int(self.grandparent.first_id)


class Population(_Cells, common.Population):
    """Cells of one type. Of sPyNNaker's `additional_parameters`, it takes `seed` and `max_rate`
    for a Poisson source and `spikes_per_second` for neurons. The others have no use here."""

    _recorder_class = Recorder

    def __init__(
        self,
        size: Any,
        cellclass: Any,
        cellparams: dict[str, Any] | None = None,
        structure: Any = None,
        initial_values: dict[str, Any] | None = None,
        label: str | None = None,
        additional_parameters: dict[str, Any] | None = None,
        **more: Any,
    ) -> None:
        state.change("a new population", rewires=True)
        shape = tuple(whole("A population's size", n) for n in np.atleast_1d(size).tolist())
        if state.n_cells + np.prod(shape, dtype=float) > MOST_CELLS:
            raise InputError(f"A PyNN network may have at most {MOST_CELLS:,} cells.")
        if isinstance(cellclass, type) and issubclass(cellclass, CellType):
            cellclass, cellparams = cellclass(**cellparams or {}), None
        if not isinstance(cellclass, CellType) or cellparams:
            raise InputError(
                "A population needs one of spikeloom.pynn's cell types, and its parameters once. "
                f"It was given {cellclass!r}."
            )
        self.start_values: dict[str, np.ndarray] = {}
        self.forget_run()
        self.units = 1.0, 1.0  # see `CellType.units_of`; they hold for a whole run
        self.most_on_a_core = 0
        size = shape if isinstance(size, tuple) else shape[0]
        label = label or f"population{len(state.populations)}"
        try:
            super().__init__(size, cellclass, None, structure, initial_values or {}, label)
        except Exception:
            state.recorders.discard(getattr(self, "recorder", None))
            raise
        hints = {"seed": getattr(cellclass, "seed", None)} | (additional_parameters or {}) | more
        self.annotate(**{k: hints[k] for k in _HINTS if hints.get(k) is not None})
        state.n_cells += self.size
        state.populations.append(self)

    def forget_run(self) -> None:
        self.imposed_values: dict[str, np.ndarray] = {}  # in place of `start_values`

    def set_max_atoms_per_core(self, max_atoms_per_core: Any) -> None:
        """Put no more than so many of these cells on one core."""
        state.change("set_max_atoms_per_core()", rewires=True)
        self.most_on_a_core = cells_on_a_core(max_atoms_per_core)

    def add_placement_constraint(self, *where: Any, **keywords: Any) -> None:
        raise InputError("add_placement_constraint() is not supported: Spikeloom places all cores.")

    def _places(self) -> tuple["Population", np.ndarray]:
        return self, np.arange(self.size)

    def _create_cells(self) -> None:
        own = drawing_afresh(self.celltype.native_parameters, self.celltype.parameter_space)
        self.parameters = self._evaluated(own)
        self.all_cells = np.array([ID(state.n_cells + i) for i in range(self.size)], object)
        self._mask_local = np.ones(self.size, bool)
        for cell in self.all_cells:
            cell.parent = self
