"""Sample every ensemble and solve for the decoders that something reads."""

import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import nengo
import numpy as np
import scipy.linalg
from nengo.builder.ensemble import BuiltEnsemble

from spikeloom.common.cpus import usable_cpus
from spikeloom.common.messages import printable
from spikeloom.common.progress import Progress
from spikeloom.mapper.frontends.nengo import decoder_cache
from spikeloom.mapper.frontends.nengo.busiest import busiest_share
from spikeloom.mapper.frontends.nengo.context import Context, Readout
from spikeloom.mapper.frontends.nengo.neuron_types import has_lif_rates, is_built_in, neuron_model
from spikeloom.mapper.frontends.nengo.slow_neurons import stand_ins_for
from spikeloom.mapper.frontends.nengo.specs import Decoding, apply
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.builder import Draft
from spikeloom.mapper.ir.graph import Samples
from spikeloom.neurons.tuned.lif_rates import currents_to_rates

_SMALL_SYSTEM = 20_000  # rates; handing less than this to a thread costs more than it saves
_SLOW = 2_000  # neurons. Solving for so many takes long enough to be named
_MOST_SCRATCH, _threads = 2**21, threading.local()  # numbers
_POINTS_A_DIMENSION, _MOST_POINTS = 256, 2048  # that are kept for fitted rounding


def fill_populations(context: Context, progress: Progress) -> tuple[Samples, ...]:
    """Gives some of each ensemble's evaluation points.

    Users' functions are called on this thread; only the linear algebra runs on others.
    """
    eval_points = []
    needed = flow.needed(context.builder.graph(with_parameters=False))
    workers = usable_cpus()
    running: deque[tuple[Draft, int, Future[None]]] = deque()

    def say(draft: Draft, done: int) -> None:
        name = (
            f" for the {draft.size:,} neurons of {printable(context.builder.labels[draft.label])}"
        )
        progress("Solving decoders" + name * (draft.size >= _SLOW), done, len(context.drafts))

    def wait_until(most: int) -> None:
        while len(running) > most:
            draft, done, future = running.popleft()
            if not future.done():
                say(draft, done)
            future.result()

    with ThreadPoolExecutor(workers) as pool:
        for done, (ensemble, draft) in enumerate(context.drafts.items()):
            say(draft, done)
            spec = context.ensemble(ensemble)
            built = spec.build()
            _set_neurons(context, ensemble, built)
            if draft.peak_rate and spec.neuron_type.spiking:
                share = busiest_share(spec.neuron_type, built)
                context.planned_rates[context.builder.labels[draft.label]] = share * draft.peak_rate
            dt, states = context.builder.dt, draft.model.states
            if bands := stand_ins_for(spec, built, ensemble.noise, dt, states):
                context.stand_ins[draft.label] = bands
            eval_points.append(Samples(draft.inputs[: draft.dims], _some(built.eval_points)))
            readouts = [r for r in context.readouts[ensemble].values() if needed[r.signals].any()]
            targets = _solve_or_defer(readouts, built)
            entries = _look_up(built, targets)
            work = (draft, built, readouts, targets, entries, needed)
            if built.eval_points.shape[0] * draft.size < _SMALL_SYSTEM or not targets:
                _set_decoders(*work)
            else:
                running.append((draft, done, pool.submit(_set_decoders, *work)))
            wait_until(4 * workers)
        wait_until(0)
    if context.own_types:
        context.own_types.observe()
    progress("Solving decoders", len(context.drafts), len(context.drafts))
    return tuple(eval_points)


def _some(points: np.ndarray) -> np.ndarray:
    """Spread over them all, since the user's own may be in order."""
    most = min(_POINTS_A_DIMENSION * points.shape[1], _MOST_POINTS, len(points))
    return points[np.linspace(0, len(points) - 1, most).astype(int)].astype(np.float32)


def _set_neurons(context: Context, ensemble: nengo.Ensemble, built: BuiltEnsemble) -> None:
    draft, spec = context.drafts[ensemble], context.ensemble(ensemble)
    draft.values.update(encoders=built.scaled_encoders, gain=built.gain, bias=built.bias)
    if is_built_in(spec.neuron_type):
        probed = [
            name
            for name in ("refractory_time", "rate_out")
            if (ensemble.neurons, name) in context.probed
        ]
        draft.model, draft.columns = neuron_model(
            spec.neuron_type, context.builder.dt, spec.initial_state(), probed
        )
    elif context.own_types:
        context.own_types.add(spec, draft)
    else:
        return
    rates = np.asarray(built.max_rates, float)
    draft.peak_rate = float(np.where(rates > 0, rates, 0).mean())


def _solve_or_defer(readouts: list[Readout], built: BuiltEnsemble) -> dict[Decoding, np.ndarray]:
    """Run unusual solvers now. For Nengo's default, give the targets: they can share the work."""
    deferred = {}
    for decoding in (readout.decoding for readout in readouts):
        solver = decoding.solver
        if (
            decoding.is_plain
            and solver.reg >= 0.01  # with less, rounding differences would show in the decoders
            and len(built.eval_points) >= decoding.ensemble.n_neurons
            and has_lif_rates(decoding.ensemble.neuron_type)
        ):
            deferred[decoding] = decoding.targets(built.eval_points)
        else:
            _, decoding.decoders, _ = decoding.solve(built, np.random.RandomState(decoding.seed))
    return deferred


def _look_up(built: BuiltEnsemble, targets: dict[Decoding, np.ndarray]) -> dict[Decoding, Path]:
    """Take what the cache has solved out of `targets`, and give the entries for the rest."""
    if not (targets and decoder_cache.is_worthwhile(len(built.eval_points), len(built.bias))):
        return {}
    entries = {}
    for decoding, values in list(targets.items()):
        neurons = decoding.ensemble.neuron_type
        numbers = np.array(
            [neurons.tau_rc, neurons.tau_ref, neurons.amplitude, decoding.solver.reg]
        )
        arrays = built.eval_points, built.scaled_encoders, built.bias, values, numbers
        entries[decoding] = decoder_cache.entry_for("together", *arrays)
        if stored := decoder_cache.load(entries[decoding]):
            decoding.decoders = stored["decoders"]
            del targets[decoding], entries[decoding]
    return entries


def _set_decoders(
    draft: Draft,
    built: BuiltEnsemble,
    readouts: list[Readout],
    targets: dict[Decoding, np.ndarray],
    entries: dict[Decoding, Path],
    needed: np.ndarray,
) -> None:
    if targets:
        _solve_together(built, targets)
    for decoding, entry in entries.items():
        decoder_cache.store(entry, {"decoders": decoding.decoders})
    rows, columns = [], []
    for readout in readouts:
        assert readout.decoding.decoders is not None
        read = needed[readout.signals]
        rows.append(readout.signals[read])
        columns.append(apply(readout.transform, readout.decoding.decoders.T)[read].T)
    if readouts:
        draft.rows = np.concatenate(rows)
        draft.values["decoders"] = np.hstack(columns)


def _solve_together(built: BuiltEnsemble, targets: dict[Decoding, np.ndarray]) -> None:
    """Regularised least squares, with one set of rates and one Gram matrix for all targets."""
    first = next(iter(targets))
    neurons = first.ensemble.neuron_type
    rates = _scratch(len(built.eval_points), len(built.bias))
    np.dot(built.eval_points, built.scaled_encoders.T, out=rates)
    currents_to_rates(rates, built.bias, neurons.tau_rc, neurons.tau_ref, neurons.amplitude)
    first.require_activity(rates)
    gram, peak = np.dot(rates.T, rates), rates.max()
    factors = {}
    for decoding, values in targets.items():
        reg = decoding.solver.reg
        if reg not in factors:
            regularised = gram.copy()
            regularised.flat[:: len(gram) + 1] += len(rates) * (reg * peak) ** 2
            factors[reg] = scipy.linalg.cho_factor(
                regularised.T, overwrite_a=True, check_finite=False
            )
        moments = np.dot(rates.T, values)
        decoding.decoders = scipy.linalg.cho_solve(factors[reg], moments, check_finite=False)


def _scratch(rows: int, columns: int) -> np.ndarray:
    """A thread's own, since the system takes longer to give it fresh pages than it does to fill."""
    if rows * columns > _MOST_SCRATCH:
        return np.empty((rows, columns))
    if not hasattr(_threads, "scratch"):
        _threads.scratch = np.empty(_MOST_SCRATCH)
    return _threads.scratch[: rows * columns].reshape(rows, columns)
