"""Time `spikeloom route` on 100,000 vertices and a 96x96 torus, and check the result.

usage: route_at_scale.py [sheet|clustered|layered|teams]
"""

import json
import resource
import sys
import tempfile
import time
from pathlib import Path

from layout_tools import public_folder, run_json
from synthetic_netlists import KINDS


def main(kind: str = "clustered") -> None:
    checker = public_folder() / "tools/score_routes.py"
    with tempfile.TemporaryDirectory() as folder:
        netlist = Path(folder, "netlist.json")
        command = [sys.executable, "-m", "spikeloom", "route", netlist, "-o", folder, "--json"]
        for vertices in (200, 100_000):  # the first run compiles the kernels
            netlist.write_text(json.dumps(KINDS[kind](vertices)))
            start = time.perf_counter()
            result, seconds = run_json(*command, "--target", "spinnaker1:96x96")
        wall = time.perf_counter() - start
        memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20
        print(f"{kind}: {seconds:.0f} s of CPU, {wall:.0f} s in all, {memory:.2f} GiB, {result}")
        print("Checked:", run_json(sys.executable, checker, netlist, folder, "96x96")[0])


if __name__ == "__main__":
    main(*sys.argv[1:])
