"""Lay out what a core sends, and when."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.arm968.records import CONSTANTS
from spikeloom.mapper.backend.memory.pieces import Piece
from spikeloom.mapper.backend.memory.regions import Region, records
from spikeloom.mapper.backend.memory.streams import Stream
from spikeloom.mapper.ir.image import FRACTION, Image
from spikeloom.mapper.ir.words import WORD

_RELEASE_BITS = 16


class SendWriter:
    def __init__(self, image: Image, tick_cycles: int) -> None:
        self._sends, self._populations = image.program.sends, image.neurons.populations
        self._sends_spikes = image.neurons.sends_spikes
        self._output_start = ragged.offsets(image.program.segments.n_outputs(self._populations))
        self._send_start = np.searchsorted(self._sends.output, self._output_start)
        self._segment_first = image.program.segments.first
        self.release_shift = max(tick_cycles.bit_length() - _RELEASE_BITS, 0)
        cycles = self._sends.release.astype(np.int64) * tick_cycles // FRACTION
        self._release = cycles.clip(0, tick_cycles) >> self.release_shift

    def write(self, piece: Piece, dtcm: Region) -> None:
        sends, output = self._of(piece)
        table = records(
            "Send",
            len(sends),
            key=self._sends.key[sends],
            release=self._release[sends],
            output=output,
        )
        is_row = self._sends.output[sends] < self._first_neuron_output(piece)
        of_neurons = table[~is_row]
        if self._sends_spikes[piece.population] and self._populations.output[piece.population] >= 0:
            of_neurons = records("Send", piece.size, output=CONSTANTS["NOT_SENT"])
            of_neurons[output[~is_row]] = table[~is_row]
        piece.fields.update(
            row_sends=dtcm.add("keys", table[is_row]),
            n_row_sends=int(is_row.sum()),
            neuron_sends=dtcm.add("keys", of_neurons),
            n_neuron_sends=len(of_neurons),
        )

    def plays(self, piece: Piece, stream: Stream) -> np.ndarray:
        """The records of a piece of a source."""
        sends, neuron = self._of(piece)
        return records(
            "Play",
            len(sends),
            key=self._sends.key[sends],
            release=self._release[sends],
            address=stream.address + WORD * neuron,
            frame_words=piece.size,
            is_graded=self._sends_spikes[piece.population],
        )

    def _of(self, piece: Piece) -> tuple[np.ndarray, np.ndarray]:
        """A piece's sends, and the decoded row or the neuron of the piece that each is for."""
        sends = np.arange(*self._send_start[piece.segment : piece.segment + 2])
        sends = sends[self._sends.core[sends] == piece.core]
        output = self._sends.output[sends].astype(np.int64)
        neuron = output - self._first_neuron_output(piece)
        return sends, np.where(neuron >= 0, neuron, output - self._output_start[piece.segment])

    def _first_neuron_output(self, piece: Piece) -> int:
        before = piece.first - self._segment_first[piece.segment]
        return (
            self._output_start[piece.segment] + self._populations.n_rows[piece.population] + before
        )
