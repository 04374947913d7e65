"""How often `verify` passes a mapping with a fault in it, and fails a sound one.

usage: python -m benchmarks.verdicts RESULTS.jsonl [SEEDS [FIRST_SEED]]

Each model and seed gives one sound mapping at 16 bits and one with each fault. No fault shows in
any count of packets, so only the probes can give it away. The same command resumes.
"""

import json
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import nengo
import numpy as np

from benchmarks.verdict_models import FAMILIES
from spikeloom.common.progress import silent
from spikeloom.jobs.inputs import random_spikes
from spikeloom.jobs.loading import Job, ModelChoice, load_job
from spikeloom.jobs.ports import playing
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.ir.cells import with_projections
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.targets import load_target
from spikeloom.verification.columns import watches_neurons
from spikeloom.verification.reference import FloatRuns, another_run
from spikeloom.verification.runs import Data, Protocol, run_on_chip
from spikeloom.verification.verdict import Criteria, judge

TICKS, TARGET = 1000, load_target({"core": {"max_neurons": 64}})
FILTER, MOVED = nengo.Lowpass(0.05), 0.25  # the latter is a share of a column's size
OTHER_RUNS = 3  # in float. A column is steady if none of them moves it that far
GAINS = {"connection lost": 0.0, "sign flipped": -1.0, "gain 20% off": 0.8}


def faulty_graphs(graph: Graph, rng: np.random.Generator) -> Iterator[tuple[str, Graph]]:
    edges = graph.edges

    def some(among: np.ndarray) -> np.ndarray:
        return edges.label == rng.choice(np.unique(edges.label[among]))

    def changed(**columns: np.ndarray) -> Graph:
        return replace(graph, edges=edges._replace(**columns))

    everywhere = np.ones(len(edges.label), bool)
    for fault, gain in GAINS.items():
        yield fault, changed(weight=edges.weight * np.where(some(everywhere), gain, 1))
    if edges.filter.any():
        yield "synapse dropped", changed(filter=edges.filter * ~some(edges.filter > 0))
    yield "delay", changed(delay=edges.delay + some(everywhere) * np.int32(rng.integers(5, 50)))


def faulty_projections(graph: Graph, rng: np.random.Generator) -> Iterator[tuple[str, Graph]]:
    changes: dict[str, Callable[[Any], dict[str, Any]]] = {
        "connection lost": lambda p: {
            "weight": 0 * p.weight,
            "rule": p.rule and p.rule._replace(potentiation=0),
        },
        "sign flipped": lambda p: {"receptor": 1 - p.receptor},
        "gain 20% off": lambda p: {"weight": 0.8 * p.weight},
        "delay": lambda p: {"delay": p.delay + np.uint16(rng.integers(5, 50))},
    }
    for fault, change in changes.items() if graph.projections else ():
        projections, number = list(graph.projections), rng.integers(len(graph.projections))
        projections[number] = replace(projections[number], **change(projections[number]))
        cells = with_projections(graph.cells, tuple(projections))
        yield fault, replace(graph, cells=cells, projections=tuple(projections))


def faulty_images(image: Image, rng: np.random.Generator) -> Iterator[tuple[str, Image]]:
    program = image.program
    sends, synapses, rows = program.sends, program.synapses, program.rows
    dead = np.repeat(rows.core == rng.choice(rows.core), rows.n_synapses)
    deaf = synapses._replace(weight=synapses.weight * ~dead)
    yield "dead core", replace(image, program=replace(program, synapses=deaf))

    # The packets of one core go where their neighbours should.
    cores, counts = np.unique(sends.core, return_counts=True)
    if (counts > 1).any():
        key, own = sends.key.copy(), sends.core == rng.choice(cores[counts > 1])
        key[own] = np.roll(key[own], 1)
        yield "wrong route", replace(image, program=replace(program, sends=sends._replace(key=key)))


def moves(graph: Graph, right: Data, first: Data, second: Data) -> np.ndarray:
    """For each column, the RMS distance between two runs over the RMS of the `right` one.

    All are filtered. The columns of a probe of neurons share one scale, and count as one.
    """
    found = []
    for of_neurons, *runs in zip(watches_neurons(graph), right, first, second, strict=False):
        dt = graph.dt * TICKS / len(runs[0])
        size, one, other = (FILTER.filt(1.0 * run.reshape(len(run), -1), dt=dt) for run in runs)
        apart, size = (np.mean(x**2, None if of_neurons else 0) for x in (one - other, size))
        found.append(np.sqrt(apart / np.maximum(size, 1e-300)))
    return np.hstack(found)


def trials(model: Any, seed: int) -> Iterator[dict[str, Any]]:
    choice, rng = ModelChoice(model, seed=seed), np.random.default_rng(seed)
    job = Job(model, seed, 1) if isinstance(model, Graph) else load_job(choice, TARGET, silent)
    graph = playing(job.graph, random_spikes(job.graph, TICKS, seed) if choice.is_nir else {})
    floats, image = FloatRuns(graph, Protocol(TICKS, job.run_seed)), map_graph(graph, TARGET)
    images = {"": image} | dict(() if graph.has_cells else faulty_images(image, rng))
    graphs = (faulty_projections if graph.has_cells else faulty_graphs)(graph, rng)
    images |= {fault: map_graph(changed, TARGET) for fault, changed in graphs}
    right, sound = floats.reference(1).data, ()
    others = [floats.run(another_run(graph, rng), silent, "") for _ in range(OTHER_RUNS)]
    is_steady = np.max([moves(graph, right, right, run) for run in others], axis=0) <= MOVED
    for fault, image in images.items():
        chip = run_on_chip(image, floats.protocol)
        sound = sound or chip.data
        verdict = judge(floats, chip, Criteria(classifiers=job.classifiers), silent)
        worst = max(verdict.probes, key=lambda probe: probe.ratio)
        moved = moves(graph, right, sound, chip.data)
        result = {"verdict": verdict.verdict, "ratio": worst.ratio, "measure": worst.measure}
        result |= {"moved": moved.max(), "moved if steady": moved[is_steady].max(initial=0)}
        yield {"fault": fault, **result}


def show(rows: list[dict[str, Any]]) -> None:
    def count(chosen: list[dict[str, Any]]) -> str:
        wrong = sum((row["verdict"] == "PASSED") == bool(row["fault"]) for row in chosen)
        return f"{wrong:,} of {len(chosen):,}"

    print("| Models | Sound, not passed | Move a steady column, passed | Move any, passed |")
    for family in *FAMILIES, "":
        own = [row for row in rows if family in (row["family"], "")]
        groups = [[row for row in own if not row["fault"]]]
        groups += [[row for row in own if row[key] > MOVED] for key in ("moved if steady", "moved")]
        print(f"| {family or 'All'} |", " | ".join(map(count, groups)), "|")
    print(dict(Counter(row["verdict"] for row in rows if not row["fault"])), "of the sound ones")


def main(path: Path, seeds: int = 12, first_seed: int = 0) -> None:
    rows = list(map(json.loads, path.read_text().splitlines())) if path.exists() else []
    done = {(row["model"], row["seed"]) for row in rows}
    for seed in range(first_seed, first_seed + seeds):
        for family, models in FAMILIES.items():
            for name in (name for name in models if (name, seed) not in done):
                known = {"family": family, "model": name, "seed": seed}
                found = [known | row for row in trials(models[name](seed), seed)]
                with path.open("a") as file:
                    file.writelines(json.dumps(row) + "\n" for row in found)
                rows += found
    show(rows)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
