"""Verify the examples that come with Nengo and Nengo GUI.

usage: python -m benchmarks.public_examples RESULTS.jsonl FOLDER...

The folders are their unpacked source distributions. Each example is a program and is run, up to
its first simulator. One with no probes gets one on each of its first ensembles. The same command
resumes.
"""

import json
import sys
import warnings
from collections import Counter
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib
import nengo

import spikeloom

SECONDS, MOST_PROBES = 0.6, 8


class Built(BaseException):
    """Ends an example, and carries its network."""


def stop(network: nengo.Network, *_: Any, **__: Any) -> None:
    raise Built(network)


def network_of(path: Path) -> nengo.Network:
    code = path.read_text()
    if path.suffix == ".ipynb":
        cells = (cell for cell in json.loads(code)["cells"] if cell["cell_type"] == "code")
        lines = "\n".join("".join(cell["source"]) for cell in cells).splitlines()
        code = "\n".join(line for line in lines if not line.startswith("%"))
    names: dict[str, Any] = {"__name__": "example"}
    gui = dict.fromkeys(("nengo_gui", "nengo_gui.ipython"), mock.Mock())
    sys.modules.update(gui)
    try:
        with mock.patch("nengo.Simulator", stop):
            exec(code, names)
    except Built as built:
        return built.args[0]
    return names["model"]


def verdict_on(path: Path) -> dict[str, Any]:
    try:
        network = network_of(path)
    except Exception as error:
        return {"verdict": "not built", "failures": [repr(error)]}
    with network:
        for ensemble in [] if network.all_probes else network.all_ensembles[:MOST_PROBES]:
            nengo.Probe(ensemble, synapse=0.01)
    try:
        result = spikeloom.verify(network, time=SECONDS, rank=0, progress_bar=False)
    except spikeloom.SpikeloomError as error:
        return {"verdict": "refused", "failures": [str(error)]}
    steps = [ratio for probe in result.probes if probe.split for _, ratio in probe.split]
    worst = max(result.probes, key=lambda probe: probe.ratio)
    found = {"ratio": worst.ratio, "measure": worst.measure, "largest_step": max(steps, default=0)}
    return {"verdict": result.verdict, "failures": result.failures, **found}


def main(results: Path, *folders: Path) -> None:
    rows = list(map(json.loads, results.read_text().splitlines())) if results.exists() else []
    files = (p for folder in folders for p in sorted(folder.rglob("*")) if "examples" in p.parts)
    for path in (p for p in files if p.suffix in (".py", ".ipynb")):
        if str(path) not in {row["example"] for row in rows}:
            with redirect_stdout(sys.stderr):
                rows.append({"example": str(path), **verdict_on(path)})
            with results.open("a") as file:
                print(json.dumps(rows[-1]), file=file)
    for row in (row for row in rows if row["verdict"] != "PASSED"):
        print(f"{row['verdict']}: {row['example']}: {row['failures'][0]}")
    print(dict(Counter(row["verdict"] for row in rows)))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    matplotlib.use("Agg")
    main(*map(Path, sys.argv[1:]))
