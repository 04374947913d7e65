"""Talk to the monitors of one machine, at the one address that the user has named.

SpiNNMan's transceiver would look for other addresses, boot a silent board and keep its settings in
globals. So only its connection, its messages and its way of repeating them are used.
"""

import struct
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, Self

from spinnman.connections.scp_request_pipeline import SCPRequestPipeLine
from spinnman.connections.udp_packet_connections import SCAMPConnection
from spinnman.exceptions import SpinnmanException, SpinnmanIOException, SpinnmanTimeoutException
from spinnman.messages.scp.impl import ReadMemory, WriteMemory

from spikeloom.common.errors import InputError

XY = tuple[int, int]
Span = tuple[XY, int, int]  # a chip, an address and a number of bytes

ROOT = 255, 255  # the chip that has the Ethernet
LONGEST_DATA = 256  # bytes in one message
TIMEOUT, RETRIES = 0.25, 32  # seconds for a reply, and how often to ask again
_UNDER_WAY = 8  # messages, as sPyNNaker allows


class BoardError(InputError):
    """A board is silent, busy or not as expected, or a core on it has failed."""


class Link:
    def __init__(self, address: str) -> None:
        if not isinstance(address, str) or not address.strip():
            raise InputError(f"A board is given by its name or address, not by {address!r}.")
        self.address, self.retries = address.strip(), RETRIES
        try:
            self._connection = SCAMPConnection(remote_host=self.address)
        except (SpinnmanException, OSError, ValueError, TypeError) as error:
            raise BoardError(f"There is no way to the board {address!r}. {error}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def ask(self, request: Any) -> Any:
        return self.ask_all([request])[0]

    def ask_all(self, requests: Iterable[Any]) -> list[Any]:
        """Gives the replies in order. Any may be done twice, and not in their order."""
        replies: dict[int, Any] = {}
        line: Any = SCPRequestPipeLine(
            self._connection, _UNDER_WAY, _UNDER_WAY - 1, self.retries, TIMEOUT
        )
        try:
            for number, request in enumerate(requests):
                line.send_request(request, partial(replies.__setitem__, number), self._fail)
            line.finish()
        except SpinnmanIOException as error:
            raise self._silence() from error
        except BoardError:
            raise
        except (struct.error, ValueError):
            raise BoardError(f"What answers at {self.address} is no SpiNNaker board.") from None
        return [replies[number] for number in range(len(replies))]

    def read(self, chip: XY, address: int, size: int) -> bytes:
        return self.read_all([(chip, address, size)])[0]

    def read_all(self, spans: list[Span]) -> list[bytes]:
        parts = [(chip, *part) for chip, *span in spans for part in _parts(*span)]
        replies = iter(self.ask_all(ReadMemory((*chip, 0), *part) for chip, *part in parts))
        found = []
        for _, address, size in spans:
            own = (next(replies) for _ in _parts(address, size))
            found.append(b"".join(reply.data[reply.offset :] for reply in own))
            if len(found[-1]) != size:
                raise BoardError(f"The board at {self.address} did not give all that was read.")
        return found

    def write_all(self, writes: Iterable[tuple[XY, int, bytes]], is_clear: bool = False) -> None:
        """Zeros are left out if the memory `is_clear`."""
        parts = (
            (chip, at, data[at - address :][:size])
            for chip, address, whole in writes
            for data in [memoryview(whole)]
            for at, size in _parts(address, len(data))
        )
        self.ask_all(
            WriteMemory((*chip, 0), at, bytes(data))
            for chip, at, data in parts
            if not is_clear or any(data)
        )

    def _fail(self, request: Any, error: Exception, *_: object) -> None:
        if isinstance(error, SpinnmanTimeoutException):
            raise self._silence()
        chip = request.sdp_header.destination_chip_x, request.sdp_header.destination_chip_y
        raise BoardError(f"The board at {self.address} refused a request for chip {chip}. {error}")

    def _silence(self) -> BoardError:
        self.retries = 4  # so that an attempt to free it does not double the wait
        return BoardError(
            f"The board at {self.address} does not answer. It must be on and booted. "
            "`spikeloom board` starts a virtual one."
        )


def _parts(address: int, size: int) -> Iterator[tuple[int, int]]:
    for start in range(address, address + size, LONGEST_DATA):
        yield start, min(address + size - start, LONGEST_DATA)
