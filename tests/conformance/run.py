"""Run Nengo's own tests against Spikeloom, and hold the outcome against `known_failures.toml`.

usage: python tests/conformance/run.py float|fixed [PYTEST OPTIONS]

The exit status is 1 if a test fails that is not listed, or passes that is.
"""

import sys
import tempfile
import tomllib
from contextlib import chdir
from pathlib import Path

import pytest

SIMULATORS = {"float": "simulators.FloatSimulator", "fixed": "spikeloom.Simulator"}


class Outcomes:
    """A pytest plugin. Tests are named from `folder` down."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self.passed: set[str] = set()
        self.failed: set[str] = set()

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        name = report.nodeid.rpartition(self._folder)[2]
        if report.failed:
            self.failed.add(name)
        elif report.when == "call" and report.passed:
            self.passed.add(name)


def main(precision: str, *options: str) -> int:
    arguments = ["--pyargs", "nengo", "-o", f"nengo_simulator={SIMULATORS[precision]}", *options]
    return run_suite(arguments, Outcomes("site-packages/nengo/"), "known_failures.toml", precision)


def run_suite(arguments: list[str], outcomes: Outcomes, failures: str, precision: str) -> int:
    known = tomllib.loads(Path(__file__).with_name(failures).read_text())
    listed = {
        name
        for group in known.values()
        for key in ("both", precision)
        for name in group.get(key, ())
    }
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):  # away from our own settings
        pytest.main(["-q", "--tb=no", "-rN", "--disable-warnings", *arguments], [outcomes])
    passed, failed = outcomes.passed - outcomes.failed, outcomes.failed
    if not passed:
        sys.exit("No test passed. Install the `conformance` extra.")
    total = len(passed) + len(failed)
    print(f"{precision}: {len(passed)} of {total} pass ({len(passed) / total:.1%})")
    surprises = [f"Fails, and is not listed: {name}" for name in sorted(failed - listed)]
    surprises += [f"Passes, but is listed: {name}" for name in sorted(passed & listed)]
    print("\n".join(surprises) or "Every failure is listed.")
    return int(bool(surprises))


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in SIMULATORS:
        sys.exit(__doc__)
    sys.exit(main(*sys.argv[1:]))
