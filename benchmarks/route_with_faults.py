"""Lay one netlist out on many faulty 12x12 machines, and send every net's packets through each.

usage: PYTHONPATH=. python benchmarks/route_with_faults.py
"""

import numpy as np
from synthetic_netlists import teams

from spikeloom.mapper.layout import place_and_route
from spikeloom.mapper.layout.netlist_files import parse_netlist
from spikeloom.targets import Target, load_target
from spikeloom.targets.errors import CapacityError
from tests.mapper.layout.reference import check_layout

SIDE, MACHINES = 12, 100


def faulty_torus(dead_links: float, dead_chips: float, rng: np.random.Generator) -> Target:
    """Half of the dead links are dead both ways, and half in one direction only."""
    links = np.argwhere(rng.random((SIDE, SIDE, 3)) < dead_links)
    one_way = links[1::2].copy()
    one_way[:, 2] += 3 * rng.integers(2, size=len(one_way))
    faults = {
        "dead_chips": np.argwhere(rng.random((SIDE, SIDE)) < dead_chips).tolist(),
        "dead_links": links[::2].tolist(),
        "dead_outputs": one_way.tolist(),
    }
    return load_target({"extends": f"spinnaker1:{SIDE}x{SIDE}", "faults": faults})


def main() -> None:
    netlist = parse_netlist(teams(400))
    for dead_links, dead_chips in ((0, 0), (0.01, 0.01), (0.05, 0.01)):
        hops, refused = [], 0
        for seed in range(MACHINES if dead_links else 10):
            target = faulty_torus(dead_links, dead_chips, np.random.default_rng(seed))
            try:
                layout = place_and_route(netlist, target, seed)
            except CapacityError:
                refused += 1
                continue
            hops.append(sum(check_layout(netlist, layout).values()))
        print(
            f"{dead_links:.0%} of links and {dead_chips:.0%} of chips dead: {len(hops)} legal, "
            f"{refused} refused, median weighted hops {np.median(hops):,.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
