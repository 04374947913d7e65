"""An image's layout, in the files that other SpiNNaker tools read."""

import json
from pathlib import Path

import numpy as np

from spikeloom.mapper import ragged
from spikeloom.mapper.image import Image
from spikeloom.mapper.layout import Layout
from spikeloom.mapper.layout.export import LAYOUT_FILES, write_layout
from spikeloom.mapper.nets import make_netlist
from spikeloom.mapper.storage.files import write_atomically

NETLIST = "netlist.json"


def export_image(image: Image, folder: Path) -> list[Path]:
    """Each core is a vertex, named by its number and its first population."""
    netlist, net, _ = make_netlist(
        image.target, image.program, image.loads, image.planned_packets(), core_labels(image)
    )
    names = [f"{number}: {label}" for number, label in enumerate(netlist.labels)]
    key = np.full(len(netlist.source), 2**32 - 1, np.uint32)
    np.minimum.at(key, net, image.program.sends.key)
    mask = (2**32 - 2 ** np.ceil(np.log2(netlist.n_keys)).astype(np.int64)).astype(np.uint32)
    placement = image.placement
    layout = Layout(
        placement.machine, placement.chip, placement.number, key, mask, placement.tables
    )
    write_layout(folder, names, layout)

    sinks = np.split(netlist.sinks, netlist.sink_start[1:-1])[: len(key)]
    teams = np.split(np.array(names), ragged.offsets(image.program.team_size)[1:-1])
    content = {
        "vertices_resources": {
            name: {"Cores": 1, "SDRAM": sdram}
            for name, sdram in zip(names, netlist.sdram.tolist(), strict=True)
        },
        "nets": [
            [names[source], [names[sink] for sink in listeners], weight]
            for source, listeners, weight in zip(
                netlist.source, sinks, netlist.weight.tolist(), strict=True
            )
        ],
        "same_chip_constraints": [team.tolist() for team in teams if len(team) > 1],
    }
    with write_atomically(folder / NETLIST) as file:
        file.write(json.dumps(content).encode() + b"\n")
    return [folder / name for name in (NETLIST, *LAYOUT_FILES)]


def core_labels(image: Image) -> tuple[str, ...]:
    labels = image.neurons.populations.label[image.program.first_populations()]
    return tuple(image.host.labels[label] for label in labels)
