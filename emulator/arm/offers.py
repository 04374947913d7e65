"""Offer the network the packets that the cores' code sent, at the times when it sent them."""

from collections.abc import Callable

import numpy as np

from spikeloom.common import ragged
from spikeloom.emulator.arm.loading import LoadedCores
from spikeloom.emulator.arm.processors import CoreError
from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle.senders import TICK_SHIFT, Plan
from spikeloom.mapper.backend.host_plan import plan_host
from spikeloom.mapper.ir.image import Image


class Offers:
    def __init__(self, image: Image, cores: np.ndarray, tick_length: int) -> None:
        """`cores` are those that run their code. `tick_length` is in the routers' cycles."""
        self._cores, self._sends, self._length = cores, image.program.sends, tick_length
        clock, self._is_short = image.target.router.clock, image.short_sends()
        self._ratio = clock / image.target.core.clock
        self._is_chosen = np.isin(np.arange(image.program.n_cores), cores)
        self.sends = np.flatnonzero(self._is_chosen[self._sends.core])
        self._by_key = self.sends[np.argsort(self._sends.key[self.sends])]
        self._keys = self._sends.key[self._by_key].astype(np.int64)
        answered = plan_host(image).answers.earliest(len(self._sends.key), tick_length / clock)
        self._answered = np.ceil(answered * clock).astype(np.int64)

    def sends_of(self, packets: np.ndarray, name: Callable[[int], str]) -> np.ndarray:
        """The image's send for each packet. The network knows of no others."""
        places = np.searchsorted(self._keys, packets["key"])
        is_known = np.append(self._keys, -1)[places] == packets["key"]
        sends = self._by_key[places[is_known]]
        is_known[is_known] = (self._sends.core[sends] == self._cores[packets["core"][is_known]]) & (
            self._is_short[sends] != packets["has_payload"][is_known]
        )
        if not is_known.all():
            core, key = packets[["core", "key"]][np.argmin(is_known)].tolist()
            raise CoreError(f"The code of {name(core)} sent a packet, {key:#010x}, not its own.")
        return sends

    def plan(
        self,
        priced: Plan,
        tick: int,
        room: np.ndarray,
        sent: tuple[np.ndarray, np.ndarray],
        loaded: LoadedCores,
        delay: np.ndarray,
    ) -> Plan:
        """The priced plan, with the chosen cores' part replaced.

        `sent` has their packets, sorted by core, and the sends of those. Each core is held up by
        its `delay` in cycles. As in the priced plan, what a core has no room for is left out.
        """
        (packets, sends), room = sent, room[self._cores]
        counts = np.bincount(packets["core"], minlength=len(room))
        fits = ragged.ranges(np.zeros_like(counts), counts) < room[packets["core"]] - 2
        left_out = priced.left_out.copy()
        left_out[self.sends] = np.bincount(sends[~fits], minlength=len(left_out))[self.sends]
        packets, sends, active = packets[fits], sends[fits], np.flatnonzero(room >= 2)

        # Each core waits for the tick, sends its packets, and reports when it has finished.
        core = np.concatenate([active, packets["core"], active])
        each = np.ones(len(active), np.int64)
        words = packets["key"] | F.HAS_PAYLOAD * packets["has_payload"]
        times = np.concatenate([0 * each, packets["time"], loaded.finished[active]])
        work = np.concatenate([0 * each, packets["work"], loaded.work[active]])
        send = np.concatenate([0 * each, sends, 0 * each])
        answered = np.concatenate([0 * each, self._answered[sends], 0 * each])
        done = self._in_router_cycles(work + delay[core] * (work > 0))
        items = np.zeros((len(core), 4), np.int64)
        items[:, F.WORD] = np.concatenate([F.PAUSE * each, words, (F.PAUSE | F.REPORT) * each])
        items[:, F.TAG] = tick << TICK_SHIFT | send
        items[:, F.READY] = tick * self._length + np.maximum(
            self._in_router_cycles(times), answered
        )
        order = np.argsort(core, kind="stable")
        items = items[order]
        items[:, F.SENT] = np.diff(done[order], prepend=0).clip(0)

        kept = ~self._is_chosen[priced.cores]
        cores = np.append(priced.cores[kept], self._cores[core[order]])
        return Plan(cores, np.vstack([priced.items[kept], items]), left_out, priced.cycles)

    def _in_router_cycles(self, cycles: np.ndarray) -> np.ndarray:
        return np.ceil(cycles * self._ratio).astype(np.int64)
