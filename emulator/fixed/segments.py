"""From a team's slots to its outbox: encode, update, decode."""

from typing import NamedTuple

import numpy as np

from spikeloom.emulator.fixed.arithmetic import clipped, shifted
from spikeloom.emulator.fixed.neurons import update
from spikeloom.emulator.kernels import add_products, copy, kernel, list_active
from spikeloom.mapper import ragged
from spikeloom.mapper.image import Image
from spikeloom.mapper.quantised import COEFFICIENT_BITS, Constants

BLOCK_NEURONS = 1024
"""Neighbouring segments of like neurons are updated as one block of about this many, which is long
enough for vector instructions and short enough to stay in the cache."""


class SegmentTables(NamedTuple):
    """By segment unless noted. Neurons keep the numbers that they have in the whole graph."""

    team_block_start: np.ndarray
    block_start: np.ndarray  # by block: its first segment
    model: np.ndarray
    first: np.ndarray
    size: np.ndarray
    dims: np.ndarray
    n_rows: np.ndarray
    is_spiking: np.ndarray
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
    encoders: np.ndarray  # (dims, size) each
    encoder_shift: np.ndarray  # this and the next six: by neuron
    gain: np.ndarray
    bias: np.ndarray
    voltage: np.ndarray
    refractory: np.ndarray
    adaptation: np.ndarray
    decoders: np.ndarray
    decoder_shift: np.ndarray
    rate_tables: np.ndarray
    last_current: np.ndarray  # of the populations with monitors
    last_activity: np.ndarray
    send_cycles: np.ndarray  # by place in the outbox: for each spike
    spikes_sent: np.ndarray


def load_segments(image: Image) -> SegmentTables:
    neurons, program = image.neurons, image.program
    populations, numbers, segments = neurons.populations, neurons.numbers, program.segments
    p, size = segments.population, segments.size
    offset = segments.first.astype(np.int64)
    first = ragged.offsets(populations.size)[p] + offset
    model, dims, n_rows = populations.model[p], populations.dims[p], populations.n_rows[p]

    before = ragged.offsets(size)[:-1]
    in_team = (
        before - before[ragged.group_offsets(segments.team, len(program.team_size))[segments.team]]
    )
    starts_block = ragged.run_starts(segments.team, model, first - before, in_team // BLOCK_NEURONS)

    n_encoders = size.astype(np.int64) * dims
    chosen = ragged.ranges(ragged.offsets(populations.n_encoders)[p] + offset * dims, n_encoders)
    slot_start = ragged.offsets(segments.n_slots(populations))
    output_start = ragged.offsets(segments.n_outputs(populations))
    watched = np.isin(np.arange(len(populations.size)), [m.population for m in neurons.monitors])
    watch_start = ragged.offsets(populations.size * watched)
    send_cycles = np.zeros(output_start[-1], np.int64)
    send_cycles[program.sends.output[program.sends.is_spike]] = image.target.costs.send_packet
    return SegmentTables(
        team_block_start=ragged.group_offsets(segments.team[starts_block], len(program.team_size)),
        block_start=np.append(np.flatnonzero(starts_block), len(p)),
        model=model,
        first=first,
        size=size,
        dims=dims,
        n_rows=n_rows,
        is_spiking=neurons.is_spiking[p],
        slot_start=slot_start,
        drive_start=np.where(
            populations.drive[p] >= 0, slot_start[:-1] + populations.n_inputs[p], -1
        ),
        output_start=output_start,
        encoder_start=ragged.offsets(n_encoders),
        decoder_start=ragged.offsets(populations.n_decoders)[p] + offset * n_rows,
        row_start=ragged.offsets(populations.n_rows)[p],
        watch_start=np.where(watched[p], watch_start[p] + offset, -1),
        first_core=ragged.offsets(program.team_size)[segments.team],
        n_cores=program.team_size[segments.team],
        spike_cycles=neurons.spike_cycles(image.target.costs)[p].astype(np.int64),
        saturations=np.zeros(len(p), np.int64),
        encoders=ragged.transpose_blocks(numbers.encoders[chosen], size, dims),
        encoder_shift=numbers.encoder_shift.copy(),
        gain=numbers.gain,
        bias=numbers.bias,
        voltage=numbers.voltage.copy(),
        refractory=numbers.refractory.copy(),
        adaptation=numbers.adaptation.astype(np.int64) << COEFFICIENT_BITS,
        decoders=numbers.decoders,
        decoder_shift=numbers.decoder_shift,
        rate_tables=numbers.rate_tables,
        last_current=np.zeros(watch_start[-1], np.int32),
        last_activity=np.zeros(watch_start[-1], np.int32),
        send_cycles=send_cycles,
        spikes_sent=np.zeros(output_start[-1], np.int64),
    )


@kernel
def run_block(
    t: SegmentTables,
    constants: Constants,
    block: int,
    fraction_bits: int,
    largest: int,
    slots: np.ndarray,
    outbox: np.ndarray,
    core_cycles: np.ndarray,
    wide: np.ndarray,
    narrow: np.ndarray,
) -> None:
    """`wide` is an int64 vector and `narrow` three int32 ones, for scratch."""
    begin, end = t.block_start[block], t.block_start[block + 1]
    first, last = t.first[begin], t.first[end - 1] + t.size[end - 1]
    current, activity = narrow[0, : last - first], narrow[1, : last - first]
    for s in range(begin, end):
        own = current[t.first[s] - first :][: t.size[s]]
        t.saturations[s] += _encode(t, s, slots, fraction_bits, largest, wide[: t.size[s]], own)
        if t.watch_start[s] >= 0:
            copy(own, t.last_current[t.watch_start[s] :])
    t.saturations[begin] += update(
        constants,
        t.model[begin],
        t.rate_tables,
        fraction_bits,
        largest,
        current,
        activity,
        t.voltage[first:last],
        t.refractory[first:last],
        t.adaptation[first:last],
    )
    for s in range(begin, end):
        own = activity[t.first[s] - first :][: t.size[s]]
        sent = outbox[t.output_start[s] : t.output_start[s + 1]]
        if t.watch_start[s] >= 0:
            copy(own, t.last_activity[t.watch_start[s] :])
        if t.is_spiking[s]:
            _send_spikes(t, s, own, sent, narrow[2], core_cycles)
        else:
            _send_rates(t, s, own, sent)


@kernel
def _encode(
    t: SegmentTables,
    s: int,
    slots: np.ndarray,
    fraction_bits: int,
    largest: int,
    sums: np.ndarray,
    current: np.ndarray,
) -> int:
    """Set the currents; gives the number that saturated."""
    size, first = len(current), t.first[s]
    shift, bias, encoders = (
        t.encoder_shift[first:],
        t.bias[first:],
        t.encoders[t.encoder_start[s] :],
    )
    if t.dims[s] == 1:  # most neurons of most models
        value = slots[t.slot_start[s]]
        for i in range(size):
            sums[i] = bias[i] + shifted(encoders[i] * value, np.int64(shift[i]))
    else:
        for i in range(size):
            sums[i] = 0
        add_products(sums, encoders, slots[t.slot_start[s] :][: t.dims[s]])
        for i in range(size):
            sums[i] = bias[i] + shifted(sums[i], np.int64(shift[i]))
    if t.drive_start[s] >= 0:
        gain, drive = t.gain[first:], slots[t.drive_start[s] :]
        for i in range(size):
            sums[i] += shifted(gain[i] * drive[i], fraction_bits)
    saturations = 0
    for i in range(size):
        value = clipped(sums[i], largest)
        current[i] = value
        saturations += value != sums[i]
    return saturations


@kernel
def _send_spikes(
    t: SegmentTables,
    s: int,
    activity: np.ndarray,
    sent: np.ndarray,
    active: np.ndarray,
    core_cycles: np.ndarray,
) -> None:
    n_rows, decoders = t.n_rows[s], t.decoders[t.decoder_start[s] :]
    if n_rows == 1:
        total = np.int32(0)
        for i in range(len(activity)):
            total = np.int32(total + decoders[i] * activity[i])
        sent[0] = total
    elif n_rows:
        for row in range(n_rows):
            sent[row] = 0
        for i in active[: list_active(activity, active)]:
            weights, count = decoders[i * n_rows :], activity[i]
            for row in range(n_rows):
                sent[row] += weights[row] * count

    size, cores, begin = len(activity), t.n_cores[s], 0
    for member in range(cores):
        end = size if member + 1 == cores else -(-(member + 1) * size // cores)
        share, spikes = activity[begin:end], np.int32(0)
        for i in range(len(share)):
            spikes = np.int32(spikes + share[i])
        cycles = spikes * t.spike_cycles[s]
        if len(sent) > n_rows:
            place = t.output_start[s] + n_rows + begin
            copy(share, sent[n_rows + begin :])
            prices, totals = t.send_cycles[place:], t.spikes_sent[place:]
            for i in range(len(share)):
                cycles += share[i] * prices[i]
                totals[i] += share[i]
        core_cycles[t.first_core[s] + member] += cycles
        begin = end


@kernel
def _send_rates(t: SegmentTables, s: int, activity: np.ndarray, sent: np.ndarray) -> None:
    """Each product is rounded alone, so that the sums do not depend on how neurons are split."""
    n_rows, decoders = t.n_rows[s], t.decoders[t.decoder_start[s] :]
    for row in range(n_rows):
        total, shift = 0, np.int64(t.decoder_shift[t.row_start[s] + row])
        for i in range(len(activity)):
            total += shifted(decoders[i * n_rows + row] * activity[i], shift)
        sent[row] = total
    if len(sent) > n_rows:
        copy(activity, sent[n_rows:])
