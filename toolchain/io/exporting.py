"""An image's layout, in the files that other SpiNNaker tools read."""

import json
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np

from spikeloom.common import ragged
from spikeloom.common.files import write_atomically
from spikeloom.common.messages import printable
from spikeloom.io.layout_files import LAYOUT_FILES, write_layout
from spikeloom.io.netlist_files import netlist_content
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.layout import Layout, Netlist
from spikeloom.mapper.nets import make_netlist

NETLIST, CORE_GRAPH = "netlist.json", "cores.graphml"


def export_image(image: Image, folder: Path) -> list[Path]:
    """Each core is a vertex, named by its number and its first population."""
    netlist, net = _netlist(image)
    names = tuple(f"{number}: {label}" for number, label in enumerate(netlist.labels))
    netlist = replace(netlist, labels=names)
    key = np.full(len(netlist.source), 2**32 - 1, np.uint32)
    np.minimum.at(key, net, image.program.sends.key)
    mask = (2**32 - 2 ** np.ceil(np.log2(netlist.n_keys)).astype(np.int64)).astype(np.uint32)
    placement = image.placement
    layout = Layout(
        placement.machine, placement.chip, placement.number, key, mask, placement.tables
    )
    write_layout(folder, netlist, image.target, layout)
    with write_atomically(folder / NETLIST) as file:
        file.write(json.dumps(netlist_content(netlist)).encode() + b"\n")
    with write_atomically(folder / CORE_GRAPH) as file:
        nx.write_graphml(core_graph(image), file)
    return [folder / name for name in (NETLIST, *LAYOUT_FILES, CORE_GRAPH)]


def core_graph(image: Image) -> nx.DiGraph:
    """Cycles and packets are a tick's, as planned for peak rates. Memory is in bytes."""
    (netlist, net), placement, loads = _netlist(image), image.placement, image.loads
    x, y = placement.machine.xy[placement.chip].T
    columns = {
        "label": np.array([printable(label) for label in netlist.labels]),  # XML bars the rest
        "x": x,
        "y": y,
        "core": placement.number,
        "team": ragged.owners(image.program.team_size),
        "neurons": loads.neurons.astype(int),
        "cycles": np.sum(list((loads.cycles | loads.planned_cycles).values()), axis=0),
        "dtcm": np.ceil(np.sum(list(loads.dtcm.values()), axis=0)).astype(int),
        "sdram": netlist.sdram,
    }
    graph = nx.DiGraph()
    for core in range(image.program.n_cores):
        graph.add_node(core, **{name: column[core].item() for name, column in columns.items()})
    packets = np.bincount(net, image.planned_packets())
    for number, sink in zip(ragged.owners(np.diff(netlist.sink_start)), netlist.sinks, strict=True):
        ends = int(netlist.source[number]), int(sink)
        before = graph.get_edge_data(*ends, {"packets": 0.0})["packets"]
        graph.add_edge(*ends, packets=before + float(packets[number]))
    return graph


def _netlist(image: Image) -> tuple[Netlist, np.ndarray]:
    """The netlist, and each send's net."""
    labels = image.neurons.populations.label[image.program.first_populations()]
    names = tuple(image.host.labels[label] for label in labels)
    packets = image.planned_packets()
    return make_netlist(image.target, image.program, image.loads, packets, names)[:2]
