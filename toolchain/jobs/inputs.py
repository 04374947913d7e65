"""What users give to ports in the place of their nodes' own output."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.common.errors import InputError
from spikeloom.common.messages import suggestion
from spikeloom.io.input_files import as_signal, read_signal
from spikeloom.mapper.frontends.nir import BIASES, PLANNED_ACTIVITY
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Recording

Inputs = Mapping[str, ArrayLike | Path] | Sequence[str] | None
"""An array or a file by port, or the command line's PORT=FILE."""


def read_inputs(
    graph: Graph, inputs: Inputs, ticks: int, option: str = "--input"
) -> dict[int, Recording]:
    """By the label of the port. Each must last `ticks`. `option` names them in messages."""
    ports = {graph.labels[host.label]: i for i, host in enumerate(graph.hosts) if len(host.outputs)}
    recordings = {}
    for name, source in _pairs(inputs, ports, option):
        name = _port(name, ports, graph.labels)
        host = graph.hosts[ports[name]]
        if host.label in recordings:
            raise InputError(f"{option} names the port '{name}' twice.")
        if isinstance(source, str | Path):
            origin, values = str(source), read_signal(source, len(host.outputs), graph.dt)
        else:
            origin = f"The input '{name}'"
            values = as_signal(source, len(host.outputs), origin)
        if 1 < len(values) < ticks:
            raise InputError(
                f"{origin} has {len(values):,} rows, and the run needs {ticks:,}: one for each "
                f"step of {graph.dt:g} s. Give that many, one row for a constant, or a shorter "
                "--time."
            )
        recordings[host.label] = Recording(ports[name], 1 + np.arange(len(values)), values, ticks)
    return recordings


def then_silent(recordings: Mapping[int, Recording]) -> dict[int, Recording]:
    """With zeros after the last row of each, unless it is a constant."""
    found = dict(recordings)
    for label, own in recordings.items():
        if (count := len(own.values)) > 1:
            values = np.pad(own.values, ((0, 1), (0, 0)))
            found[label] = Recording(own.host, 1 + np.arange(count + 1), values, own.length)
    return found


def random_spikes(graph: Graph, ticks: int, seed: int) -> dict[int, Recording]:
    """Something for each input of a NIR graph to hear, by label."""
    rng, when = np.random.default_rng(seed), 1 + np.arange(ticks)
    return {
        host.label: Recording(
            i, when, rng.random((ticks, len(host.outputs))) < PLANNED_ACTIVITY, ticks
        )
        for i, host in enumerate(graph.hosts)
        if graph.labels[host.label] != BIASES
    }


def _pairs(
    inputs: Inputs, ports: Mapping[str, int], option: str
) -> list[tuple[str, ArrayLike | Path]]:
    if isinstance(inputs, Mapping):
        return [(str(name), source) for name, source in inputs.items()]
    if inputs is not None and not isinstance(inputs, list | tuple):
        raise InputError("inputs must be a dictionary, from a port's label to an array or a file.")
    pairs: list[tuple[str, ArrayLike | Path]] = []
    for text in map(str, inputs or ()):
        signs = [i for i, character in enumerate(text) if character == "="]  # labels may hold one
        if not signs:
            raise InputError(f"{option} takes PORT=FILE, not '{text:.80}'.")
        place = next((i for i in signs if _matches(text[:i], ports)), signs[0])
        pairs.append((text[:place], text[place + 1 :]))
    return pairs


def _matches(name: str, ports: Mapping[str, int]) -> list[str]:
    """A port may be named in any letter case, or by the end of its path, if that is unambiguous."""
    wanted = "/" + name.strip().casefold()
    return [name] if name in ports else [p for p in ports if f"/{p.casefold()}".endswith(wanted)]


def _port(name: str, ports: Mapping[str, int], labels: Sequence[str]) -> str:
    near = _matches(name, ports)
    if len(near) > 1:
        raise InputError(f"'{name}' could be any of the ports {', '.join(near)}.")
    if near:
        return near[0]
    if name in labels:
        raise InputError(
            f"'{name}' is not an input port. Only nodes with an output of their own are, and not a "
            "constant that was folded into biases: make that one a function of time."
        )
    hint = suggestion(name, ports) or f" The ports are: {', '.join(list(ports)[:20]) or 'none'}."
    raise InputError(f"There is no input port '{name}'.{hint}")
