"""The same seeded scripts on sPyNNaker's own binaries, on the virtual board, and on our back end.

usage: python -m benchmarks.versus_spynnaker FOLDER [FIRST_SEED [COUNT]]

SPIKELOOM_SPYNNAKER names the Python that has sPyNNaker. Its results are kept in the folder, so the
same command resumes.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from benchmarks.spynnaker_cases import BY_CHANCE, CELLS_A_CASE, run
from spikeloom.pynn import spinnaker
from tests.emulator.board.hosting import run_spynnaker, serving

RUNS = ("connectors", 1.0), ("rules", 1.0), ("cells", 1.0), ("cells", 0.1)


def on_the_board(folder, group, seeds, dt):
    path = Path(folder, f"{group}-{dt:g}-{seeds[0]}-{len(seeds)}.json")
    if not path.exists():
        with serving() as board, tempfile.TemporaryDirectory() as home:
            given = group, seeds[0], len(seeds), dt
            found = run_spynnaker(board, home, *given, script="spynnaker_cases.py")
        path.write_text(json.dumps(found, separators=(",", ":")))
    return json.loads(path.read_text())


def compare_spikes(theirs, ours):
    """The share of cells whose first spikes fall in one step, the same for all their spikes, how
    far the total count is off, and how far that of the worst case is."""
    pairs = [
        [np.round(train, 3).tolist() for train in both] for both in zip(theirs, ours, strict=True)
    ]
    counts = np.array([list(map(len, pair)) for pair in pairs]).reshape(-1, CELLS_A_CASE, 2).sum(1)
    first, whole = (np.mean([a[:n] == b[:n] for a, b in pairs]) for n in (1, None))
    worst = np.max(np.abs(counts[:, 1] - counts[:, 0]) / counts[:, 0].clip(1))
    return first, whole, counts[:, 1].sum() / counts[:, 0].sum() - 1, worst


def compare_weights(theirs, ours):
    """The mean move from the start on the board, our mean difference, and our largest."""
    apart = np.subtract(ours, theirs)
    return np.abs(np.subtract(theirs, 0.5)).mean(), apart.mean(), np.abs(apart).max()


def main(folder, first=0, count=20):
    Path(folder).mkdir(parents=True, exist_ok=True)
    seeds = range(int(first), int(first) + int(count))
    for group, dt in RUNS:
        theirs, ours = (
            on_the_board(folder, group, seeds, dt),
            run(spinnaker, group, seeds, dt, progress_bar=False),
        )
        for name in theirs:
            if group == "connectors":
                text = (
                    f"largest difference {np.abs(np.subtract(ours[name], theirs[name])).max():.3f}"
                )
            elif group == "rules":
                text = "moved {:.1%}, mean {:+.2%}, worst {:.2%}".format(
                    *compare_weights(theirs[name], ours[name])
                )
            else:
                found = compare_spikes(theirs[name], ours[name])
                text = "first {:.0%}, all {:.0%}, ".format(*found) * (name not in BY_CHANCE)
                text += "count {:+.2%}, worst case {:.1%}".format(*found[2:])
                text += f", of {sum(map(len, theirs[name])):,} spikes"
            print(f"{name:27} {dt:3g} ms  {text}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
