"""Run PyNN's own scenarios against Spikeloom, and hold the outcome against `pynn_failures.toml`.

usage: python tests/conformance/run_pynn.py FOLDER float|fixed [PYTEST OPTIONS]

FOLDER is PyNN's source distribution, unpacked. Get it with:
pip download --no-deps --no-binary PyNN PyNN==0.13.0
"""

import sys
from functools import partial
from pathlib import Path
from types import ModuleType

import pytest
from run import SIMULATORS, Outcomes, run_suite

from spikeloom import pynn


class Scenarios(Outcomes):
    """Each scenario lists the simulators that it is for. It is run once, with ours."""

    def __init__(self, precision: str) -> None:
        super().__init__("scenarios/")
        self._sim = ModuleType(pynn.__name__)
        vars(self._sim).update(vars(pynn), setup=partial(pynn.setup, precision=precision))

    @pytest.hookimpl(wrapper=True)
    def pytest_generate_tests(self, metafunc: pytest.Metafunc):
        marks = metafunc.definition.own_markers
        marks[:] = [mark for mark in marks if mark.args[:1] != ("sim",)]
        metafunc.parametrize("sim", [self._sim], ids=[pytest.HIDDEN_PARAM])
        return (yield)


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[2] not in SIMULATORS:
        sys.exit(__doc__)
    folder, precision, *options = sys.argv[1:]
    arguments = [str(Path(folder).resolve() / "test/system/scenarios"), *options]
    sys.exit(run_suite(arguments, Scenarios(precision), "pynn_failures.toml", precision))
