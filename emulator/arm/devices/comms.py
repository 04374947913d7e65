"""The communications controller, which sends and receives multicast and fixed-route packets."""

from spikeloom.common.compiler import inlined
from spikeloom.emulator.arm.devices.interrupts import (
    FIXED_ROUTE,
    MULTICAST,
    RECEIVED,
    TRANSMIT_BUFFER,
)
from spikeloom.emulator.arm.memory import LOADING, UNKNOWN, fail
from spikeloom.emulator.arm.state import NEVER, Fault, Record, State

_TX_CONTROL, _TX_DATA, _TX_KEY, _RX_STATUS, _RX_DATA, _RX_KEY, _SENDER = range(0, 0x1C, 4)
_TX_NOT_FULL, _TX_FULL, _TX_EMPTY = 1 << 28, 1 << 30, 1 << 31
HAS_PAYLOAD, IS_FIXED_ROUTE, _CONTROL_BYTE = 1 << 17, 3 << 22, 255 << 16


@inlined
def advance_comms(s: State, core: Record) -> int:
    """Receive a packet that is due, or else give the time at which one will be."""
    if core.lines & RECEIVED or core.next_packet == core.last_packet:
        return NEVER
    arrival = s.inbox[core.next_packet].time
    if arrival > core.now:
        return arrival
    receive_next(s, core)
    return NEVER


@inlined
def receive_next(s: State, core: Record) -> bool:
    """Put the next packet in the receiver, if there is one and the last has been read."""
    if core.lines & RECEIVED or core.next_packet == core.last_packet:
        return False
    packet = s.inbox[core.next_packet]
    core.received_key, core.received_payload = packet.key, packet.payload
    core.received_control = (
        HAS_PAYLOAD * packet.has_payload | IS_FIXED_ROUTE * packet.is_fixed_route
    )
    core.lines |= RECEIVED | (FIXED_ROUTE if packet.is_fixed_route else MULTICAST)
    core.next_packet += 1
    return True


@inlined
def use_comms(s: State, core: Record, register: int, value: int) -> int:
    core.effects += 1
    if value == LOADING:
        return _read(core, register)
    if register == _TX_CONTROL:
        core.send_control = value & _CONTROL_BYTE
    elif register == _TX_DATA:
        core.send_payload = value
    elif register == _TX_KEY:
        _send(s, core, value)
    elif register == _SENDER:
        core.sender = value
    elif register != _RX_STATUS:  # which clears errors, and there are none
        return UNKNOWN
    return 0


@inlined
def _read(core: Record, register: int) -> int:
    if register == _RX_KEY:
        core.lines, core.limit = core.lines & ~(RECEIVED | MULTICAST | FIXED_ROUTE), 0
        return core.received_key
    if register == _RX_DATA:
        return core.received_payload
    if register == _TX_CONTROL:
        room = _TX_NOT_FULL if core.unsent < TRANSMIT_BUFFER else _TX_FULL
        return _TX_EMPTY * (core.unsent == 0) | room | core.send_control
    if register == _RX_STATUS:
        kinds = (core.lines & MULTICAST != 0) | (core.lines & FIXED_ROUTE != 0) << 3
        return (kinds != 0) << 31 | core.received_control | kinds
    return core.sender if register == _SENDER else UNKNOWN


@inlined
def _send(s: State, core: Record, key: int) -> None:
    """Whoever takes the packet from the outbox keeps `unsent`, or leaves it at 0."""
    kind = core.send_control & IS_FIXED_ROUTE
    if kind not in (0, IS_FIXED_ROUTE):
        fail(core, Fault.SETTING.value, core.send_control)
        return
    packet = s.outbox[s.n_sent[0]]
    packet.core, packet.key, packet.payload = core.number, key, core.send_payload
    packet.has_payload, packet.is_fixed_route = core.send_control & HAS_PAYLOAD != 0, kind != 0
    packet.time, packet.work = core.now, core.work
    s.n_sent[0] += 1
