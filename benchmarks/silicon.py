"""Replay Heathcote's measurements on SpiNNaker boards. docs/silicon.md describes them.

usage: silicon.py [RUNS]        # of the saturation experiment, for each number of faults; 10
       silicon.py write DIR     # only its netlists and targets, for `route` and `traffic`
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from spikeloom.emulator.cycle.random_traffic import RoutedNets, carry
from spikeloom.emulator.cycle.saturation import saturation
from spikeloom.io.layout_files import write_layout
from spikeloom.io.netlist_files import parse_netlist
from spikeloom.io.routed_files import read_routed
from spikeloom.mapper.layout import place_and_route
from spikeloom.targets import load_target

WINDOW = {"mesh": {"width": 8, "height": 8, "wrap": False, "origin": [4, 4]}}
CORES, FAN_OUT, STEP = 17, 16, 5000
LINKS = {"on a board": ((0, 0), (1, 0), 7.05e6), "between boards": ((3, 0), (4, 0), 2.75e6)}
CABLE = 8  # dead links: all those of one cable, where other numbers are drawn at random
SATURATION = {0: (287_000, 22_000), 5: (256_000, 28_000), 10: (249_000, 28_000)}  # by dead links
SATURATION[CABLE] = 124_000, 15_000


def link_netlist(here: tuple[int, int], there: tuple[int, int]) -> dict:
    """Each of sixteen cores sends to its own core of the other chip."""
    locations = {f"{end}{i}": xy for end, xy in (("a", here), ("b", there)) for i in range(16)}
    return _netlist(locations, [[f"a{i}", [f"b{i}"], 1] for i in range(16)])


def uniform_netlist(rng: np.random.Generator) -> dict:
    """Every core sends to sixteen that are drawn from the whole machine."""
    locations = {f"{x},{y},{p}": (x, y) for x, y, p in np.ndindex(8, 8, CORES)}
    names = list(locations)
    return _netlist(
        locations, [[name, rng.choice(names, FAN_OUT, False).tolist(), 1] for name in names]
    )


def _netlist(locations: dict[str, tuple[int, int]], nets: list) -> dict:
    return {
        "vertices_resources": {name: {"Cores": 1} for name in locations},
        "nets": nets,
        "locations": {name: list(xy) for name, xy in locations.items()},
    }


def damaged_window(dead_links: int, rng: np.random.Generator) -> dict:
    """Faults that cut a chip off are drawn again, since the runs had all 64 chips."""
    machine = next(load_target(WINDOW).machines())
    links = np.argwhere(machine.neighbour[:, :3] >= 0)
    if dead_links == CABLE:  # any two of the three boards share one
        ends = machine.board[links[:, 0]], machine.board[machine.neighbour[*links.T]]
        links = links[(ends[0] != ends[1]) & (sum(ends) == rng.integers(1, 4))]
        dead_links = len(links)  # one may lie outside the window
    while True:
        chosen = rng.choice(links, dead_links, False).tolist()
        dead = [[*machine.xy[chip].tolist(), link] for chip, link in chosen]
        target = WINDOW | {"faults": {"dead_links": dead}}
        if load_target(target).max_cores == 64 * CORES:
            return target


def routed(content: dict, settings: dict, router: str, seed: int = 0) -> RoutedNets:
    netlist, target = parse_netlist(content), load_target(settings)
    layout = place_and_route(netlist, target, seed, router=router)
    with tempfile.TemporaryDirectory() as folder:
        write_layout(Path(folder), netlist, target, layout)
        return read_routed(Path(folder))


def replay_links() -> None:
    print("| Link | Silicon | Model | Error | Blocked | Dropped |")
    for name, (here, there, measured) in LINKS.items():
        carried = carry(routed(link_netlist(here, there), WINDOW, "ner"), 1 / 2.02e-6, 1 / 3)
        rate = carried.sent / carried.time
        cells = f"{measured:,.0f}", f"{rate:,.0f}", f"{rate / measured - 1:+.1%}"
        print("", name, *cells, f"{carried.blocked:,}", carried.dropped_packets, "", sep=" | ")


def replay_saturation(runs: int) -> None:
    print("| Dead links | Silicon | Model, NER routes | Error | Model, own routes | Gain |")
    for dead_links, (measured, spread) in SATURATION.items():
        rates = []
        for seed in range(100, 100 + runs):  # the figures were set with seeds below 100
            rng = np.random.default_rng([seed, dead_links])
            experiment = uniform_netlist(rng), damaged_window(dead_links, rng)
            nets = (routed(*experiment, router, seed) for router in ("ner", "balanced"))
            rates.append([CORES * saturation(n, seed=seed).rate // STEP * STEP for n in nets])
        (ner, own), (ner_spread, own_spread) = np.mean(rates, axis=0), np.std(rates, axis=0, ddof=1)
        cells = (
            f"{measured:,} ± {spread:,}",
            f"{ner:,.0f} ± {ner_spread:,.0f}",
            f"{ner / measured - 1:+.1%}",
            f"{own:,.0f} ± {own_spread:,.0f}",
            f"{own / ner - 1:+.1%}",
        )
        print("", dead_links, *cells, "", sep=" | ", flush=True)


def write(folder: Path) -> None:
    rng = np.random.default_rng(0)
    files = {name.replace(" ", "_"): link_netlist(*link[:2]) for name, link in LINKS.items()}
    files["uniform"] = uniform_netlist(rng)
    files |= {f"dead_links_{count}": damaged_window(count, rng) for count in SATURATION}
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / f"{name}.json").write_text(json.dumps(content))


if __name__ == "__main__":
    if sys.argv[1:2] == ["write"]:
        write(Path(sys.argv[2]))
    else:
        replay_links()
        replay_saturation(int(sys.argv[1]) if sys.argv[1:] else 10)
