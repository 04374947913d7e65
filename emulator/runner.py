"""Run the steps of many ticks, on several threads, and come back to Python only for Python code.

Each step is cut into pieces. A thread takes the next of its own share, so that its data stays in
its cache, and then helps with the others' shares. So one that is late or slow just does less, and
nobody waits for it unless it holds a piece. Threads spin between steps, since waking one takes
longer than most steps do, but they give way to other programs and leave when left idle.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from spikeloom.common.compiler import bounds, inlined, native, prepare, stage
from spikeloom.common.compiler.lanes import aligned_zeros
from spikeloom.common.compiler.native import add_shared, call, call_plain, read_shared, write_shared
from spikeloom.common.compiler.spans import pack
from spikeloom.common.cpus import usable_cpus
from spikeloom.emulator.stages import Stage, Step, Turn

# These three are in clock cycles. With less, sharing costs more than it saves.
_WORK_FOR_A_THREAD, _WORK_FOR_A_PIECE = 30_000, 3_000
_WORK_FOR_A_CALL = 200_000_000  # between chances to show progress or to be interrupted
_PIECES_FOR_A_THREAD = 24
_SPINS, _MOST_WAITS = 2_000, 10_000  # before a thread gives way, and before an idle one leaves

# What threads share lies a cache line apart. Each has a ticket and a turn in two lines of its own.
_TICK, _TICKS, _FAILED, _IS_RUNNING, _DONE, _OWN, _LINE = 0, 1, 2, 8, 16, 24, 8
_TURN_TYPE = pack(Turn(0, 0, 0, 0))[0]


def most_threads(threads: int | None) -> int:
    """How many threads a stage must have scratch space for."""
    return threads or usable_cpus()


class _Plan(NamedTuple):
    share_start: np.ndarray  # by step and thread: the first piece
    is_shared: np.ndarray  # by step
    kernel: np.ndarray  # this and the next three: by piece. Two are addresses
    tables: np.ndarray
    first: np.ndarray
    last: np.ndarray
    shared: np.ndarray
    shared_address: int
    n_threads: int
    give_way: int


class Runner:
    """With `threads` None, their number suits the work, up to NUMBA_NUM_THREADS."""

    def __init__(self, steps: Sequence[Step], threads: int | None = None) -> None:
        self._steps = [[step] if isinstance(step, Stage) else step for step in steps if step]
        work = sum(_work(step) for step in self._steps) + 1
        self._threads = threads or min(usable_cpus(), max(work // _WORK_FOR_A_THREAD, 1))
        self._least_piece = 0 if threads else _WORK_FOR_A_PIECE
        self.ticks_at_once = min(max(_WORK_FOR_A_CALL // work, 1), 1_000)
        self._shared = aligned_zeros(_OWN + 2 * _LINE * self._threads, np.int64)
        self._linked: _Linked | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_linked": None}  # addresses mean nothing to a copy

    @property
    def steps(self) -> Sequence[Step]:
        """Each is a list of stages, or Python code."""
        return self._steps

    @property
    def tick(self) -> int:
        """The number of whole ticks that have been run."""
        return self._shared.item(_TICK)

    @tick.setter
    def tick(self, tick: int) -> None:
        self._shared[_TICK] = tick

    def replace(self, old: Stage, new: Stage) -> None:
        """Put in the place of a stage another with the same kernel, items and types."""
        if self._linked and old in self._linked.blocks:
            self._linked.blocks[new] = self._linked.blocks.pop(old)
            self._linked.blocks[new][1][:] = pack(new.tables)[1]
        for step in self._steps:
            if isinstance(step, list) and old in step:
                step[step.index(old)] = new

    def link(self) -> "_Linked":
        """Compile or load the kernels, if that is still to do."""
        if self._linked is None:
            self._linked = _Linked(self._steps, self._threads, self._least_piece, self._shared)
        return self._linked

    def run(self, ticks: int = 1) -> None:
        linked, shared = self._linked or self.link(), self._shared
        shared[_IS_RUNNING] = True
        try:
            if len(linked.parts) == 1:
                shared[_TICKS] = ticks
                linked.wake()
                if linked.parts[0][0]() > 0:
                    raise linked.failure()
                return
            shared[_TICKS], start = 1, self.tick
            for tick in range(start, start + ticks):
                if linked.helpers:
                    linked.wake()
                for compiled, python in linked.parts:
                    if compiled and compiled() > 0:
                        raise linked.failure()
                    if python:
                        python(tick)
        finally:
            shared[_IS_RUNNING] = False


class _Linked:
    """The steps as addresses. `parts` has each run of compiled steps, and the code after it."""

    def __init__(self, steps: list[Any], threads: int, least: int, shared: np.ndarray) -> None:
        compiled = [step for step in steps if isinstance(step, list)]
        self.blocks = {one: pack(one.tables) for step in compiled for one in step}
        prepare((one.kernel, (kind, _TURN_TYPE)) for one, (kind, _) in self.blocks.items())
        pieces: list[tuple[int, int, int, int]] = []
        self._kernels: dict[int, Any] = {}  # by address
        share_start, is_shared = [], []
        for step in compiled:
            cut = _cut(step, threads, least)
            is_shared.append(threads > 1 and len(cut) > 1 and _work(step) >= 2 * least)
            share_start += [len(pieces) + len(cut) * k // threads for k in range(threads)]
            for one, first, last in cut:
                kind, words = self.blocks[one]
                kernel = one.kernel.address((kind, _TURN_TYPE))
                self._kernels[kernel] = one.kernel
                pieces.append((kernel, words.ctypes.data, first, last))
        kernels, tables, firsts, lasts = np.array(pieces, np.int64).reshape(-1, 4).T.copy()
        self._plan = _Plan(
            np.array([*share_start, len(pieces)], np.int64),
            np.array(is_shared, bool),
            *(kernels, tables, firsts, lasts),
            *(shared, shared.ctypes.data, threads, native.GIVE_WAY),
        )
        self._kind, self._words = pack(self._plan)
        self._turns: list[np.ndarray] = []
        shared[_OWN :: 2 * _LINE] = _NO_PIECE

        self.parts: list[tuple[Any, Callable[[int], None] | None]] = []
        first = last = 0
        for step in steps:
            if isinstance(step, list):
                last += 1
            else:
                self.parts.append((last > first and self._bind(_lead, first, last, 0, 0), step))
                first = last
        self.parts.append((self._bind(_lead, first, last, 0, 1), None))
        helping = range(1, threads if any(is_shared) else 1)
        self.helpers = [self._bind(_help, 0, 0, thread, 0) for thread in helping]
        self._pool = ThreadPoolExecutor(threads)  # starts none until they are needed
        self._started: dict[int, Future[None]] = {}

    def _bind(self, kernel: Any, *turn: int) -> Callable[[], int]:
        self._turns.append(np.array(turn, np.int64))
        address = kernel.address((self._kind, _TURN_TYPE))
        return native.bound(address, self._words.ctypes.data, self._turns[-1].ctypes.data)

    def failure(self) -> Exception:
        address, self._plan.shared[_FAILED] = self._plan.shared.item(_FAILED), 0
        return bounds.failure(self._kernels.get(address, _lead))

    def wake(self) -> None:
        for number in range(len(self.helpers)):
            if number not in self._started or self._started[number].done():
                self._started[number] = self._pool.submit(self._serve, number)

    def _serve(self, number: int) -> None:
        """A method, so that the thread keeps alive what it reads."""
        self.helpers[number]()


def _work(step: Step) -> int:
    stages = step if isinstance(step, list) else []
    return sum(int(one.work.sum()) for one in stages if one.work is not None)


def _cut(step: list[Stage], threads: int, least: int) -> list[tuple[Stage, int, int]]:
    """Pieces of about equal work: the stage and the range of items of each."""
    size = max(_work(step) // (threads * _PIECES_FOR_A_THREAD), least, 1)
    pieces = []
    for one in step:
        work = np.zeros(1) if one.work is None else one.work
        number = (np.cumsum(work) - work) // size * (threads > 1)
        cuts = (one.first + np.flatnonzero(np.diff(number, prepend=-1, append=-2))).tolist()
        pieces += [(one, *pair) for pair in pairwise(cuts)]
    return pieces


# A ticket holds the end of a share, and below it the next piece. So it is valid whenever it is
# drawn, even by a thread that has slept through the start of another step.
_END_SHIFT = 32
_NO_PIECE, _PIECE_MASK = 0, (1 << _END_SHIFT) - 1


@stage
def _lead(p: _Plan, turn: Turn) -> None:
    """Run the turn's steps. Its `tick` is 1 if they end a tick."""
    for _ in range(p.shared[_TICKS]):
        for step in range(turn.first, turn.last):
            start = p.share_start[step * p.n_threads :]
            if not p.is_shared[step]:
                for piece in range(start[0], start[p.n_threads]):
                    _run_piece(p, piece, 0)
                continue
            p.shared[_DONE] = 0
            for thread in range(p.n_threads):
                ticket = start[thread + 1] << _END_SHIFT | start[thread]
                write_shared(p.shared, _OWN + 2 * _LINE * thread, ticket)
            _take_pieces(p, 0)
            waits = 0
            while read_shared(p.shared, _DONE) < start[p.n_threads] - start[0]:
                waits += 1
                if waits > _SPINS:
                    call_plain(p.give_way)
        if p.shared[_FAILED]:
            raise RuntimeError
        p.shared[_TICK] += turn.tick


@stage
def _help(p: _Plan, turn: Turn) -> None:
    waits = 0
    while waits < _SPINS + _MOST_WAITS and read_shared(p.shared, _IS_RUNNING):
        waits = 0 if _take_pieces(p, turn.thread) else waits + 1
        if waits > _SPINS:
            call_plain(p.give_way)


@inlined
def _take_pieces(p: _Plan, thread: int) -> int:
    """Gives their number."""
    done, owner = 0, thread
    for _ in range(p.n_threads):
        place = _OWN + 2 * _LINE * owner
        while _is_valid(read_shared(p.shared, place)):
            ticket = add_shared(p.shared, place, 1)
            if _is_valid(ticket):
                _run_piece(p, ticket & _PIECE_MASK, thread)
                done += 1
        owner = owner + 1 if owner + 1 < p.n_threads else 0
    if done:
        add_shared(p.shared, _DONE, done)
    return done


@inlined
def _is_valid(ticket: int) -> bool:
    return ticket & _PIECE_MASK < ticket >> _END_SHIFT


@inlined
def _run_piece(p: _Plan, piece: int, thread: int) -> None:
    place = _OWN + 2 * _LINE * thread + _LINE
    turn = p.shared[place:]
    turn[0], turn[1], turn[2], turn[3] = p.first[piece], p.last[piece], thread, p.shared[_TICK]
    if call(p.kernel[piece], p.tables[piece], p.shared_address + 8 * place) > 0:
        p.shared[_FAILED] = p.kernel[piece]  # the piece counts as done, or the lead would wait
