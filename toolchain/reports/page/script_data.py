"""What the page's script needs to draw the machine, open a chip and search: lists of numbers."""

from collections import defaultdict
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.messages import count, printable
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.routing_tables import CORE_BIT
from spikeloom.reports.colourings import colourings
from spikeloom.reports.content import ReportContent
from spikeloom.reports.limits import IN_RUN, PLANNED
from spikeloom.reports.mesh import draw_mesh
from spikeloom.reports.phrases import figure, percent, sentence
from spikeloom.reports.table import Table
from spikeloom.results.places import locate
from spikeloom.results.usage import Usage, sdram_use
from spikeloom.targets.geometry import LINK_NAMES


def script_data(content: ReportContent, faults: Table) -> dict[str, Any]:
    """Chips, cores, trees and labels refer to one another by their places in their lists."""
    image, machine = content.image, content.image.placement.machine
    drawing, ways = asdict(draw_mesh(image)), colourings(content)
    tree_of_send, trees = _trees(content)
    numbers, labels = _labels(image, tree_of_send)
    lanes = drawing.pop("lanes")
    coloured = (np.flatnonzero(colouring.links >= 0) for colouring in ways)
    used = np.unique(np.concatenate([content.trees.links, *coloured])).tolist()
    return {
        "drawing": drawing | {"lanes": {link: lanes[link] for link in used}},
        "colourings": [asdict(colouring) for colouring in ways],
        "linkNames": [name.upper() for name in LINK_NAMES],
        "usage": {
            when: {name: _usage(usage) for name, usage in found.items()}
            for when, found in ((PLANNED, content.planned), (IN_RUN, content.in_run))
        },
        "notes": _notes(content, faults),
        "chips": {
            "xy": machine.xy,
            "board": machine.board,
            "neighbour": machine.neighbour,
            "usable": [np.flatnonzero(cores) for cores in machine.usable_cores],
            "storedInputs": sdram_use(image, content.plan.host)[1],
        },
        "cores": _cores(content, numbers),
        "routers": _routers(image),
        "trees": trees,
        "labels": labels,
    }


def _usage(usage: Usage) -> dict[str, Any]:
    """As text, so that a panel rounds as the tables do. Only places in use have any."""
    limits = np.broadcast_to(usage.limit, usage.used.shape)
    places = np.flatnonzero((usage.used > 0) | (usage.of == "core"))
    columns = (array[places].tolist() for array in (usage.used, limits, usage.shares))
    texts = {
        place: (figure(used), figure(limit), percent(share), share > 1)
        for place, used, limit, share in zip(places.tolist(), *columns, strict=True)
    }
    return {"resource": usage.resource, "of": usage.of, "at": texts}


def _notes(content: ReportContent, faults: Table) -> dict[str, list[tuple[str, str]]]:
    """By "x,y": the kind and the text of what else the report says of that chip or its parts."""
    mapping, run = content.report.mapping, content.report.run
    assert mapping is not None
    found = [("fault", str(where), str(fault)) for where, fault in faults.rows]
    if run and (timing := run.cycle_timing):
        found += [
            ("loss", d.where, f"{count(d.packets, 'packet')} dropped ({d.cause})")
            for d in timing.drops
        ]
        found += [
            ("loss", at, f"{count(n, 'packet')} late") for at, n in timing.late_by_core.items()
        ]
    if run:
        overruns = run.overrun_ticks_by_core.items()
        found += [("loss", at, f"overran in {count(n, 'tick')}") for at, n in overruns]
    found += [
        (
            "host",
            x.where,
            f"{figure(x.used)} of {figure(x.limit)} {x.resource} ({percent(x.share)}), {when}",
        )
        for when, part in ((PLANNED, mapping), (IN_RUN, run))
        for x in (part.host_paths if part else [])
    ]
    notes = defaultdict(list)
    for kind, where, text in found:
        if place := locate(where):
            part = place.name.partition("chip (")[0].removesuffix(" of ") or "this chip"
            notes[f"{place.x},{place.y}"].append((kind, sentence(f"{part}: {text}")))
    return notes


def _cores(content: ReportContent, label_numbers: dict[str, int]) -> dict[str, Any]:
    placement, details = content.image.placement, content.report.core_details
    by_place = np.lexsort((placement.number, placement.chip))  # the order of the details
    details = [details[i] for i in np.argsort(by_place)]
    return {
        "chip": placement.chip,
        "number": placement.number,
        "holds": [[(label_numbers[k], n) for k, n in core.holds.items()] for core in details],
        **{use: [getattr(core, use) for core in details] for use in ("cycles", "dtcm", "sdram")},
    }


def _routers(image: Image) -> dict[str, Any]:
    """Masks and routes repeat, so entries name them by number."""
    tables = image.placement.tables
    masks, mask = np.unique(tables.mask, return_inverse=True)
    routes, route = np.unique(tables.route, axis=0, return_inverse=True)
    bits = np.unpackbits(routes.astype("<u8").view(np.uint8), axis=1, bitorder="little")
    return {
        "start": tables.start,
        "key": tables.key,
        "mask": mask,
        "route": route.ravel(),
        "masks": masks,
        "routes": [(np.flatnonzero(r[:CORE_BIT]), np.flatnonzero(r[CORE_BIT:])) for r in bits],
    }


def _trees(content: ReportContent) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
    """Each send's tree; and each tree's links and the chips that it delivers to.

    Sends from one core that go the same way to the same cores share a tree.
    """
    ways, image = content.trees, content.image
    numbers: dict[tuple[int, bytes, bytes], int] = {}
    trees: list[tuple[np.ndarray, np.ndarray]] = []
    tree_of_send = []
    for source, hops, ends in zip(
        image.program.sends.core.tolist(),
        pairwise(ways.link_start.tolist()),
        pairwise(ways.core_start.tolist()),
        strict=True,
    ):
        links, cores = ways.links[slice(*hops)], ways.cores[slice(*ends)]
        tree = numbers.setdefault((source, links.tobytes(), cores.tobytes()), len(numbers))
        if tree == len(trees):
            trees.append((links, np.unique(image.placement.chip[cores[cores >= 0]])))
        tree_of_send.append(tree)
    return np.array(tree_of_send, np.int64), trees


def _labels(image: Image, tree_of_send: np.ndarray) -> tuple[dict[str, int], dict[str, Any]]:
    """Each label on the machine with its cores and trees, and its number in those lists.

    A population lives on its cores and has the trees of what it sends. A connection lives where it
    is received, and has the trees that feed it.
    """
    program, populations = image.program, image.neurons.populations
    segments, rows = program.segments, program.rows
    segment, core, _ = program.pieces()
    segment_label = populations.label[segments.population]
    cores = _group([segment_label[segment], rows.label], [core, rows.core])
    trees = _group(
        [populations.label[image.senders()], rows.label[program.subscriptions.row]],
        [tree_of_send, tree_of_send[program.subscription_sends()]],
    )
    names = [image.host.labels[label] for label in cores]
    return {name: number for number, name in enumerate(names)}, {
        "name": [printable(name) for name in names],
        "cores": list(cores.values()),
        "trees": [trees[label] for label in cores],
    }


def _group(keys: list[np.ndarray], values: list[np.ndarray]) -> dict[int, list[int]]:
    """The distinct values of each key."""
    pairs = np.unique(ragged.join(keys, np.int64) << 32 | ragged.join(values, np.int64))
    groups = defaultdict(list)
    for pair in pairs.tolist():
        groups[pair >> 32].append(pair & 0xFFFFFFFF)
    return groups
