"""What a virtual board says when it is ready, and what it saw, as data, text and maps."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spikeloom.common.files import write_atomically
from spikeloom.common.messages import printable
from spikeloom.emulator.board.observations import Observations
from spikeloom.mapper.ir.image import Placement
from spikeloom.mapper.ir.routing_tables import RoutingTables
from spikeloom.targets.geometry import LINK_NAMES

DATA_FILE, FORMAT, VERSION = "board.json", "spikeloom-board", 1
_OUTPUTS = (*(name.upper() for name in LINK_NAMES), None)
_MOST_ROWS = 10


def ready_text(address: str, version: int) -> str:
    # SpiNNMan takes the text 127.0.0.1 for a machine that may not exist, and hides its errors.
    name = "localhost" if address == "127.0.0.1" else address
    return (
        f"The board is ready at {address}. Ctrl-C stops it. Put this in spynnaker.cfg:\n\n"
        f"[Machine]\nmachine_name = {name}\nversion = {version}\n"
    )


def board_data(seen: Observations) -> dict[str, Any]:
    xy, packets = seen.machine.xy.tolist(), np.pad(seen.packets, ((0, 0), (0, 1)))
    cores = [
        {
            "chip": xy[program.chip],
            "core": program.core,
            "program": program.name,
            "instructions": program.instructions,
            "ticks": program.ticks,
            "mean_load": program.working_cycles / program.tick_cycles if program.ticks else None,
            "peak_load": program.peak_load if program.ticks else None,
            "overruns": program.overruns,
        }
        for program in seen.programs
    ]
    links = [
        {
            "chip": xy[chip],
            "link": _OUTPUTS[link],
            "packets": int(packets[chip, link]),
            "dropped_packets": int(seen.drops[chip, link]),
        }
        for chip, link in np.argwhere(packets + seen.drops).tolist()
    ]
    head = {"format": FORMAT, "version": VERSION, "target": seen.target.name}
    return head | {"seconds": seen.seconds, "cores": cores, "links": links}


def board_text(data: dict[str, Any]) -> str:
    def where(link: dict[str, Any]) -> str:
        chip = f"chip {tuple(link['chip'])}"
        return f"link {link['link']} of {chip}" if link["link"] else f"the cores of {chip}"

    cores, links = [core for core in data["cores"] if core["ticks"]], data["links"]
    lines = [
        f"The board was busy for {data['seconds']:.3f} s of its own time.",
        f"Overruns: {sum(core['overruns'] for core in cores):,}.",
    ]
    for count, words in ("packets", "Packets on links"), ("dropped_packets", "Dropped packets"):
        lines.append(f"{words}: {sum(link[count] for link in links):,}.")
        if links and (most := max(links, key=lambda link: link[count]))[count]:
            lines[-1] += f" The most, {most[count]:,}, were for {where(most)}."
    if cores:
        lines += ["", "Chip    Core  Program           Mean load  Peak load  Overruns"]
    for core in sorted(cores, key=lambda core: -core["mean_load"])[:_MOST_ROWS]:
        lines.append(
            f"{tuple(core['chip'])!s:8}{core['core']:4}  {printable(core['program']):18}"
            f"{core['mean_load']:9.1%}{core['peak_load']:11.1%}{core['overruns']:10,}"
        )
    return "\n".join(lines)


def save_board(seen: Observations, folder: Path) -> None:
    files = _maps(seen) | {DATA_FILE: json.dumps(board_data(seen), indent=1).encode() + b"\n"}
    for name, content in files.items():
        with write_atomically(folder / name) as file:
            file.write(content)


def _maps(seen: Observations) -> dict[str, bytes]:
    """Matplotlib is imported late, since a board that writes nothing has no use for it."""
    from spikeloom.reports.colourings import Colouring, drop_colouring, share_steps
    from spikeloom.reports.figures.mesh import mesh_figure
    from spikeloom.reports.figures.style import render
    from spikeloom.reports.mesh import draw_machine

    loads = np.zeros(seen.machine.usable_cores.shape)
    for program in seen.programs:
        load = np.inf if program.overruns else program.peak_load
        loads[program.chip, program.core] = max(loads[program.chip, program.core], load)
    chip, core = np.nonzero(loads)
    no_chips = np.full(seen.machine.n_chips, -1)
    legend, steps = share_steps(loads[chip, core])
    caption = "The share of its busiest tick for which each core was awake."
    ways = [Colouring("cpu", "CPU", caption, legend, no_chips, steps)]
    most = max(seen.packets.max(), 1)
    legend, steps = share_steps(seen.packets.ravel() / most)
    caption = f"The packets on each link, as a share of the busiest one's {seen.packets.max():,}."
    ways.append(Colouring("links", "Link traffic", caption, legend, no_chips, links=steps))
    ways.append(drop_colouring(seen.drops))
    placement = Placement(seen.machine, chip, core, RoutingTables(*np.zeros((4, 0))))
    draw = partial(mesh_figure, draw_machine(seen.target, seen.machine), placement)
    return {f"mesh-{way.name}.png": render(partial(draw, way), "png") for way in ways}
