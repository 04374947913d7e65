"""Projections, with their synapses in flat arrays."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyNN import common, errors
from pyNN.parameters import LazyArray, ParameterSpace
from pyNN.random import RandomDistribution
from pyNN.space import Space

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.common.memory import total_memory
from spikeloom.mapper.frontends.pynn import simulator
from spikeloom.mapper.frontends.pynn.parameters import checked
from spikeloom.mapper.frontends.pynn.simulator import state
from spikeloom.mapper.frontends.pynn.synapse_types import StaticSynapse, STDPMechanism
from spikeloom.mapper.ir.cells import LONGEST_DELAY

INDICES = "presynaptic_index", "postsynaptic_index"
_MOST_SYNAPSES = 10**9  # of one projection
_SYNAPSE_BYTES = 40  # while a network is built and mapped


class ProjectionError(InputError, errors.ConnectionError):
    """Scripts may catch it by PyNN's name."""


class Connection(common.Connection):
    """One synapse of a projection, whose attributes can be read and set."""

    def __init__(self, projection: "Projection", synapse: int) -> None:
        self.__dict__.update(_projection=projection, _synapses=np.array([synapse]))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in (
            *INDICES,
            "weight",
            "delay",
            *self._projection.shared,
        ):
            raise AttributeError(name)
        return self._projection.column(name, self._synapses).item()

    def __setattr__(self, name: str, value: float) -> None:
        self._projection.store(name, value, self._synapses)

    def as_tuple(self, *names: str) -> tuple[float, ...]:
        return tuple(getattr(self, name) for name in names)


class Projection(common.Projection):
    """Synapses of one type, from some cells to one receptor of others.

    They lie in the order of the target cells, of which number j has those from `start[j]`.
    A script sees them in the order of their sources.
    """

    _simulator, _static_synapse_class = simulator, StaticSynapse
    skips_strays = False
    """Whether a list's synapses between cells that do not exist are left out, and not refused."""

    def __init__(
        self,
        presynaptic_population: Any,
        postsynaptic_population: Any,
        connector: Any,
        synapse_type: Any = None,
        source: Any = None,
        receptor_type: str | None = None,
        space: Space | None = None,
        label: str | None = None,
    ) -> None:
        state.change("a new projection", rewires=True)
        given = presynaptic_population, postsynaptic_population
        ends = [end.as_view() if isinstance(end, common.IDMixin) else end for end in given]
        if not getattr(ends[1], "receptor_types", True):
            raise ProjectionError(f"'{ends[1].label}' has spike sources, which take no input.")
        own = getattr(synapse_type, "receptor_types", ())
        if own and receptor_type not in own:
            raise ProjectionError(
                f"{type(synapse_type).__name__} needs a receptor_type among {own}."
            )
        receptor = "excitatory" if own else receptor_type
        super().__init__(*ends, connector, synapse_type, source, receptor, space or Space())
        self.receptor_type: str = receptor_type if own and receptor_type else self.receptor_type
        self.label = label or f"{self.pre.label} -> {self.post.label}"
        if not isinstance(self.synapse_type, StaticSynapse | STDPMechanism):
            raise InputError(f"{type(self.synapse_type).__name__} is not supported.")
        self.pre_cells, self.post_cells = (cells_of(end) for end in ends)
        self._dt = state.dt  # a later setup() may have another
        self.shared: dict[str, float] = {}
        """The parameters of its plasticity."""
        self._parts: list[tuple[np.ndarray, np.ndarray, dict[str, Any]]] = []
        self._order: np.ndarray | None = None
        self._n_made = 0
        self._room = min(_MOST_SYNAPSES, total_memory() // _SYNAPSE_BYTES - state.n_synapses)
        self.forget_run()
        connector.connect(self)
        self._join_parts()
        state.projections.append(self)
        state.n_synapses += len(self)

    def require_room(self, n_synapses: float) -> None:
        if n_synapses > self._room:
            raise ProjectionError(
                f"'{self.label}' would have {n_synapses:,.0f} synapses or more, and this computer "
                f"has room for {max(self._room, 0):,}. Use fewer cells, or a sparser connector."
            )

    def annotate(self, **annotations: Any) -> None:
        """`weight_bits` gives its weights a word length of their own, or with None the model's."""
        if "weight_bits" in annotations:
            bits = annotations["weight_bits"]
            if bits is not None and not (isinstance(bits, int | np.integer) and 2 <= bits <= 32):
                raise InputError(
                    f"The weight_bits of '{self.label}' must be a whole number from 2 to 32, "
                    f"not {bits!r}."
                )
            state.change(f"a word length for '{self.label}'", rewires=True)
        super().annotate(**annotations)

    @property
    def given_parameters(self) -> dict[str, Any]:
        """The weight and the delay as the script gave them."""
        return {name: getattr(self.synapse_type, name) for name in ("weight", "delay")}

    def forget_run(self) -> None:
        self.learnt: np.ndarray | None = None

    @property
    def weights(self) -> np.ndarray:
        """As they are now."""
        return self._start_weights if self.learnt is None else self.learnt

    @property
    def connections(self) -> Iterator[Connection]:
        return iter(self)

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, number: int) -> Connection:
        return Connection(self, self._by_source()[number])

    def connect_pairs(self, pre: np.ndarray, post: np.ndarray, **given: np.ndarray) -> None:
        """Add a synapse for each pair of indices. What is not `given` comes from their type."""
        lazy = self._connector._parameters_from_synapse_type(self)
        values = {
            name: _values_at(own, pre, post) for name, own in lazy.items() if name not in given
        }
        self._parts.append((pre, post, values | given))

    def column(self, name: str, synapses: np.ndarray) -> np.ndarray:
        if name == "presynaptic_index":
            order = np.argsort(self.pre_cells)
            return order[np.searchsorted(self.pre_cells, self.sources[synapses], sorter=order)]
        if name == "postsynaptic_index":
            return np.searchsorted(self.start, synapses, "right") - 1
        if name == "delay":
            return np.round(self.delay_ticks[synapses] * self._dt, 9)
        if name != "weight":
            return np.full(len(synapses), self.shared.get(name, np.nan))
        if self.shared and state.running:
            state.runner.before_reading()
        return self.weights[synapses]

    def store(self, name: str, values: Any, synapses: np.ndarray | slice = slice(None)) -> None:
        state.change(f"a new {name} in '{self.label}'", rewires=name == "delay")
        numbers = checked(f"'{self.label}'", name, values)
        if name == "delay":
            self.delay_ticks[synapses] = self._as_ticks(numbers)
        elif name == "weight":
            self._check_signs(numbers)
            self._start_weights[synapses] = self.weights[synapses] = numbers
        elif numbers.size and (np.ptp(numbers) or not isinstance(synapses, slice)):
            raise InputError(f"All the synapses of '{self.label}' must have the same {name}.")
        elif numbers.size:
            self.shared[name] = numbers.flat[0].item()

    def _convergent_connect(
        self, pre: np.ndarray, post: int, location_selector: Any = None, **values: Any
    ) -> None:
        if location_selector is not None:
            raise InputError("A location_selector is not supported: cells have one compartment.")
        self._n_made += len(pre)
        self.require_room(self._n_made)
        self._parts.append((pre, np.full(len(pre), post, np.int32), values))

    def _join_parts(self) -> None:
        parts, self._parts = self._parts, []

        def joined(columns: list[Any], dtype: type) -> np.ndarray:
            sized = (np.broadcast_to(c, p[0].shape) for c, p in zip(columns, parts, strict=True))
            return ragged.join(sized, dtype)

        pre, post = (joined([part[i] for part in parts], np.int32) for i in range(2))
        order = slice(None) if np.all(post[1:] >= post[:-1]) else np.argsort(post, kind="stable")
        self.start, self.sources = (
            ragged.group_offsets(post, self.post.size),
            self.pre_cells[pre[order]],
        )
        self._start_weights, self.delay_ticks = np.zeros(len(pre)), np.zeros(len(pre), np.uint16)
        for name in parts[0][2] if parts else ():
            self.store(name, joined([part[2][name] for part in parts], float)[order])

    def _as_ticks(self, delays: np.ndarray) -> np.ndarray:
        ticks = np.floor(delays / state.dt + (0.5 + 1e-9))
        if ticks.max(initial=0) > LONGEST_DELAY:
            raise ProjectionError(
                f"'{self.label}' has a delay of {delays.max():g} ms. The limit is "
                f"{LONGEST_DELAY:,} steps, which is {LONGEST_DELAY * state.dt:g} ms."
            )
        if n_short := np.count_nonzero(ticks < 1):
            message = (
                f"{n_short:,} delays of '{self.label}' were raised to one step, {state.dt:g} ms."
            )
            warnings.warn(message, stacklevel=5)
        return ticks.clip(1)

    def _check_signs(self, weights: np.ndarray) -> None:
        """An inhibitory weight may be negative, as in PyNN, or positive, as in sPyNNaker."""
        least, most = weights.min(initial=0), weights.max(initial=0)
        if least < 0 and (most > 0 or self.receptor_type != "inhibitory"):
            raise ProjectionError(
                f"The {self.receptor_type} weights of '{self.label}' go from {weights.min():g} to "
                f"{weights.max():g}. Excitatory ones must not be negative, and inhibitory ones "
                "must all have one sign. Draw random weights from 'normal_clipped'."
            )

    def _by_source(self) -> np.ndarray:
        if self._order is None:
            pre = self.column("presynaptic_index", np.arange(len(self)))
            self._order = np.argsort(pre, kind="stable")
        return self._order

    def _get_attributes_as_list(self, names: list[str]) -> list[tuple[float, ...]]:
        return list(zip(*(self.column(n, self._by_source()).tolist() for n in names), strict=True))

    def _get_attributes_as_arrays(
        self, names: list[str], multiple_synapses: str = "sum"
    ) -> list[np.ndarray]:
        synapses, found = np.arange(len(self)), []
        pre, post = (self.column(name, synapses) for name in INDICES)
        flat = pre * self.post.size + post
        order = np.argsort(flat, kind="stable")
        first = np.flatnonzero(ragged.run_starts(flat[order]))
        counts, last = np.diff(first, append=len(flat)), np.append(first[1:], len(flat)) - 1
        operation = {"sum": np.add, "min": np.minimum, "max": np.maximum}.get(multiple_synapses)
        for name in names:
            values, matrix = self.column(name, order), np.full(self.shape, np.nan)
            if operation:
                matrix.flat[flat[order[first]]] = ragged.reduce_rows(operation, values, counts)
            elif len(flat):
                matrix.flat[flat[order[first]]] = values[
                    last if multiple_synapses == "last" else first
                ]
            found.append(matrix)
        return found

    def _value_list_to_array(self, attributes: dict[str, Any]) -> dict[str, Any]:
        """PyNN's own makes a matrix of all pairs of cells, even if no value is a list."""
        has_list = any(isinstance(v, list | np.ndarray) for v in attributes.values())
        return super()._value_list_to_array(attributes) if has_list else attributes

    def _set_attributes(self, parameter_space: ParameterSpace) -> None:
        pre, post = (self.column(name, np.arange(len(self))) for name in INDICES)
        for name, lazy in parameter_space.items():
            self.store(name, _values_at(lazy, pre, post))


def cells_of(group: Any) -> np.ndarray:
    """The numbers of the cells of a population, view or assembly, or of a list of cells."""
    if isinstance(group, common.BasePopulation):
        owner, cells = getattr(group, "grandparent", group), group.all_cells
    elif isinstance(group, common.IDMixin):
        owner, cells = group.parent, [group]
    else:
        return ragged.join(map(cells_of, getattr(group, "populations", group)), np.int32)
    owner.recorder.require_current()
    return np.fromiter(cells, np.int32)


def _values_at(lazy: LazyArray, pre: np.ndarray, post: np.ndarray) -> Any:
    if lazy.is_homogeneous:
        return lazy.evaluate(simplify=True)
    if isinstance(lazy.base_value, RandomDistribution) and not lazy.operations:
        return lazy.base_value.next(len(pre))
    values, order = np.empty(len(pre)), np.argsort(post, kind="stable")
    for own in np.split(order, np.flatnonzero(ragged.run_starts(post[order])))[1:]:
        values[own] = lazy[pre[own], int(post[own[0]])]
    return values
