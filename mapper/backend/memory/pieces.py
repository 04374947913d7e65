"""Lay out the neurons of one population that one core holds."""

import math
from dataclasses import dataclass, field

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.arm968.programs import step_code, step_numbers
from spikeloom.mapper.backend.arm968.records import CONSTANTS
from spikeloom.mapper.backend.memory import sizes, streams
from spikeloom.mapper.backend.memory.regions import Region, records
from spikeloom.mapper.backend.memory.streams import Stream
from spikeloom.mapper.ir.graph import EARLY, Rule
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.words import packed
from spikeloom.neurons.lif import LEAK_BITS, Tuned
from spikeloom.neurons.model import NeuronModel

_LARGEST_SHIFT = 62
_MANTISSA_BITS = 30


@dataclass
class Piece:
    core: int
    segment: int
    population: int
    first: int
    size: int
    fields: dict[str, int] = field(default_factory=dict)  # of the runtime's record
    streams: list[Stream] = field(default_factory=list)


class PieceWriter:
    def __init__(self, image: Image, stream_ticks: int) -> None:
        self._neurons = neurons = image.neurons
        self._stream_ticks, p = stream_ticks, neurons.populations
        self._shapes = sizes.shapes_of(neurons, image.target.formats.narrowest_weight)
        self._arrays = sizes.piece_arrays(neurons, self._shapes)
        self._decoder_bytes = sizes.decoder_pair_bytes(self._shapes)
        self._watched, self._deltas = (
            streams.watched_flags(neurons),
            streams.recorded_deltas(neurons),
        )
        self._sends_spikes, self._needs_exact = neurons.sends_spikes, sizes.needs_exact(neurons)
        self._neuron_start, self._row_start = ragged.offsets(p.size), ragged.offsets(p.n_rows)
        self._encoder_start = ragged.offsets(p.n_encoders)
        self._decoder_start = ragged.offsets(p.n_decoders)
        self._learnt_start = ragged.offsets(p.n_encoders * (neurons.n_rules > 0))
        self._column_start, one = neurons.column_start, 1 << image.target.formats.fraction_bits
        pairs = zip(neurons.models, step_numbers(neurons)[0], strict=True)
        self._models = [np.frombuffer(model_record(*pair, one), np.uint8) for pair in pairs]

    def write(self, pieces: list[Piece], dtcm: Region, sdram: Region) -> None:
        """Those of one core: their arrays, and their fields but for channels and sends."""
        models = self._neurons.populations.model[[piece.population for piece in pieces]].tolist()
        addresses = {
            model: dtcm.add("vectors", self._models[model]) for model in dict.fromkeys(models)
        }
        for piece, model in zip(pieces, models, strict=True):
            piece.fields["model"] = addresses[model]
            self._write_arrays(piece, dtcm, sdram)

    def _write_arrays(self, piece: Piece, dtcm: Region, sdram: Region) -> None:
        p, shapes, populations = piece.population, self._shapes, self._neurons.populations
        rules = [rule for rule in self._neurons.rules if rule.population == p]
        contents: dict[str, np.ndarray | bytes] = self._neuron_arrays(piece) | {
            "encoders": self._encoders(piece),
            "decoders": self._decoders(piece, dtcm),
            "rings": self._rings(piece, sdram),
            "rules": self._rules(piece, rules, sdram),
        }
        for name, array in self._arrays.items():
            if n_bytes := int(array.fixed[p] + array.a_pair[p] * -(-piece.size // 2)):
                piece.fields[name] = dtcm.reserve(array.purpose, n_bytes)
                dtcm.write(piece.fields[name], contents.get(name, b""))
        dims, width = populations.dims[p], shapes.encoder_width[p]
        piece.fields.update(
            first=piece.first,
            size=piece.size,
            dims=dims,
            n_inputs=populations.n_inputs[p],
            n_rows=populations.n_rows[p],
            watched=self._watched[p],
            n_rules=len(rules),
            sends_spikes=self._sends_spikes[p],
            state_words=shapes.state_words[p],
            encoder_width=width,
            encoder_bits=shapes.encoder_bits[p],
        )
        if rules:
            learnt, spare = shapes.learnt_bits[p], shapes.learnt_spare[p]
            piece.fields.update(learnt_bits=learnt, learnt_spare=spare)

    def stream(
        self, piece: Piece, quantity: str, bits: int, sdram: Region, rule: int = 0
    ) -> Stream:
        is_matrix = quantity in ("weights", "delta")
        n_values = piece.size * int(
            self._neurons.populations.dims[piece.population] if is_matrix else 1
        )
        frames = min(streams.n_frames(bits), self._stream_ticks)
        stream = Stream(
            quantity,
            piece.population,
            piece.first,
            piece.size,
            n_values,
            bits,
            frames,
            sdram.end,
            rule,
        )
        if sdram.reserve("recording", frames * stream.frame_bytes):
            piece.streams.append(stream)
        return stream

    def _neuron_arrays(self, piece: Piece) -> dict[str, np.ndarray | bytes]:
        p, neurons, numbers = piece.population, self._neurons, self._neurons.numbers
        start = self._neuron_start[p] + piece.first
        own = slice(start, start + piece.size)
        is_exact, boost = self._needs_exact[own], numbers.boost[own].astype(np.int32)
        shift = numbers.encoder_shift[own] - np.where(is_exact, CONSTANTS["NEEDS_EXACT"], boost)
        columns = numbers.columns[self._column_start[p] :]
        return {
            "shift": np.append(shift, [_LARGEST_SHIFT] * (piece.size % 2)).astype(np.int8),
            "boost": numbers.boost[own],
            "bias": numbers.bias[own] << boost * ~is_exact,
            "gain": numbers.gain[own],
            "columns": _rows(columns, piece, len(neurons.model_of(p).columns)),
            "weights": _rows(
                numbers.learnt[self._learnt_start[p] : self._learnt_start[p + 1]],
                piece,
                neurons.populations.dims[p],
            ),
        }

    def _encoders(self, piece: Piece) -> bytes:
        p = piece.population
        dims, width = self._neurons.populations.dims[p], int(self._shapes.encoder_width[p])
        weights = np.zeros((piece.size + piece.size % 2, dims), np.int32)
        own = _rows(self._neurons.numbers.encoders[self._encoder_start[p] :], piece, dims)
        weights[: piece.size] = own.reshape(piece.size, dims)
        weights <<= width - self._shapes.encoder_bits[p]
        n_pairs = len(weights) // 2
        pairs = weights.reshape(n_pairs, 2, dims).transpose(0, 2, 1).reshape(n_pairs, 2 * dims)
        if width == 2 and dims % 2:
            pairs = np.pad(pairs, ((0, 0), (2, 0)))
        return packed(pairs, width)

    def _decoders(self, piece: Piece, dtcm: Region) -> np.ndarray:
        p, numbers = piece.population, self._neurons.numbers
        rows = slice(self._row_start[p], self._row_start[p + 1])
        widths, n_pairs = self._shapes.decoder_width[rows], -(-piece.size // 2)
        weights = _rows(numbers.decoders[self._decoder_start[p] :], piece, len(widths))
        places = []
        for row, (width, a_pair) in enumerate(
            zip(widths.tolist(), self._decoder_bytes[rows].tolist(), strict=True)
        ):
            places.append(dtcm.place(dtcm.end))
            dtcm.write(
                dtcm.reserve("decoders", a_pair * n_pairs),
                packed(weights[row :: len(widths)], width),
            )
        shifts = numbers.decoder_shift[rows]
        return records("Decoder", len(widths), weights=np.array(places), width=widths, shift=shifts)

    def _rings(self, piece: Piece, sdram: Region) -> bytes:
        states = dict.fromkeys(self._neurons.model_of(piece.population).states, 32)
        kinds = [(name.replace("spikes", "activity"), n) for name, n in streams.RECORDINGS.items()]
        made = (
            self.stream(piece, name, bits, sdram)
            for place, (name, bits) in enumerate([*kinds, *states.items()])
            if self._watched[piece.population] >> place & 1
        )
        return b"".join(_ring(stream).tobytes() for stream in made)

    def _rules(self, piece: Piece, rules: list[Rule], sdram: Region) -> np.ndarray:
        made = records("Rule", len(rules))
        for number, (record, rule) in enumerate(zip(made, rules, strict=True)):
            for name in "kind", "pre", "gate", "lane":
                record[name] = getattr(rule, name)
            record["is_early"] = rule.kind in EARLY
            record["rate"] = record["rate_now"] = as_factor(rule.rate)
            record["beta"] = as_factor(rule.beta)
            if (piece.population, number) in self._deltas:
                record["deltas"] = _ring(self.stream(piece, "delta", 64, sdram, number))[0]
        return made


def as_factor(value: float) -> tuple[int, int]:
    mantissa, exponent = math.frexp(value)
    return round(mantissa * 2**_MANTISSA_BITS), exponent - _MANTISSA_BITS


def _rows(matrix: np.ndarray, piece: Piece, width: int) -> np.ndarray:
    """The piece's part of a population's matrix, which is flat and has a row for each neuron."""
    return matrix[piece.first * int(width) :][: piece.size * int(width)]


def _ring(stream: Stream) -> np.ndarray:
    return records(
        "Ring",
        address=stream.address,
        frame_bytes=stream.frame_bytes,
        last_frame=stream.n_frames - 1,
    )


def model_record(model: NeuronModel, step: int, one: int) -> bytes:
    head = records("Model", step=step, integrates=model.integrates, is_tuned=bool(model.tuned))
    if not model.tuned:
        return head.tobytes() + np.array(step_code(model).words, "<i4").tobytes()
    own, whole = Tuned(*model.tuned), 1 << LEAK_BITS
    leak, decay = own.leak >> own.shift, max(whole - own.leak, 1)
    same = {name: getattr(own, name) for name in ("floor", "shift", "waking_decay")}
    derived = {"decay": decay, "whole_ticks": own.ticks * leak, "undo_decay": whole**2 // decay}
    return (
        head.tobytes()
        + records("Tuned", 1, shifted_leak=leak, threshold=one, **same, **derived).tobytes()
    )
