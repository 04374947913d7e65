"""All the routers and links of a machine, for any traffic."""

import numpy as np

from spikeloom.common.compiler import packed
from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle.stepping import advance, submit
from spikeloom.mapper.ir.image import Placement
from spikeloom.mapper.ir.multicast import N_LINKS
from spikeloom.targets import Target


class Network:
    """See `build_fabric` for the arguments, and the top of its module for packets and events."""

    def __init__(
        self,
        target: Target,
        placement: Placement,
        backlog: np.ndarray,
        log_size: int = 4096,
        origin: int = 0,
    ) -> None:
        self.fabric = F.build_fabric(target, placement, backlog, log_size, origin)
        self.packed, self._settings = packed(self.fabric), packed(F.settings_of(target))
        self._n_chips = placement.machine.n_chips
        self._events: list[np.ndarray] = []

    def calls(self) -> list[tuple]:
        """This and those of its fellows are for `prepare_calls`."""
        cores, items = np.zeros(0, np.int64), np.zeros((0, 4), np.int64)
        return [(advance, self.packed, self._settings, 0), (submit, self.packed, cores, items)]

    def submit(self, cores: np.ndarray, items: np.ndarray) -> None:
        """Queue packets and pauses at cores that have room. None may be due in the past."""
        submit(self.packed, cores, items)
        self._events.append(self._empty_log().copy())

    def run(self, until: int, tracing: bool = False) -> np.ndarray:
        """Step the cycles before `until`, and give the events. A few lie a little beyond it.

        They may be a view, which the next events will overwrite.
        """
        self.fabric.totals["tracing"] = tracing
        while not advance(self.packed, self._settings, until):
            self._events.append(self._empty_log().copy())
        parts, self._events = [*filter(len, self._events), self._empty_log()], []
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    @property
    def core_queues(self) -> np.ndarray:
        return self.fabric.queues[8 * self._n_chips :]

    @property
    def turns(self) -> np.ndarray:
        """The port that each router will look at first."""
        return self.fabric.routers["turn"]

    @property
    def is_idle(self) -> bool:
        """Whether nothing is under way, in any router, link or core."""
        queues, cores, now = self.fabric.queues, self.fabric.cores, self.fabric.totals["now"][0]
        if np.count_nonzero(queues["count"]) or queues["booked"].min() < F.NEVER:
            return False
        return bool(cores["free_at"].max() <= now and cores["read_at"].max() < now)

    @property
    def first_failure(self) -> int:
        """The time at which a link or a core first fails. What never worked does not count."""
        links = self.fabric.links["fails"]
        return int(np.append(links[links > 0], self.fabric.cores["fails"]).min(initial=F.NEVER))

    @property
    def waiting(self) -> np.ndarray:
        """The packets and pauses that each core has yet to get through."""
        return self.core_queues["count"].astype(np.int64)

    @property
    def in_flight(self) -> int:
        return int(self.fabric.queues["count"][: 8 * self._n_chips].sum())

    @property
    def copies(self) -> int:
        """All packets that routers have taken from cores, and all further copies made of them."""
        return int(self.fabric.totals["copies"][0])

    @property
    def link_packets(self) -> np.ndarray:
        """(chips, 6, 2): the values and the spikes that each link has carried."""
        return self.fabric.links["carried"][:, [1, 0]].reshape(-1, N_LINKS, 2)

    @property
    def link_peaks(self) -> np.ndarray:
        """(chips, 6): the most packets that each link has held, or had kept a place for."""
        peaks = self.fabric.queues["peak"][: N_LINKS * self._n_chips]
        return peaks.reshape(-1, N_LINKS).astype(np.int64)

    def _empty_log(self) -> np.ndarray:
        """The events so far, as a view that the next ones will overwrite."""
        logged = self.fabric.totals["logged"]
        count, logged[0] = logged[0], 0
        return self.fabric.log[:count].view(np.int64).reshape(-1, 5)
