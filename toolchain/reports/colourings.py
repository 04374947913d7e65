"""The ways to colour the mesh. The page and the figures use the same ones."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from spikeloom.common.messages import printable
from spikeloom.mapper.ir.multicast import N_LINKS
from spikeloom.reports.content import ReportContent
from spikeloom.reports.limits import IN_RUN, PLANNED
from spikeloom.results.mapping import subnetwork_of
from spikeloom.results.places import locate

_CATEGORIES = (
    *("#3d7dbf", "#f08c2e", "#4ba35a", "#9a6bc4", "#e3c431", "#3fbdc4", "#e683b8", "#96634a"),
    *("#a6c8ec", "#a9d98c", "#fbc79a", "#5a4a9c", "#8a8f2a", "#1f6b66"),
)
_SCALE = (
    *("#f3f6c4", "#dcefb4", "#b9e2b6", "#8bd1ba", "#5ec0c0"),
    *("#37a9c3", "#1f8cbe", "#2169ad", "#24479d", "#1b2c7e"),
)
_DROPS = ("#fcb08f", "#f4714f", "#d1242f", "#8b0d18")
_OTHERS, _OVER = "#98a1ab", "#d1242f"
_TOPS = [step * 10.0**power for power in range(-4, 1) for step in (0.1, 0.2, 0.5, 1)]


@dataclass(frozen=True)
class Colouring:
    """The arrays index the legend, with -1 for no colour."""

    name: str
    title: str
    caption: str
    legend: list[tuple[str, str]]  # colour and meaning
    chips: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    cores: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # empty: not by core
    links: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # 6 * chip + direction


_BY_USAGE = {  # for each colouring: its title, the resource, and what a share of that is
    "cpu": ("CPU", "cycles", "of its cycles that a core needs at worst"),
    "dtcm": ("Core memory", "dtcm", "of each core's DTCM in use"),
    "queues": ("Queue fill", "packets", "of its packet queue that a core fills at worst"),
    "sdram": ("Chip memory", "sdram", "of each chip's SDRAM in use, with its stored inputs"),
    "tables": ("Table use", "tables", "of each router's entries in use"),
    "links": ("Link load", "links", "of the time that each direction of a link is busy"),
}


def colourings(content: ReportContent) -> list[Colouring]:
    """By subnetwork first. The last shows the drops, if the run had any and knows where."""
    found = [_by_subnetwork(content)]
    for name, (title, resource, meaning) in _BY_USAGE.items():
        in_run = resource in content.in_run
        usage = (content.in_run if in_run else content.planned)[resource]
        caption = f"The share {meaning}, {IN_RUN if in_run else PLANNED}."
        caption += " A chip shows its fullest core." * (usage.of == "core")
        legend, steps = share_steps(usage.shares)
        found.append(_spread(content, Colouring(name, title, caption, legend), **{usage.of: steps}))
    return found + _by_drops(content)


def _spread(content: ReportContent, blank: Colouring, **steps: np.ndarray) -> Colouring:
    """With the steps of each "core", "chip" or "link". A chip also shows its cores' highest."""
    placement, none = content.image.placement, np.zeros(0, int)
    chips = steps.get("chip", np.full(placement.machine.n_chips, -1))
    if "core" in steps:
        np.maximum.at(chips, placement.chip, steps["core"])
    return replace(blank, chips=chips, cores=steps.get("core", none), links=steps.get("link", none))


def _by_drops(content: ReportContent) -> list[Colouring]:
    run, machine = content.report.run, content.image.placement.machine
    if not (run and run.cycle_timing and run.cycle_timing.drops):
        return []
    chip_at = {(x, y): chip for chip, (x, y) in enumerate(machine.xy.tolist())}
    counts = np.zeros((machine.n_chips, N_LINKS + 1))  # the last is for routers and cores
    for drop in run.cycle_timing.drops:
        if (place := locate(drop.where)) and (place.x, place.y) in chip_at:
            counts[chip_at[place.x, place.y], -1 if place.link is None else place.link] += (
                drop.packets
            )
    return [drop_colouring(counts)]


def drop_colouring(counts: np.ndarray) -> Colouring:
    """From the packets that each chip dropped for each link, and last for its cores."""
    chips = counts.sum(axis=1)
    tops = np.unique(np.ceil(chips.max() * np.arange(1, len(_DROPS) + 1) / len(_DROPS)))
    legend = [
        (c, f"≤ {top:,.0f} dropped") for c, top in zip(_DROPS[-len(tops) :], tops, strict=True)
    ]
    chip, link = (
        np.where(n > 0, np.searchsorted(tops, n), -1) for n in (chips, counts[:, :-1].ravel())
    )
    caption = "The packets that each chip dropped in this run, and the links that they were for."
    return Colouring("drops", "Drops", caption, legend, chip, links=link)


def share_steps(shares: np.ndarray) -> tuple[list[tuple[str, str]], np.ndarray]:
    """Even steps up to a round number, so that light loads still differ. Zero has no colour."""
    most = shares.max(initial=0)
    step = next((top for top in _TOPS if 0 < most <= top), 1) / len(_SCALE)
    legend = [(colour, f"≤ {100 * step * (i + 1):.3g}%") for i, colour in enumerate(_SCALE)]
    index = np.minimum(np.ceil(shares / step * (1 - 1e-9)) - 1, len(_SCALE)).astype(int)
    return legend + [(_OVER, "over 100%")] * bool(most > 1), index


def _by_subnetwork(content: ReportContent) -> Colouring:
    image = content.image
    placement, program = image.placement, image.program
    segment, core, size = program.pieces()
    labels = image.neurons.populations.label[program.segments.population[segment]]
    held: list[Counter[str]] = [Counter() for _ in placement.chip]
    for number, label, amount in zip(core.tolist(), labels.tolist(), size.tolist(), strict=True):
        held[number][subnetwork_of(image.host.labels[label])] += amount
    owners = [counts.most_common(1)[0][0] for counts in held]
    ranked = [name for name, _ in Counter(owners).most_common()]
    rank = {name: i for i, name in enumerate(ranked[: len(_CATEGORIES)])}
    legend = [(_CATEGORIES[i], printable(name)) for name, i in rank.items()]
    if others := len(ranked) - len(rank):
        legend.append((_OTHERS, f"{others:,} more"))
    cores = np.array([rank.get(name, len(rank)) for name in owners], int)
    votes = np.zeros((placement.machine.n_chips, len(rank) + 1), int)
    np.add.at(votes, (placement.chip, cores), 1)
    chips = np.where(votes.any(axis=1), votes.argmax(axis=1), -1)
    caption = "Each core or chip has the colour of the subnetwork that it holds most of."
    return Colouring("subnetworks", "Subnetwork", caption, legend, chips, cores)
