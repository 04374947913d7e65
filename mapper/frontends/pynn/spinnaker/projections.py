"""Projections, as sPyNNaker means them."""

import warnings
from copy import copy
from typing import Any

import numpy as np

from spikeloom.mapper.frontends.pynn.projections import INDICES, Projection, ProjectionError
from spikeloom.mapper.frontends.pynn.synapse_types import StaticSynapse


class SpinnakerProjection(Projection):
    """Only the receptor says whether it excites or inhibits, and weights lose their sign."""

    skips_strays = True

    def __init__(
        self,
        presynaptic_population: Any,
        postsynaptic_population: Any,
        connector: Any,
        synapse_type: Any = None,
        source: Any = None,
        receptor_type: str | None = None,
        space: Any = None,
        label: str | None = None,
        download_synapses: bool = False,
    ) -> None:
        ends = presynaptic_population, postsynaptic_population
        given: dict[str, Any] = {
            name: getattr(synapse_type, name, None) for name in ("weight", "delay")
        }
        lists = {name: own for name, own in given.items() if np.ndim(own) == 1}
        if lists:
            synapse_type = _with_values(synapse_type, {n: own[0] for n, own in lists.items()})
        signed = getattr(connector, "by_sign", None)
        parts = signed(receptor_type or "excitatory") if signed else [(connector, receptor_type)]
        own, receptor = parts[0]
        super().__init__(*ends, own, synapse_type, source, receptor or "excitatory", space, label)
        self.negative: SpinnakerProjection | None = None
        """A kernel's weights below 0 go to another receptor, and so make another projection."""
        for own, receptor in parts[1:]:
            name = f"{self.label} (negative)"
            self.negative = SpinnakerProjection(
                *ends, own, synapse_type, None, receptor, space, name
            )
        for name, values in lists.items():
            if len(values) != len(self):
                raise ProjectionError(
                    f"'{self.label}' has {len(self):,} synapses, but {len(values):,} {name}s."
                )
            self.store(name, values, self._by_source())

    def _get_attributes_as_list(self, names: list[str]) -> list[tuple[float, ...]]:
        more = self.negative._get_attributes_as_list(names) if self.negative else []
        return super()._get_attributes_as_list(names) + more

    def _get_attributes_as_arrays(self, *arguments: Any, **keywords: Any) -> list[np.ndarray]:
        found = super()._get_attributes_as_arrays(*arguments, **keywords)
        more = (
            self.negative._get_attributes_as_arrays(*arguments, **keywords)
            if self.negative
            else found
        )
        return list(map(np.fmax, found, more))

    def get(
        self,
        attribute_names: Any,
        format: str,
        gather: bool = True,
        with_address: bool = True,
        multiple_synapses: str = "last",
    ) -> Any:
        """A list of one name is that name. "source" and "target" are the indices."""
        names = [attribute_names] if isinstance(attribute_names, str) else list(attribute_names)
        indices = dict(zip(("source", "target"), INDICES, strict=True))
        if format == "list" and indices.keys() & names:
            own = self.synapse_type.get_native_names
            wanted = [*indices, *(n for n in names if n not in indices)] if with_address else names
            rows = self._get_attributes_as_list([indices.get(n) or own(n)[0] for n in wanted])
            return rows if len(wanted) > 1 else [row[0] for row in rows]
        asked = names[0] if len(names) == 1 else names
        return super().get(asked, format, gather, with_address, multiple_synapses)

    def column(self, name: str, synapses: np.ndarray) -> np.ndarray:
        found = super().column(name, synapses)
        return np.abs(found) if name == "weight" else found

    def _check_signs(self, weights: np.ndarray) -> None:
        if self.receptor_type == "excitatory" and weights.min(initial=0) < 0 >= weights.max():
            warnings.warn(
                f"The weights of '{self.label}' are negative, but they excite, as in sPyNNaker. "
                "To inhibit, give it receptor_type='inhibitory'.",
                stacklevel=6,
            )
        else:
            super()._check_signs(weights)


def _with_values(synapse_type: Any, values: dict[str, float]) -> Any:
    if not isinstance(synapse_type, StaticSynapse):
        vars(made := copy(synapse_type)).update(values)
        return made
    given = {name: lazy.base_value for name, lazy in synapse_type.parameter_space.items()}
    return type(synapse_type)(**given | values)
