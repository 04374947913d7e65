"""Most ticks repeat an earlier one on the network, and need not be stepped again.

All that an idle network remembers is whose turn it is at each router. What it does next follows
from that, and from the moments at which cores offer it packets. A core offers one when the router
has taken the one before, the work between them is done and its place in the timetable has come.
So take the earlier tick's moments of taking, and this tick's work. If each packet then comes out
as offered at the same moment as before, the two ticks agree cycle by cycle, by induction on time.
In a mapping that keeps real time the timetable hides the work, so they do unless spikes are sent.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, kernel, packed
from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle import receivers as R
from spikeloom.emulator.cycle.network import Network
from spikeloom.emulator.cycle.senders import TICK_SHIFT

# An item as it went in the earlier tick. Its tag and its times count from that tick's.
_ITEM = np.dtype([(name, np.int64) for name in ("core", "word", "tag", "offered", "taken")])
_UNKNOWN = -1
# A tick is kept only after these many in a row were stepped. So one odd tick does not displace
# the usual one, and traffic that never repeats is not slowed down.
_FIRST_TRIES, _LATER_PERIOD = (2, 3, 4, 8, 16, 32), 64


@dataclass(frozen=True)
class Beginning:
    """An idle network, before it is given a tick's items."""

    turns: np.ndarray
    heads: np.ndarray  # of the cores' queues
    cores: np.ndarray  # a copy of the fabric's
    tallies: list[np.ndarray]


@dataclass(frozen=True)
class _Pattern:
    turns: np.ndarray  # before and after
    gains: list[np.ndarray]  # of the tallies
    arrivals: np.ndarray
    queues: np.ndarray  # (3, cores): the packets, cycles and bytes that wait for the next tick


STEPPED, UNCOUNTED, N_KNOWN = range(3)
"""Ticks since the last repeat, repeats that the tallies lack yet, and the kept tick's items."""


class Clocks(NamedTuple):
    cores: np.ndarray  # the fabric's: each one's `free_at` is when it got through its last item
    trial: np.ndarray  # the same for a tick that may not agree, counted from its start
    totals: np.ndarray  # the receivers'
    length: int  # of a tick
    first_failure: int
    known: np.ndarray  # the kept tick's items, with room for any other's
    counts: np.ndarray  # see STEPPED


class Repeats:
    """Keeps one tick, in which nothing went wrong and which left the network as it found it."""

    def __init__(
        self, network: Network, receivers: R.Receivers, tick_length: int, n_items: int
    ) -> None:
        self._network, self._receivers, self._length = network, receivers, tick_length
        cores, self._counts = network.fabric.cores, np.array([0, 0, _UNKNOWN])
        trial, known = np.zeros(len(cores), np.int64), np.zeros(n_items, _ITEM)
        times = tick_length, network.first_failure
        self.clocks = Clocks(cores, trial, receivers.totals, *times, known, self._counts)
        self._clocks = packed(self.clocks)
        self._pattern: _Pattern | None = None

    def call(self) -> tuple:
        cores, items = np.zeros(0, np.int64), np.zeros((0, 4), np.int64)
        return _repeats, self._clocks, cores, items, 0, 0

    def repeat(self, tick: int, cores: np.ndarray, items: np.ndarray) -> np.ndarray | None:
        """Take an idle network through a tick and give its arrivals, if it is like the kept one."""
        pattern, receivers, has_stepped = self._pattern, self._receivers, self._counts[STEPPED]
        if pattern is None or (
            has_stepped and not np.array_equal(self._network.turns, pattern.turns)
        ):
            return None
        if not _repeats(self._clocks, cores, items, len(items), tick):
            return None
        if has_stepped:
            receivers.queued[:], receivers.cycles[:], receivers.row_bytes[:] = pattern.queues
        return pattern.arrivals

    def settle(self) -> None:
        """Bring the network's clock and all tallies up to date."""
        if self._pattern and (uncounted := self._counts.item(UNCOUNTED)):
            for tally, gain in zip(self._tallies(), self._pattern.gains, strict=True):
                tally += uncounted * gain
            self._network.fabric.totals["now"] += uncounted * self._length
            self._counts[UNCOUNTED] = 0

    def before_stepping(self, is_idle: bool) -> Beginning | None:
        """Gives what `keep` needs, if this tick is worth keeping."""
        self.settle()
        self._counts[STEPPED] = stepped = self._counts.item(STEPPED) + 1
        if not is_idle or (stepped not in _FIRST_TRIES and stepped % _LATER_PERIOD):
            return None
        network = self._network
        turns, heads, cores = network.turns, network.core_queues["head"], network.fabric.cores
        tallies = [tally.copy() for tally in self._tallies()]
        return Beginning(turns.copy(), heads.copy(), cores.copy(), tallies)

    def keep(
        self,
        before: Beginning,
        tick: int,
        cores: np.ndarray,
        items: np.ndarray,
        arrivals: np.ndarray,
    ) -> None:
        """For a tick that was just stepped, lost nothing and left the network idle."""
        network, receivers = self._network, self._receivers
        tags = items[:, F.TAG] - (tick << TICK_SHIFT)
        if not np.array_equal(network.turns, before.turns) or (tags >> TICK_SHIFT).any():
            return
        known = np.empty(len(items), _ITEM)
        known["core"], known["word"], known["tag"] = cores, items[:, F.WORD], tags
        known["offered"] = _UNKNOWN
        known["taken"] = self._taken(cores, before.heads) - tick * self._length
        own = self.clocks._replace(
            cores=before.cores, known=known, counts=np.array([0, 0, len(known)])
        )
        if _repeats(packed(own), cores, items, len(items), tick):
            self.clocks.known[: len(known)], self._counts[N_KNOWN] = known, len(known)
            gains = [now - then for now, then in zip(self._tallies(), before.tallies, strict=True)]
            queues = np.stack([receivers.queued, receivers.cycles, receivers.row_bytes])
            self._pattern = _Pattern(before.turns, gains, arrivals.copy(), queues)

    def _taken(self, cores: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """When its router took each packet, which still stands in its slot of the core's queue."""
        counts, place = np.bincount(cores), np.empty(len(cores), np.int64)
        place[np.argsort(cores, kind="stable")] = ragged.ranges(np.zeros_like(counts), counts)
        queues = self._network.core_queues
        slots = queues["start"][cores] + (heads[cores] + place) % queues["capacity"][cores]
        return self._network.fabric.packets["sent"][slots]

    def _tallies(self) -> list[np.ndarray]:
        """All that a tick adds to. The rest are peaks, which a repeat cannot raise."""
        fabric, receivers = self._network.fabric, self._receivers
        return [
            fabric.links["carried"],
            fabric.totals["copies"],
            receivers.taken,
            receivers.latencies,
            receivers.totals[R.STRAY : R.STRAY + 1],
        ]


@inlined
def repeats(c: Clocks, cores: np.ndarray, items: np.ndarray, n_items: int, tick: int) -> bool:
    """Whether all is offered as before, and all cores end in time. If so, the clocks move on.

    Fills in what is _UNKNOWN.
    """
    start, latest = tick * c.length, c.totals[R.LATEST]
    if n_items != c.counts[N_KNOWN] or start + c.length >= c.first_failure:
        return False
    for core in range(len(c.trial)):
        c.trial[core] = c.cores[core].free_at - start
    for i in range(n_items):
        then, core, word = c.known[i], cores[i], items[i, F.WORD]
        tag = items[i, F.TAG] - (tick << TICK_SHIFT)
        done = max(c.trial[core] + items[i, F.SENT], items[i, F.READY] - start)
        if core != then.core or word != then.word or tag != then.tag or done > c.length:
            return False
        if word & F.PAUSE:
            c.trial[core] = done
            latest = max(latest, done) if word & F.REPORT else latest
            continue
        if then.offered == _UNKNOWN:
            then.offered = done
        if done != then.offered:
            return False
        c.trial[core] = then.taken
    for core in range(len(c.trial)):
        c.cores[core].free_at = c.trial[core] + start
    c.totals[R.LATEST], c.counts[STEPPED] = latest, 0
    c.counts[UNCOUNTED] += 1
    return True


_repeats = kernel(repeats)  # for Python to call
