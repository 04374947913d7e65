"""All the cores of a machine, stepped together."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.emulator.counters import by_label
from spikeloom.emulator.fixed import segments as S
from spikeloom.emulator.fixed.cell_cores import CellCores
from spikeloom.emulator.fixed.families import neuron_stages
from spikeloom.emulator.fixed.inputs import input_stage, load_inputs, slot_saturations
from spikeloom.emulator.fixed.learning import learning_stage, load_plasticity
from spikeloom.emulator.fixed.monitors import Monitors
from spikeloom.emulator.fixed.sources import Sources
from spikeloom.emulator.runner import most_threads
from spikeloom.emulator.stages import Step, copying
from spikeloom.mapper.ir.graph import EARLY
from spikeloom.mapper.ir.image import Image
from spikeloom.neurons.model import Role


class Cores:
    """The arithmetic of a tick. How payloads get from outboxes to rows is the caller's business.

    Row r reads `payloads[row_payload[r]]`, or by default `payloads[r]`. A tick is the steps in
    `playing`, `working`, `recording` and `learning`.
    """

    RECEIVING, DECODING, SENDING = S.RECEIVING, S.DECODING, S.SENDING

    def __init__(
        self, image: Image, threads: int | None, row_payload: np.ndarray | None = None
    ) -> None:
        self._image, segments = image, image.program.segments
        self._tables = tables = S.load_segments(image)
        if row_payload is None:
            row_payload = np.arange(len(image.program.rows.core))
        n_working, first_recorder = team_bounds(image)
        inputs, scattering = load_inputs(image, tables, row_payload, n_working)
        self._inputs = inputs
        self.payloads, self.outbox = inputs.payloads, tables.outbox
        self.spikes_sent, self.fired = tables.spikes_sent, tables.fired
        self.cycles = tables.cycles
        """What each core has spent on spikes, in the rows above. The caller reads and clears it."""

        kind, n_teams = image.neurons.roles[segments.population], len(image.program.team_size)
        self._source_segment, places = self._neurons_of(kind == Role.SOURCE, tables.output_start)
        self.sources = Sources(image, tables, self._source_segment, places)
        self.source_places = places
        _, slots = self._neurons_of(kind == Role.RECORDER, tables.slot_start)
        self.from_host, self.to_host = self.sources.values, np.zeros(len(slots))

        plasticity = load_plasticity(image, tables)
        self.cells: CellCores | None = None
        if image.neurons.has_cells:
            self.cells = CellCores(image, tables, self.payloads, row_payload, most_threads(threads))
        self.monitors = Monitors(image, tables, plasticity)
        self.playing: list[Step] = [self.sources.stages]
        self.working: list[Step] = [scattering, input_stage(inputs, 0, n_working)]
        if any(rule.kind in EARLY for rule in image.neurons.rules):
            self.working.append(learning_stage(plasticity, tables, early=True))
            self.working.append(copying(tables.slots, None, plasticity.last_slots, None))
        before, rendered, after = neuron_stages(image, tables, most_threads(threads))
        if self.cells:  # these are apart, since cells share cores with linear stages
            self.working += [before, self.cells.stages[0], rendered, self.cells.stages[1]]
        else:
            self.working += [before, rendered, after]
        self.recording: list[Step] = [
            input_stage(inputs, first_recorder, n_teams),
            copying(tables.slots, slots, self.to_host, None, 2.0**-tables.point),
        ]
        self.learning: list[Step] = [learning_stage(plasticity, tables, early=False)]

    def saturations(self) -> dict[str, int]:
        tables, image = self._tables, self._image
        counts = np.diff(tables.slot_start)
        in_slots = ragged.reduce_rows(np.add, slot_saturations(self._inputs), counts)
        from_host = np.bincount(self._source_segment, self.sources.saturations, len(counts))
        labels = image.neurons.populations.label[image.program.segments.population]
        return by_label(image.host.labels, labels, tables.saturations + in_slots + from_host)

    def _neurons_of(self, chosen: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each neuron of some segments, in the graph's order: its segment and its place."""
        found, segments = np.flatnonzero(chosen), self._image.program.segments
        found = found[np.lexsort((segments.first[found], segments.population[found]))]
        size = segments.size[found]
        return np.repeat(found, size), ragged.ranges(start[found], size)


def team_bounds(image: Image) -> tuple[int, int]:
    """Working teams come first, then sources, then recorders. Gives where the last two start."""
    segments, n_teams = image.program.segments, len(image.program.team_size)
    kind = image.neurons.roles[segments.population]
    n_sources, n_recorders = (
        len(np.unique(segments.team[kind == port])) for port in (Role.SOURCE, Role.RECORDER)
    )
    return n_teams - n_recorders - n_sources, n_teams - n_recorders
