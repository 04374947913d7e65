"""Start a virtual board on loopback, and run Manchester's sPyNNaker against it."""

import json
import os
import random
import select
import socket
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from pathlib import Path

from spikeloom.emulator.board.ethernet import PORT
from spikeloom.emulator.board.server import Board
from spikeloom.targets import load_target

ROOT = Path(__file__).parents[3]
SPYNNAKER = os.environ.get("SPIKELOOM_SPYNNAKER")
"""The Python of an environment that has sPyNNaker."""


def own_address(number=1):
    """The port is fixed, so each process takes addresses of its own, where the system has them."""
    address = f"127.{1 + os.getpid() // 250 % 250}.{1 + os.getpid() % 250}.{number}"
    return address if sys.platform == "linux" else "127.0.0.1"


@contextmanager
def serving(target="spinn5", address=None, seed=0):
    """A board on a thread of this process. Its `said` has what it printed."""
    said, is_over = [], threading.Event()
    with Board(load_target(target), address or own_address(), seed, said.append) as board:
        board.said, board.thread = said, threading.Thread(target=board.serve, args=[is_over.is_set])
        board.thread.start()
        try:
            yield board
        finally:
            is_over.set()
            with closing(socket.socket(type=socket.SOCK_DGRAM)) as waker:
                waker.sendto(b"", (str(board.address), PORT))
            board.thread.join()


@contextmanager
def lossy(board, seed, loss=0.01, repeats=0.05):
    """Gives another address of the board, on the way to which datagrams are lost and repeated."""
    rng, is_over, address = random.Random(seed), threading.Event(), own_address(2)
    near, far = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
    near.bind((address, PORT))
    far.connect((str(board.address), PORT))

    def relay():
        host = None
        while not is_over.is_set():
            for ready in select.select([near, far], [], [], 0.05)[0]:
                data, sender = ready.recvfrom(1024)
                host = sender if ready is near else host
                for _ in range((rng.random() > loss) + (rng.random() < repeats)):
                    far.send(data) if ready is near else near.sendto(data, host)

    thread = threading.Thread(target=relay)
    with near, far:
        thread.start()
        try:
            yield address
        finally:
            is_over.set()
            thread.join()


def run_spynnaker(board, folder, *arguments, settings="", script="spynnaker_peer.py"):
    """Run a script of benchmarks/, and give its result."""
    machine = f"[Machine]\nmachine_name = {board.address}\nversion = {board.version}\n"
    Path(folder, ".spynnaker.cfg").write_text(machine + settings)
    done = subprocess.run(
        [SPYNNAKER, ROOT / "benchmarks" / script, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"HOME": str(folder), "PYTHONPATH": ""},
        capture_output=True,
        text=True,
        timeout=1800,
    )
    assert done.returncode == 0, (board.said, done.stderr[-3000:])
    return json.loads(done.stdout.splitlines()[-1])
