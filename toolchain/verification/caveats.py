"""What a verdict does not prove."""

from dataclasses import replace

import numpy as np

from spikeloom.common.progress import Progress
from spikeloom.jobs.fresh import is_renewed
from spikeloom.mapper.ir.graph import Graph
from spikeloom.results.schema import has_margin
from spikeloom.results.schema.machine import MappingReport, RunReport
from spikeloom.results.schema.verdict import VerificationReport
from spikeloom.verification.firing import is_repeatable
from spikeloom.verification.reference import FloatRuns, probes_after
from spikeloom.verification.runs import Data

_GROSS_ERROR = 0.25


def shared_state(floats: FloatRuns) -> list[str]:
    return [
        f"'{label}' holds {what}, which cannot be copied, though a repeated run came out the same"
        for label, what in floats.uncopied.items()
        if not is_renewed(floats.graph)
    ]


def overruns(run: RunReport) -> list[str]:
    if not run.overrun_cores:
        return []
    cores, ticks = run.overrun_cores, max(run.overrun_ticks_by_core.values())
    return [
        f"{cores:,} core{'s' * (cores > 1)} overran, in up to {ticks:,} of {run.ticks:,} ticks, so "
        "the machine does not keep this pace"
    ]


def untimed(mapping: MappingReport, run: RunReport) -> list[str]:
    doubt = (
        "tick timing takes every packet to be in time, and this mapping may not keep real time. "
        "Try --timing cycle"
    )
    holds = mapping.real_time or (mapping.time_scale > 1 and has_margin(mapping))
    return [doubt] if run.timing == "tick" and (run.overrun_cores or not holds) else []


def other_counts(floats: FloatRuns, verdict: VerificationReport, on_chip: Data) -> list[str]:
    """Where chaos is no excuse, a single spike may be a circuit's whole answer."""
    reference, caveats = floats.reference(verdict.float_runs), []
    for number, runs in reference.firing.items():
        exact, chip = (data[number].sum(axis=0) for data in (reference.data, on_chip))
        if verdict.probes[number].passed and is_repeatable(runs) and (exact != chip).any():
            caveats.append(
                f"probe '{verdict.probes[number].label}' has the same count of spikes in every "
                f"float run, but another on the machine in {np.sum(exact != chip):,} of its neurons"
            )
    return caveats


def stray_runs(floats: FloatRuns, verdict: VerificationReport) -> list[str]:
    return [
        f"probe '{floats.probe_labels[probe]}' fires at quite another rate in {len(strays)} of "
        f"{verdict.float_runs} float runs, so chance can decide what the model does"
        for probe, (_, strays) in floats.reference(verdict.float_runs).usual_and_stray.items()
        if strays
    ]


def weak_probes(floats: FloatRuns, verdict: VerificationReport, progress: Progress) -> list[str]:
    """Each probe that passed is tried with runs that are plainly wrong, to see if they pass too."""
    graph, reference = floats.graph, floats.reference(verdict.float_runs)
    if not floats.on_neurons.any():
        return ["no probe depends on a neuron, so nothing that the machine does was compared"]

    inputs = [i for i, host in enumerate(graph.hosts) if host.start and not len(host.inputs)]
    inputs *= not graph.has_cells  # whose hosts are mere currents, beside their spike sources
    first_host = graph.n_signals + len(graph.populations.size)
    is_deaf = probes_after(graph, first_host + np.array(inputs, int))
    probes = verdict.probes[: len(graph.probes)]
    is_deaf &= [probe.passed for probe in probes]
    if is_deaf.any():
        unfed = floats.run(_without(graph, inputs), progress, "Running in float with no input")
        is_deaf &= reference.worst_ratios(reference.data, unfed) <= verdict.tolerance

    caveats = []
    for number, (probe, samples) in enumerate(zip(probes, reference.data, strict=False)):
        if not probe.passed:
            continue
        name = f"probe '{probe.label}'"
        if not np.ptp(samples, axis=0).any():
            caveats.append(f"{name} never moves in this run, so it proves nothing")
        elif is_deaf[number]:
            caveats.append(
                f"{name} would also pass with no input, so it proves nothing of the input's way "
                "there. If the signal has yet to arrive, use a longer --time"
            )
        elif reference.ratios(number, samples, _shrunk(samples)).max() <= verdict.tolerance:
            caveats.append(f"{name} would also pass if it were {_GROSS_ERROR:.0%} off")
    return caveats


def _shrunk(samples: np.ndarray) -> np.ndarray:
    if samples.dtype.kind == "f":
        return (1 - _GROSS_ERROR) * samples
    thinned, places = samples.copy(), np.flatnonzero(samples)  # of counts of spikes
    thinned.flat[places[:: round(1 / _GROSS_ERROR)]] = 0
    return thinned


def _without(graph: Graph, hosts: list[int]) -> Graph:
    silenced = list(graph.hosts)
    for i in hosts:
        silenced[i] = replace(silenced[i], constant=np.zeros(len(silenced[i].outputs)), start=None)
    return replace(graph, hosts=tuple(silenced))
