"""From what a segment's neurons did to its outbox, and to its cores' cycles."""

import numpy as np

from spikeloom.common.compiler import inlined
from spikeloom.common.compiler.lanes import LANES, convert, load, store, zeros
from spikeloom.emulator.fixed.arithmetic import shifted
from spikeloom.emulator.fixed.segments import DECODING, SENDING, SegmentTables
from spikeloom.emulator.kernels import clear, copy


@inlined
def send_spikes(
    t: SegmentTables, s: int, spikes: np.ndarray, counts: np.ndarray | None, sums: np.ndarray
) -> None:
    """`spikes` lists the neurons that have any. `counts` is by neuron, or None for one each."""
    n_rows, decoders = t.n_rows[s], t.decoders[t.decoder_start[s] :]
    sent = t.outbox[t.output_start[s] : t.output_start[s + 1]]
    for row in range(0, n_rows, LANES):
        total = zeros(np.int32)  # lanes beyond the last row add up what is never read
        for spike in range(len(spikes)):
            weights = convert(load(decoders, spikes[spike] * n_rows + row), np.int32)
            total += weights * _count(counts, spikes[spike])
        store(sums, row, total)
    copy(sums[:n_rows], sent)
    if counts is None and t.n_cores[s] == 1 and len(sent) == n_rows:
        t.cycles[DECODING, t.first_core[s]] += len(spikes) * t.spike_cycles[s]
        t.fired[s] += len(spikes)
        return

    clear(sent[n_rows:])
    for spike in range(len(spikes)):
        neuron = spikes[spike]
        count, core = _count(counts, neuron), t.first_core[s] + neuron * t.n_cores[s] // t.size[s]
        t.cycles[DECODING, core] += count * t.spike_cycles[s]
        t.fired[s] += count
        if len(sent) > n_rows:
            place = t.output_start[s] + n_rows + neuron
            t.outbox[place] = count
            t.spikes_sent[place] += count
            t.cycles[SENDING, core] += count * t.send_cycles[place]


@inlined
def _count(counts: np.ndarray | None, neuron: int) -> int:
    if counts is None:
        return 1
    return counts[neuron]


@inlined
def send_rates(t: SegmentTables, s: int, activity: np.ndarray) -> None:
    """Each product is rounded alone, so that the sums do not depend on how neurons are split."""
    n_rows, decoders = t.n_rows[s], t.decoders[t.decoder_start[s] :]
    sent = t.outbox[t.output_start[s] : t.output_start[s + 1]]
    for row in range(n_rows):
        total, shift = 0, t.decoder_shift[t.row_start[s] + row]
        for i in range(len(activity)):
            total += shifted(decoders[i * n_rows + row] * activity[i], shift)
        sent[row] = total
    if len(sent) > n_rows:
        copy(activity, sent[n_rows:])
