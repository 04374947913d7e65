"""The segments of an image, laid out for the host's vector units, with their state."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined
from spikeloom.common.compiler.lanes import LANES, aligned_copy, aligned_zeros, padded
from spikeloom.emulator.matrices import Matrices, spread, windows
from spikeloom.emulator.rendered import Shared
from spikeloom.emulator.rest import Rest, find_bounds
from spikeloom.mapper.backend import exact_currents, spike_prices
from spikeloom.mapper.backend.arm968.records import CONSTANTS
from spikeloom.mapper.backend.memory.sizes import needs_exact, shapes_of
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.quantised import COEFFICIENT_BITS
from spikeloom.neurons.lif import Tuned

RECEIVING, DECODING, SENDING = range(3)
_WHOLE = 1 << COEFFICIENT_BITS


class Exact(NamedTuple):
    """By segment: what each of its cores pays for currents that need 64 bits, less the plan."""

    least_sum: np.ndarray  # of the inputs' sizes, below which it pays nothing
    by_bits: np.ndarray  # (segments, 33): cycles, by the bits of that sum
    each_learning: np.ndarray  # or 0. If its shifts are learnt, `by_bits` leaves these out
    unshifted_bits: np.ndarray  # once it has learnt
    each_large: np.ndarray  # for a current that a drive or a short state makes too large
    largest: int  # current that is not


class SegmentTables(NamedTuple):
    """By segment unless noted. Silent neurons fill each segment up to a whole number of vectors."""

    model: np.ndarray
    first: np.ndarray  # of its neurons, in the arrays by neuron
    size: np.ndarray
    dims: np.ndarray
    n_rows: np.ndarray
    sends_spikes: np.ndarray
    integrates: np.ndarray
    low_bits: np.ndarray  # see `encoding.quick_currents`; negative if that cannot serve
    slot_start: np.ndarray
    drive_start: np.ndarray  # or -1
    output_start: np.ndarray
    encoder_start: np.ndarray
    decoder_start: np.ndarray
    row_start: np.ndarray  # into `decoder_shift`
    watch_start: np.ndarray  # or -1
    first_core: np.ndarray
    n_cores: np.ndarray
    spike_cycles: np.ndarray
    saturations: np.ndarray
    encoders: np.ndarray  # int32 words; see `encoder_place`
    pairing: int  # 1 if a word holds two 16-bit encoders, or 0 if it holds one
    encoder_shift: np.ndarray  # this and the next six: by neuron
    late_shift: np.ndarray  # what `low_bits` and the rounding leave of that
    boost: np.ndarray
    gain: np.ndarray
    bias: np.ndarray
    voltage: np.ndarray  # this and the next: for the tuned kernel
    owed: np.ndarray
    decoders: np.ndarray
    decoder_shift: np.ndarray
    shared: Shared  # of the populations with monitors, with rendered kernels, or of cells
    slots: np.ndarray  # int32 states
    outbox: np.ndarray  # int32
    send_cycles: np.ndarray  # by place in the outbox: for each spike
    spikes_sent: np.ndarray
    fired: np.ndarray  # spikes in this tick
    cycles: np.ndarray  # (3, cores): spent on spikes in RECEIVING, DECODING and SENDING
    exact: Exact
    rest: Rest
    tuned: Tuned  # by model
    inverse_decay: np.ndarray  # by model: the coefficient 1 / (1 - leak)
    point: int  # fraction bits of a state
    largest: int  # state


@inlined
def words_a_neuron(dims: int, pairing: int) -> int:
    return (dims + pairing) >> pairing


@inlined
def encoder_place(t: SegmentTables, s: int, neuron: int, dim: int) -> int:
    """Counted in encoders. Each vector of neurons has a vector of words for each word of one."""
    vector = neuron // LANES * words_a_neuron(t.dims[s], t.pairing) + (dim >> t.pairing)
    word = t.encoder_start[s] + vector * LANES + neuron % LANES
    return (word << t.pairing) + (dim & t.pairing)


def load_segments(image: Image) -> SegmentTables:
    neurons, program, formats = image.neurons, image.program, image.target.formats
    populations, numbers, segments = neurons.populations, neurons.numbers, program.segments
    p, size, is_rendered = segments.population, segments.size, neurons.is_rendered
    tuned = [model.tuned or (0,) * 5 for model in neurons.models]
    c = Tuned(*np.array(tuned, np.int32).reshape(-1, 5).T.copy())
    offset = segments.first.astype(np.int64)
    in_graph, first = ragged.offsets(populations.size)[p] + offset, ragged.offsets(padded(size))
    model, dims, n_rows = populations.model[p], populations.dims[p], populations.n_rows[p]
    taken, places = ragged.ranges(in_graph, size), ragged.ranges(first[:-1], size)

    def by_neuron(values: np.ndarray) -> np.ndarray:
        return spread(values[taken], places, aligned_zeros(first[-1], values.dtype))

    matrix_start = ragged.offsets(populations.n_encoders)[p] + offset * dims
    matrices = Matrices(numbers.encoders, matrix_start, size, dims)
    pairing = int(numbers.encoders.itemsize == 2)
    encoder_start = ragged.offsets(padded(size) * words_a_neuron(dims, pairing))

    is_boosted = ragged.reduce_rows(np.maximum, numbers.boost, populations.size) > 0
    is_plain = (~is_boosted & (neurons.n_rules == 0) & (populations.drive < 0))[p]
    least_shift = ragged.reduce_rows(np.minimum, numbers.encoder_shift[taken], size)
    low_bits = np.minimum(least_shift.astype(np.int64) - 1, 15 - np.frexp(dims)[1])
    late_shift = numbers.encoder_shift[taken] - np.repeat(low_bits + 1, size).astype(np.int8)
    is_quick = is_plain & (dims > 0) & (pairing == 1) & (formats.state_bits == 32)

    slot_start = ragged.offsets(segments.n_slots(populations))
    output_start = ragged.offsets(segments.n_outputs(populations))
    watched = np.isin(np.arange(len(populations.size)), [m.population for m in neurons.monitors])
    watched |= is_rendered | neurons.is_cell
    watch_start = ragged.offsets(populations.size * watched)
    send_cycles = np.zeros(output_start[-1], np.int64)
    send_cycles[program.sends.output[program.sends.is_spike]] = image.target.costs.send_packet
    can_rest = is_plain & neurons.is_tuned[p] & (c.floor[model] == 0) & ~watched[p]
    bias = np.ldexp(1.0 * numbers.bias, numbers.encoder_shift)
    tuned_columns = np.zeros((2, populations.size.sum()), np.int32)
    for own, members, columns in neurons.by_model():
        if own.tuned:
            tuned_columns[:, members] = [numbers.columns[places] for places in columns.values()]
    current, activity = np.zeros((2, watch_start[-1]), np.int32)
    due = np.zeros((3, len(neurons.cells.depths)), np.int32)
    return SegmentTables(
        model=model,
        first=first,
        size=size,
        dims=dims,
        n_rows=n_rows,
        sends_spikes=neurons.sends_spikes[p],
        integrates=neurons.of_models(lambda own: own.integrates)[p],
        low_bits=np.where(is_quick, low_bits, -1),
        slot_start=slot_start,
        drive_start=np.where(
            populations.drive[p] >= 0, slot_start[:-1] + populations.n_inputs[p], -1
        ),
        output_start=output_start,
        encoder_start=encoder_start,
        decoder_start=ragged.offsets(populations.n_decoders)[p] + offset * n_rows,
        row_start=ragged.offsets(populations.n_rows)[p],
        watch_start=np.where(watched[p], watch_start[p] + offset, -1),
        first_core=ragged.offsets(program.team_size)[segments.team],
        n_cores=program.team_size[segments.team],
        spike_cycles=spike_prices.firing_cycles(neurons, image.target)[p].astype(np.int64),
        saturations=np.zeros(len(p), np.int64),
        encoders=_encoder_words(matrices, encoder_start, pairing),
        pairing=pairing,
        encoder_shift=by_neuron(numbers.encoder_shift),
        late_shift=spread(late_shift.clip(0, 31), places, aligned_zeros(first[-1], np.int8)),
        boost=by_neuron(numbers.boost),
        gain=by_neuron(numbers.gain),
        bias=by_neuron(numbers.bias),
        voltage=by_neuron(tuned_columns[0]),
        owed=by_neuron(tuned_columns[1]),
        decoders=aligned_copy(numbers.decoders),
        decoder_shift=numbers.decoder_shift,
        shared=Shared(
            current,
            due[0],
            due[1],
            due[2],
            activity,
            numbers.columns[: None if is_rendered.any() else 0].copy(),
        ),
        slots=np.zeros(slot_start[-1] + 1, np.int32),  # an odd input's partner is read too
        outbox=np.zeros(output_start[-1], np.int32),
        send_cycles=send_cycles,
        fired=np.zeros(len(size), np.int64),
        spikes_sent=np.zeros(output_start[-1], np.int64),
        cycles=np.zeros((3, program.n_cores), np.int64),
        exact=_exact_cycles(image, taken),
        rest=find_bounds(can_rest, matrices, bias, in_graph),
        tuned=c,
        inverse_decay=_WHOLE**2 // np.maximum(_WHOLE - c.leak.astype(np.int64), 1),
        point=formats.fraction_bits,
        largest=(1 << (formats.state_bits - 1)) - 1,
    )


def _exact_cycles(image: Image, taken: np.ndarray) -> Exact:
    """`taken` lists the neurons, segment by segment."""
    neurons, target, segments = image.neurons, image.target, image.program.segments
    shapes, p = shapes_of(neurons, target.formats.narrowest_weight), segments.population
    quick = exact_currents.quick_bits(neurons, shapes)
    places = 34 * ragged.owners(segments.size) + (quick[taken] + 1).clip(0, 33)
    counts = np.bincount(places, minlength=34 * len(p)).reshape(-1, 34).cumsum(axis=1)[:, :33]
    planned = exact_currents.planned_share(neurons, quick, target)[p] * segments.size
    each = exact_currents.cycles_each(neurons, shapes, target.costs)[p]
    each = each / image.program.team_size[segments.team]
    size, whole = segments.size[:, None], neurons.populations.size[p, None]
    scans = exact_currents.scan_cycles(counts / size, size, target.costs)
    scans -= exact_currents.scan_cycles(planned[:, None] / size, whole, target.costs)
    scans *= (
        size
        * (exact_currents.n_scans(neurons)[p] / image.program.team_size[segments.team])[:, None]
    )
    learns = neurons.n_rules[p] > 0
    counts[learns] = np.bincount(ragged.owners(segments.size), needs_exact(neurons)[taken], len(p))[
        learns, None
    ]
    by_bits = ((counts - planned[:, None]) * each[:, None] + scans).round().astype(np.int32)
    largest = min(CONSTANTS["QUICK_CURRENT"], (1 << (target.formats.state_bits - 1)) - 1)
    may_be_large = (neurons.populations.drive[p] >= 0) | (largest < CONSTANTS["QUICK_CURRENT"])
    may_be_large = may_be_large * (1 - planned / segments.size)  # the rest are paid for anyway
    least_sum = (1 << (by_bits == 0).cumprod(axis=1).sum(axis=1)) >> 1
    each_learning, each_large = (
        (each * x).round().astype(np.int64)
        for x in (learns & (counts[:, 0] < segments.size), may_be_large)
    )
    bits = exact_currents.unshifted_bits(neurons, shapes) + shapes.learnt_spare
    bits = bits[p].astype(np.int16)
    return Exact(least_sum * ~learns, by_bits, each_learning, bits, each_large, largest)


def _encoder_words(encoders: Matrices, start: np.ndarray, pairing: int) -> np.ndarray:
    words = aligned_zeros(start[-1], np.int32)
    for members, matrices in encoders.by_shape(encoders.dims > 0):
        count, dims, size = matrices.shape
        whole = np.pad(matrices, ((0, 0), (0, dims & pairing), (0, -size % LANES))).astype(np.int32)
        if pairing:
            whole = whole[:, 1::2] << 16 | whole[:, ::2] & 0xFFFF
        laid = whole.reshape(count, whole.shape[1], -1, LANES).swapaxes(1, 2).reshape(count, -1)
        windows(words, laid.shape[1])[start[members]] = laid
    return words
