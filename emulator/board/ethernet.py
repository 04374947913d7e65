"""The board's sockets on loopback, and the IP tags that say where the cores' messages go."""

import select
import socket
import struct
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Address
from itertools import cycle

from spikeloom.common.errors import InputError
from spikeloom.emulator.board.messages import (
    ETHERNET,
    LONGEST_BODY,
    NO_TAG,
    PLAIN,
    WANTS_REPLY,
    Message,
    Refusal,
    Request,
    words,
)

PORT = 17893
_N_TAGS, _TAG_BYTES = 8, 32  # that a host may set. Those after them lead replies back to it
_STRIPS, _REVERSE, _TO_SENDER, _IN_USE = 0x100, 0x200, 0x400, 0x8000
_SET, _GET, _CLEAR, _TIMEOUT = range(1, 5)
_PADDING, _MOST_WAITING = bytes(2), 100_000


@dataclass
class _Tag:
    flags: int
    peer: tuple[str, int] | None
    own: socket.socket
    chip: int = 0  # this and the next: where a reverse tag's datagrams go
    port: int = 0


def loopback(address: str) -> IPv4Address:
    with suppress(ValueError):
        parsed = IPv4Address("127.0.0.1" if address == "localhost" else address)
        if parsed.is_loopback and parsed.packed[-1] not in (0, 255):
            return parsed
    raise InputError(
        f"The virtual board listens only on this computer, so {address!r} cannot be its address. "
        "Give one such as 127.0.0.1 or 127.0.0.2."
    )


class Ethernet:
    def __init__(self, address: IPv4Address) -> None:
        self._address, self._tags = str(address), dict[int, _Tag]()
        self._spare_tags = cycle(range(_N_TAGS, NO_TAG))
        try:
            self._socket = self._listen(PORT)
        except OSError as error:
            raise InputError(
                f"The board cannot listen on port {PORT} of {address}: {error.strerror}. "
                "If another board is there, stop it, or choose an address such as 127.0.0.2."
            ) from None
        self._waiting = deque[tuple[socket.socket, bytes, tuple[str, int]]](maxlen=_MOST_WAITING)

    def close(self) -> None:
        for own in self._sockets():
            own.close()

    def listen(self, seconds: float) -> int:
        """Wait so long at most for a datagram, and give the number that are waiting."""
        for own in select.select(self._sockets(), [], [], 0 if self._waiting else seconds)[0]:
            with suppress(OSError):
                for _ in range(_MOST_WAITING):
                    self._waiting.append((own, *own.recvfrom(2 * LONGEST_BODY)))
        return len(self._waiting)

    def take(self) -> Message | None:
        """The next datagram, unless that is malformed."""
        own, data, peer = self._waiting.popleft()
        if not IPv4Address(peer[0]).is_loopback:
            return None
        for number, tag in self._tags.items() if own is not self._socket else ():
            if tag.own is own and len(data) <= LONGEST_BODY:
                tag.peer = peer
                return Message(PLAIN, number, tag.port, ETHERNET, tag.chip, 0, data)
        if own is not self._socket or not (message := Message.parse(data[len(_PADDING) :])):
            return None
        if message.flags & WANTS_REPLY and message.tag == NO_TAG:
            message = message._replace(tag=next(self._spare_tags))
            self._tags[message.tag] = _Tag(0, peer, own)
        return message._replace(from_port=ETHERNET, from_chip=0)

    def send(self, message: Message) -> None:
        if (tag := self._tags.get(message.tag)) and tag.peer:
            data = message.body if tag.flags & _STRIPS else _PADDING + bytes(message)
            with suppress(OSError):
                tag.own.sendto(data, tag.peer)

    def use_tag(self, request: Request, asker: int) -> bytes:
        """The command for IP tags. `asker` is the tag that it came with."""
        operation, number = request.first >> 16 & 255, request.first & 255
        if operation == _TIMEOUT:
            return bytes([min(request.second, 15), _TAG_BYTES, 0, _N_TAGS])
        if number >= _N_TAGS or operation not in (_SET, _GET, _CLEAR):
            raise Refusal
        if operation == _GET:
            return self._describe(self._tags.get(number))
        if (old := self._tags.pop(number, None)) and old.own is not self._socket:
            old.own.close()
        if operation == _SET:
            self._tags[number] = self._new_tag(request, self._tags.get(asker))
        return words(number)

    def _new_tag(self, request: Request, asker: _Tag | None) -> _Tag:
        flags, port = request.first >> 20 & 0xF00, request.second & 0xFFFF
        if flags & _REVERSE:
            try:
                own = self._listen(port)
            except OSError:
                raise Refusal from None
            return _Tag(flags, None, own, request.second >> 16, request.first >> 8 & 255)
        sender = asker.peer if asker and asker.peer else ("0.0.0.0", 0)
        host = IPv4Address(words(request.third) if request.third else sender[0])
        if not host.is_loopback:
            raise Refusal
        return _Tag(flags, (str(host), sender[1] if flags & _TO_SENDER else port), self._socket)

    def _describe(self, tag: _Tag | None) -> bytes:
        if tag is None:
            return bytes(_TAG_BYTES)
        host, port = tag.peer or ("0.0.0.0", 0)
        own = tag.own.getsockname()[1] if tag.flags & _REVERSE else 0
        fields = IPv4Address(host).packed, port, tag.flags | _IN_USE, own, tag.chip, tag.port
        return struct.pack("<4s6xH2xH4x2HB7x", *fields)

    def _sockets(self) -> list[socket.socket]:
        fixed = (self._tags[number] for number in range(_N_TAGS) if number in self._tags)
        return list({self._socket, *(tag.own for tag in fixed)})

    def _listen(self, port: int) -> socket.socket:
        own = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            own.bind((self._address, port))
        except OSError:
            own.close()
            raise
        own.setblocking(False)
        with suppress(OSError):
            own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        return own
