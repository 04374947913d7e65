"""Fitted rounding: choose weights that need no rounding, and that do what the float ones do.

The result is a float graph, which `quantise` turns into integers as it does any other.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from spikeloom.common.cpus import usable_cpus
from spikeloom.common.progress import Progress, silent
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.quantise.fitted.fitter import Fitter
from spikeloom.mapper.quantise.fitted.projections import fit_projections, fit_units
from spikeloom.mapper.quantise.fitted.scales import choose_scales
from spikeloom.mapper.quantise.fitted.survey import signals_to_record, survey
from spikeloom.mapper.quantise.models import activity_of
from spikeloom.mapper.quantise.rounding import Rounder
from spikeloom.mapper.quantise.word_lengths import word_lengths
from spikeloom.targets import Target

__all__ = ["fit_projections", "fit_scales", "fit_weights", "left_unfitted", "signals_to_record"]


def fit_scales(graph: Graph, target: Target, weight_bits: int) -> np.ndarray:
    """By signal, the exponent of two, not a whole one, to rescale it by before `fit_weights`."""
    bits = word_lengths(graph, target, weight_bits)
    with threadpool_limits(1, "blas"):
        return choose_scales(graph, survey(graph), bits, _units(graph, _rounder(target)))


def fit_weights(
    graph: Graph, target: Target, weight_bits: int, progress: Progress = silent
) -> Graph:
    """What has no evaluation points and is not in the graph's calibration is left as it is."""
    bits, rounder = word_lengths(graph, target, weight_bits), _rounder(target)
    fitter = Fitter(graph, bits, _units(graph, rounder), rounder)
    ensembles = np.flatnonzero(fitter.found.has_curves).tolist()
    stages = np.flatnonzero(fitter.found.is_stage).tolist()
    # Threaded BLAS sums in an order that depends on the machine, and one seed must give one image.
    with threadpool_limits(1, "blas"):
        pool = ThreadPoolExecutor(usable_cpus())
        try:
            jobs = [pool.submit(fitter.fit_ensemble, p) for p in ensembles]
            jobs += [pool.submit(fitter.fit_stage, p) for p in stages]
            jobs += [pool.submit(fitter.fit_recorded_bundles, g) for g in fitter.groups.get(-1, [])]
            for done, job in enumerate(jobs, 1):
                job.result()
                progress("Fitting the weights", done, len(jobs))
        finally:
            pool.shutdown(cancel_futures=True)
    return fit_projections(fit_units(fitter.graph, bits.by_label), bits.by_label)


def left_unfitted(graph: Graph) -> dict[str, str]:
    """By label, why some of its weights can only be rounded to nearest."""
    found, populations, names = survey(graph), graph.populations, graph.labels
    is_decoded = graph.is_neural & (populations.n_rows > 0)
    reasons = dict.fromkeys(
        populations.label[is_decoded & ~found.has_curves], "its neurons have no tuning curves"
    )
    if graph.calibration is None:
        is_wanted = graph.mark(signals_to_record(graph))
        read, reader = populations.read_signals()
        varied = found.bundles.edges
        lacking = graph.edges.label[varied[is_wanted[graph.edges.pre[varied]]]]
        lacking = np.union1d(lacking, populations.label[reader[is_wanted[read]]])
        reasons |= dict.fromkeys(lacking, "there was no calibration run")
    reasons |= dict.fromkeys(graph.learnt_labels, "its weights are learnt")
    return {names[label]: reason for label, reason in sorted(reasons.items())}


def _rounder(target: Target) -> Rounder:
    return Rounder(target.formats.state_bits, target.formats.fraction_bits)


def _units(graph: Graph, rounder: Rounder) -> np.ndarray:
    """By signal, what one unit of payload is worth, but for a power of two."""
    populations, unit = graph.populations, np.ones(graph.n_signals)
    by_model = np.array([activity_of(model, graph.dt, rounder)[0] for model in graph.models])
    outputs, sender = populations.per_neuron_signals(populations.output)
    unit[outputs] = by_model[populations.model[sender]]
    return unit
