"""The virtual board, as any host sees it: good requests, bad ones, and Manchester's own."""

import socket
import struct
import time
from contextlib import closing

import numpy as np
import pytest

from spikeloom.common.errors import InputError
from spikeloom.emulator.board.ethernet import PORT
from spikeloom.emulator.board.layout import STAGING, CoreState
from spikeloom.emulator.board.messages import Result
from spikeloom.emulator.board.server import Board
from spikeloom.targets import load_target
from tests.emulator.board.hosting import SPYNNAKER, run_spynnaker, serving

VERSION, READ, WRITE, RUN, SIGNAL, IP_TAG, INFO = 0, 2, 3, 19, 22, 26, 31
APPLICATION, LOOP, STORE_FAR = 20, 0xEAFFFFFE, (0xE3A00102, 0xE5800000)


class Host:
    def __init__(self, board):
        self.board, self.socket, self.sequence = board, socket.socket(type=socket.SOCK_DGRAM), 0
        self.socket.connect((str(board.address), PORT))
        self.socket.settimeout(20)

    def close(self):
        self.socket.close()

    def ask(self, command, *words, data=b"", chip=0, port=0):
        self.sequence += 1
        head = struct.pack("<2x4B4H", 0x87, 255, port, 255, chip, 0, command, self.sequence)
        self.socket.send(head + struct.pack("<3I", *(*words, 0, 0, 0)[:3]) + data)
        while (reply := self.socket.recv(512))[12:14] != head[12:14]:
            pass
        return Result(reply[10]), reply[14:]

    def start(self, binary, core):
        for at in range(0, len(binary), 256):
            part = binary[at : at + 256]
            assert self.ask(WRITE, STAGING + at, len(part), data=part)[0] == Result.OK
        assert self.ask(RUN, APPLICATION << 24 | 1 << core)[0] == Result.OK

    def final_state(self, core):
        while (state := self.ask(INFO)[1][12 + core]) == CoreState.STARTING:
            time.sleep(0.01)
        return state


def aplx(*instructions):
    code = np.array(instructions, "<u4").tobytes().ljust(32, b"\0")
    return struct.pack("<8I", 2, 0, 32, len(code), 4, 0, 0, 0) + code


@pytest.fixture
def host():
    with serving("spinn3") as board, closing(Host(board)) as own:
        yield own
        assert board.thread.is_alive()


def test_bad_requests_get_the_monitors_error_codes(host):
    assert host.ask(VERSION)[1][12:].startswith(b"SC&MP/SpiNNaker\x004.0.0")
    assert host.ask(99)[0] == Result.COMMAND
    assert host.ask(VERSION, chip=0x0707)[0] == Result.ROUTE
    assert host.ask(VERSION, port=25)[0] == Result.CORE
    assert host.ask(VERSION, port=3 << 5)[0] == Result.PORT
    assert host.ask(READ, STAGING, 257)[0] == Result.ARGUMENT
    assert host.ask(READ, 0x8000_0000, 4)[0] == Result.ARGUMENT
    assert host.ask(WRITE, STAGING, 8, data=b"four")[0] == Result.LENGTH


@pytest.mark.parametrize("address", ["0.0.0.0", "192.0.2.1", "example.invalid", "127.0.0.255"])
def test_it_listens_only_on_loopback(address):
    with pytest.raises(InputError, match="only on this computer"):
        Board(load_target("spinn3"), address)


def test_a_tag_may_name_only_this_computer(host):
    """Setting a tag sends nothing, and no core is there to use it."""
    for address, result in ("192.0.2.1", Result.ARGUMENT), ("127.0.0.1", Result.OK):
        word = int.from_bytes(socket.inet_aton(address), "little")
        assert host.ask(IP_TAG, 1 << 16 | 3, host.socket.getsockname()[1], word)[0] == result


@pytest.mark.parametrize("seed", range(3))
def test_it_outlives_random_datagrams(host, seed):
    """All but tags, since a random one could open or name a port of some other program's."""
    rng = np.random.default_rng(seed)
    places = [0, 4, 256, STAGING, 0x6024_0000, 0xE500_7000, 0xE500_7F00, 0xE100_0000, 2**32 - 1]
    for _ in range(600):
        words = [
            int(rng.choice([*places, *rng.integers(2**32, size=3), rng.integers(300)]))
            for _ in range(3)
        ]
        command = int(rng.choice([c for c in range(34) if c != IP_TAG]))
        host.ask(command, *words, data=rng.bytes(rng.integers(257)), chip=int(rng.integers(2)))
        junk = bytearray(rng.bytes(rng.integers(400)))
        junk[10:11] = b"\x02" * (len(junk) > 10)
        host.socket.send(junk)
    assert host.ask(VERSION)[0] == Result.OK


@pytest.mark.parametrize("seed", range(3))
def test_it_outlives_random_binaries(host, seed):
    rng = np.random.default_rng(seed)
    numbers = [0, 1, 2, 3, 4, 32, 48, 0x7FF0, 0x40_0000, STAGING, 2**27, 2**32 - 16]
    for _ in range(60):
        records = rng.choice(numbers, (3, 4))
        records[:, 0] = rng.integers(1, 5, 3)
        code = rng.integers(2**32, size=40) & 0x0FFFFFFF | 0xE << 28
        host.start(aplx(*code) if rng.random() < 0.5 else records.astype("<u4").tobytes(), 1)
        host.ask(SIGNAL, 0, 2 << 16 | 255 << 8 | APPLICATION)
    assert host.ask(VERSION)[0] == Result.OK and host.board.said


def test_a_wild_or_hung_binary_stops_only_its_own_core(host):
    host.start(aplx(*STORE_FAR, LOOP), 1)
    host.start(aplx(LOOP), 2)
    states = [host.final_state(core) for core in (1, 2, 3)]
    assert states == [CoreState.ERROR, CoreState.WATCHDOG, CoreState.IDLE]
    assert "0x80000000" in host.board.said[0] and "watchdog" in host.board.said[1]


@pytest.mark.skipif(not SPYNNAKER, reason="SPIKELOOM_SPYNNAKER names no Python with sPyNNaker")
def test_manchesters_own_tools_and_binaries_run_on_it(tmp_path):
    with serving() as board:
        assert run_spynnaker(board, tmp_path, "spikes") == [12, 45]
