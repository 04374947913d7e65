"""The benchmarks are too slow to run here, but they must keep up with the code that they import."""

import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"
IN_A_PEERS_ENVIRONMENT = {"pacman_peer.py", "snntorch_digits.py"}


@pytest.mark.parametrize(
    "name", sorted({path.name for path in FOLDER.glob("*.py")} - IN_A_PEERS_ENVIRONMENT)
)
def test_a_benchmark_loads_and_says_what_it_is(name, monkeypatch):
    for folder in FOLDER, FOLDER.parent:
        monkeypatch.syspath_prepend(folder)
    assert runpy.run_path(str(FOLDER / name))["__doc__"]
