"""Count what a run sends to and from the host, and find whether its links keep up.

Stored inputs and recordings fill their chip's SDRAM. Once that is full, they are streamed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeloom.common.compiler import stage
from spikeloom.emulator.stages import Stage, Turn
from spikeloom.mapper.backend.ethernet import HostPaths
from spikeloom.mapper.backend.host_loops import VALUE_BITS
from spikeloom.mapper.backend.host_plan import CHANGE_BITS, IN, OUT, HostPlan
from spikeloom.mapper.ir.image import Image

_STORED = 2  # a third kind of value, beside the live ones that go in and out


@dataclass(frozen=True)
class HostUse:
    paths: HostPaths
    bits: np.ndarray  # this and the next two: (2, chips), in and out
    packets: np.ndarray
    peak_packets: np.ndarray  # in a tick
    ticks_behind: int  # in which some link had more waiting than its latency allows for
    room: np.ndarray  # this and the next: bits of SDRAM, by chip
    stored: np.ndarray


_VALUE = np.dtype([("port", np.int64), ("kind", np.int64), ("last", np.float64)])
# A port is a chip with any traffic, or an Ethernet chip. Pairs are in and out.
_PORT = np.dtype(
    [(name, np.int64, 3) for name in ("n_values", "changed")]
    + [("chip", np.int64), ("ethernet", np.int64), ("behind", np.int64)]
    + [(name, np.float64) for name in ("recorded", "room", "stored", "packet_bits")]
    + [(name, np.float64, 2) for name in ("bits", "packets", "all_packets", "peak_packets")]
    + [(name, np.float64, (2, 2)) for name in ("waiting", "allowed", "carries")]
)
_CHIP, _BOARD = range(2)  # the first index of the last three


class _Tables(NamedTuple):
    values: np.ndarray
    ports: np.ndarray
    from_host: np.ndarray
    to_host: np.ndarray
    scale: float
    packets: np.ndarray


class HostMeter:
    def __init__(self, image: Image, plan: HostPlan, time_scale: float) -> None:
        machine, (sources, recorders) = image.placement.machine, plan.sides[:2]
        self.paths = paths = HostPaths(image.target, machine)
        self._scale = float(1 << image.target.formats.fraction_bits)
        self._room = 8 * (machine.sdram - plan.image_bytes)
        chip = np.concatenate(plan.chips)
        used = np.union1d(chip, np.flatnonzero(plan.recorded_bits))
        self._chips = chips = np.union1d(used, paths.ethernet[used]).astype(np.int64)

        self._values = values = np.zeros(len(chip), _VALUE)
        is_counted = np.concatenate([~plan.is_copy, recorders.is_live])
        values["port"] = np.where(is_counted, np.searchsorted(chips, chip), -1)
        values["kind"] = OUT
        values["kind"][: len(sources.core)] = np.where(sources.is_live, IN, _STORED)
        self._ports = ports = np.zeros(len(chips), _PORT)
        np.add.at(ports["n_values"], (values["port"][is_counted], values["kind"][is_counted]), 1)
        ports["chip"] = chips
        ports["ethernet"] = np.searchsorted(chips, paths.ethernet[chips])
        ports["recorded"], ports["room"] = plan.recorded_bits[chips], self._room[chips]
        ports["packet_bits"] = image.target.host.packet_bits * paths.is_remote[chips]
        tick = image.host.dt * time_scale
        ports["carries"][:, _CHIP] = tick * paths.chip_rates[chips, None]
        ports["carries"][:, _BOARD] = tick * paths.board_rates.T
        ports["allowed"][:, _CHIP] = plan.live_bits.T[chips]
        ports["allowed"][:, _BOARD] = paths.by_board(plan.live_bits).T[chips]
        self.packets = np.zeros((2, machine.n_chips))
        """In and out, in the last tick."""
        self.most_packets = self._by_chip(np.ceil(self._most_bits() / _packet_sizes(ports)))
        """(2, chips): the most that a tick can put on the links between chips."""

    def counting(self, from_host: np.ndarray, to_host: np.ndarray) -> Stage:
        tables = _Tables(self._values, self._ports, from_host, to_host, self._scale, self.packets)
        return Stage(_count, tables)

    def use(self) -> HostUse:
        ports = self._ports
        counts = (self._by_chip(ports[name]) for name in ("bits", "all_packets", "peak_packets"))
        stored = np.bincount(self._chips, ports["stored"], len(self._room))
        bits, packets, peak = counts
        behind = int(ports["behind"].max(initial=0))
        return HostUse(self.paths, bits, packets, peak, behind, self._room, stored)

    def _most_bits(self) -> np.ndarray:
        ports = self._ports
        bits = VALUE_BITS * ports["n_values"][:, :2].astype(float)
        bits[:, IN] += VALUE_BITS * ports["n_values"][:, _STORED]
        bits[:, OUT] += ports["recorded"]
        return np.minimum(bits, ports["carries"].min(axis=1))

    def _by_chip(self, pairs: np.ndarray) -> np.ndarray:
        spread = np.zeros((2, len(self._room)))
        spread[:, self._chips] = pairs.T
        return spread


def _packet_sizes(ports: np.ndarray) -> np.ndarray:
    return np.where(ports["packet_bits"] > 0, ports["packet_bits"], np.inf)[:, None]


@stage
def _count(t: _Tables, turn: Turn) -> None:
    values, ports, from_host, to_host, scale = t.values, t.ports, t.from_host, t.to_host, t.scale
    for i in range(len(values)):
        value = values[i]
        if value.port >= 0:
            now = from_host[i] if i < len(from_host) else to_host[i - len(from_host)]
            state = np.rint(now * scale)
            ports[value.port].changed[value.kind] += state != value.last
            value.last = state
    for i in range(len(ports)):
        port = ports[i]
        known = min(CHANGE_BITS * port.changed[_STORED], VALUE_BITS * port.n_values[_STORED])
        port.stored += known + port.recorded
        for way in range(2):
            bits = float(min(CHANGE_BITS * port.changed[way], VALUE_BITS * port.n_values[way]))
            if port.stored > port.room:
                bits += known if way == IN else port.recorded
            port.bits[way] += bits
            port.waiting[_CHIP, way] += bits
            ports[port.ethernet].waiting[_BOARD, way] += bits
            if port.packet_bits:
                most = min(port.carries[_CHIP, way], port.carries[_BOARD, way])
                port.packets[way] = np.ceil(min(port.waiting[_CHIP, way], most) / port.packet_bits)
                t.packets[way, port.chip] = port.packets[way]
                port.all_packets[way] += port.packets[way]
                port.peak_packets[way] = max(port.peak_packets[way], port.packets[way])
        for kind in range(3):
            port.changed[kind] = 0
    for i in range(len(ports)):
        port, is_behind = ports[i], False
        for path in range(2):
            for way in range(2):
                left = max(port.waiting[path, way] - port.carries[path, way], 0.0)
                port.waiting[path, way] = left
                is_behind |= left > port.allowed[path, way]
        port.behind += is_behind
