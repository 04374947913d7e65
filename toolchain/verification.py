"""Compare a run on the machine with the float simulation, against the float runs' own spread."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.mapper.graph import Graph
from spikeloom.mapper.image import Image
from spikeloom.mapper.neurons import SPIKING
from spikeloom.mapper.progress import Progress, silent
from spikeloom.models import Score
from spikeloom.options import DEFAULT_TOLERANCE
from spikeloom.ports import closed_loop_hosts, playing
from spikeloom.reports import Report, report_mapping, report_run
from spikeloom.reports.schema import ProbeResult, ScoreResult, VerificationReport
from spikeloom.targets.errors import InputError

_FEWEST_RUNS, _MOST_RUNS = 2, 8
_WORK_FOR_RUNS = 3e8  # neuron-steps: a small model, whose floor is the least steady, gets more runs

Data = Sequence[np.ndarray]
"""What each probe recorded."""


@dataclass(frozen=True)
class Verification:
    report: Report
    float_data: Data
    chip_data: Data


def verify(
    graph: Graph,
    image: Image,
    ticks: int,
    seed: int,
    tolerance: float = DEFAULT_TOLERANCE,
    score: Callable[[Data], Score] | None = None,
    progress: Progress = silent,
    timing: str = "tick",
    time_scale: float = 1.0,
) -> Verification:
    """`image` was mapped from `graph`. `tolerance` is in multiples of the noise floor."""
    require_probes(graph)
    mapping = report_mapping(image)
    # Every run must see the same inputs, even from nodes that draw random numbers or keep count.
    # A node that listens to the machine may steer the others unseen, so then all stay live.
    if not closed_loop_hosts(image).any():
        recorded = {
            image.host.hosts[r.host].label: r for r in image.recordings if r.length >= ticks
        }
        graph, image = playing(graph, recorded), replace(image, host=playing(image.host, recorded))

    def run(engine: FloatEngine, work: str) -> Data:
        engine.run(ticks, progress, work)
        return [probe.data for probe in engine.probes]

    chip = FixedEngine(image, seed, None, timing, time_scale)
    chip_data = run(chip, "Running on the machine")
    floats = [run(FloatEngine(graph, seed), "Running in float")]
    n_runs = int(
        np.clip(_WORK_FOR_RUNS / max(graph.n_neurons * ticks, 1), _FEWEST_RUNS, _MOST_RUNS)
    )
    rng = np.random.default_rng(seed)
    for number in range(1, n_runs):
        other = FloatEngine(with_other_voltages(graph, rng), seed)
        floats.append(run(other, f"Measuring the noise floor ({number} of {n_runs - 1})"))

    resolution = 2.0**-image.target.formats.fraction_bits
    probes = [
        _compare(
            graph.labels[probe.label], chip_data[i], [f[i] for f in floats], resolution, tolerance
        )
        for i, probe in enumerate(graph.probes)
    ]
    scores = None if score is None else _compare_scores(score(floats[0]), score(chip_data))
    run_report = report_run(image, chip.counters())
    failures = [
        f"probe '{probe.label}' is too far from float" for probe in probes if not probe.passed
    ]
    if run_report.dropped_packets or run_report.late_packets:
        failures.append("packets were dropped or late")
    if scores and not scores.passed:
        failures.append(
            f"the model's own score, {scores.name}, is met in float but not on the machine"
        )
    verdict = VerificationReport(
        passed=not failures,
        failures=failures,
        tolerance=tolerance,
        float_runs=n_runs,
        probes=probes,
        score=scores,
    )
    return Verification(
        Report(mapping=mapping, run=run_report, verification=verdict), floats[0], chip_data
    )


def require_probes(graph: Graph) -> None:
    if not graph.probes:
        raise InputError(
            "The model has no probes, so there is nothing to verify. Add a nengo.Probe."
        )


def with_other_voltages(graph: Graph, rng: np.random.Generator) -> Graph:
    """The graph with its spiking neurons started anywhere between rest and threshold."""
    spiking = np.repeat(np.isin(graph.kinds, SPIKING), graph.populations.size)
    voltage = np.where(spiking, rng.random(len(spiking)), graph.parameters.voltage)
    return replace(graph, parameters=graph.parameters._replace(voltage=voltage))


def rmse(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(first - second))))


def noise_floor(runs: Data) -> float:
    """The root mean square of the distances between all pairs of runs."""
    return float(np.sqrt(np.mean([rmse(*pair) ** 2 for pair in combinations(runs, 2)])))


def _compare(
    label: str, chip: np.ndarray, floats: Data, resolution: float, tolerance: float
) -> ProbeResult:
    if chip.size == 0:
        raise InputError(f"The run is too short for probe '{label}' to take a sample.")
    if not all(np.isfinite(run).all() for run in floats):
        raise InputError(f"Probe '{label}' is not finite in the float run: the model is unstable.")
    error, floor = rmse(chip, floats[0]), noise_floor(floats)
    # The last bit of a weight is worth as much of a large value as that of a state is of 1.
    least = resolution * max(1.0, float(np.abs(floats[0]).max()))
    ratio = error / max(floor, least)
    return ProbeResult(
        label=label,
        rmse=error,
        noise_floor=floor,
        yardstick="noise floor" if floor > least else "resolution",
        ratio=ratio,
        passed=ratio <= tolerance,
    )


def _compare_scores(in_float: Score, on_chip: Score) -> ScoreResult:
    """The machine is not blamed for a score that the model misses in float too."""
    return ScoreResult(
        name=in_float.name,
        float_value=in_float.value,
        chip_value=on_chip.value,
        float_met=in_float.passed,
        chip_met=on_chip.passed,
        passed=on_chip.passed or not in_float.passed,
    )
