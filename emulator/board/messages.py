"""SDP, the datagrams between cores and hosts, and SCP, the commands that they may hold."""

import struct
from enum import IntEnum
from typing import NamedTuple, Self

WANTS_REPLY, PLAIN = 0x80, 0x07  # flags
ETHERNET = NO_TAG = 0xFF  # in the place of a port and core, and of a tag
ROOT = 0xFFFF
LONGEST_DATA, LONGEST_BODY = 256, 272
_HEADER = struct.Struct("<4B2H")


class Result(IntEnum):
    OK, LENGTH, CHECKSUM, COMMAND, ARGUMENT, PORT, TIMEOUT, ROUTE, CORE = range(0x80, 0x89)
    NO_BUFFER = 0x8A


class Refusal(Exception):
    def __init__(self, result: Result = Result.ARGUMENT) -> None:
        self.result = result


class Message(NamedTuple):
    flags: int
    tag: int
    to_port: int  # three bits of port, and five of core
    from_port: int
    to_chip: int  # x in the high byte
    from_chip: int
    body: bytes

    @classmethod
    def parse(cls, data: bytes) -> Self | None:
        if not 0 <= len(data) - _HEADER.size <= LONGEST_BODY:
            return None
        return cls._make((*_HEADER.unpack_from(data), data[_HEADER.size :]))

    def __bytes__(self) -> bytes:
        return _HEADER.pack(*self[:-1]) + self.body

    def reply(self, result: Result, data: bytes = b"") -> "Message":
        body = struct.pack("<H2s", result, self.body[2:4]) + data
        ends = self.from_port, self.to_port, self.from_chip, self.to_chip
        return Message(self.flags & ~WANTS_REPLY, self.tag, *ends, body)


class Request(NamedTuple):
    command: int
    first: int
    second: int
    third: int
    data: bytes

    @classmethod
    def parse(cls, body: bytes) -> Self:
        if len(body) < 16:
            raise Refusal(Result.LENGTH)
        return cls._make((*struct.unpack_from("<H2x3I", body), body[16:]))


def words(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}I", *values)
