"""How often `verify` passes a mapping with a fault in it, and fails a sound one.

usage: python -m benchmarks.verdicts RESULTS.jsonl [SEEDS [FIRST_SEED]]

Each model and seed gives one sound mapping at 16 bits and one with each fault. No fault shows in
any count of packets, so only the probes can give it away. The same command resumes.
"""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import nengo
import numpy as np

from benchmarks.verdict_models import FAMILIES
from spikeloom.common.progress import silent
from spikeloom.jobs.inputs import random_spikes
from spikeloom.jobs.loading import ModelChoice, load_job
from spikeloom.jobs.ports import playing
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.targets import load_target
from spikeloom.verification.reference import FloatRuns
from spikeloom.verification.runs import Data, Protocol, run_on_chip
from spikeloom.verification.verdict import Criteria, judge

TICKS, TARGET = 1000, load_target({"core": {"max_neurons": 64}})
FILTER, MOVED = nengo.Lowpass(0.05), 0.1  # the latter is a share of a probe's range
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


def movement(in_float: Data, sound: Data, faulty: Data) -> dict[str, float]:
    """How far a fault moves the filtered value of any probe, as a share of that probe's range.

    `peak` is at the worst moment, beyond the sound mapping's own worst error.
    """
    moves = {"rms": 0.0, "peak": 0.0}
    for runs in zip(in_float, sound, faulty, strict=True):
        dt = 0.001 * TICKS / len(runs[0])
        right, good, bad = (FILTER.filt(run.reshape(len(run), -1), dt=dt) for run in runs)
        rms = np.sqrt(np.mean((bad - good) ** 2))
        peak = np.abs(bad - right).max() - np.abs(good - right).max()
        for name, move in ("rms", rms), ("peak", peak):
            moves[name] = max(moves[name], move / (np.ptp(right) or np.inf))
    return moves


def trials(model: Any, seed: int) -> Iterator[dict[str, Any]]:
    choice, rng = ModelChoice(model, seed=seed), np.random.default_rng(seed)
    job = load_job(choice, TARGET, silent)
    graph = playing(job.graph, random_spikes(job.graph, TICKS, seed) if choice.is_nir else {})
    floats, image = FloatRuns(graph, Protocol(TICKS, job.run_seed)), map_graph(graph, TARGET)
    images = {"": image} | dict(faulty_images(image, rng))
    images |= {fault: map_graph(changed, TARGET) for fault, changed in faulty_graphs(graph, rng)}
    sound: Data = ()
    for fault, image in images.items():
        chip = run_on_chip(image, floats.protocol)
        sound = sound or chip.data
        verdict = judge(floats, chip, Criteria(classifiers=job.classifiers), silent)
        worst = max(verdict.probes, key=lambda probe: probe.ratio)
        result = {"passed": verdict.passed, "ratio": worst.ratio, "measure": worst.measure}
        first, second = floats.reference(2).runs
        noise = max(movement(first, first, second).values())
        yield {"fault": fault, "noise": noise, **result, **movement(first, sound, chip.data)}


def show(rows: list[dict[str, Any]]) -> None:
    sound = [row for row in rows if not row["fault"]]
    faults = [row for row in rows if row["fault"] and max(row["rms"], row["peak"]) > MOVED]
    by_rms = [row for row in faults if row["rms"] > MOVED]
    steady = [row for row in faults if row["noise"] <= MOVED]
    print(f"{len(rows) - len(sound)} faulty mappings, of which {len(faults)} move a probe")
    for title, chosen, key in (
        ("Sound mappings failed", sound, "family"),
        ("Faults passed, of those over 10% in RMS", by_rms, "family"),
        ("Faults passed, of those over 10% in RMS or at their peak", faults, "family"),
        ("The same, by fault", faults, "fault"),
        ("The same, where a second float run moves no probe that far", steady, "family"),
    ):
        wrong = Counter(row[key] for row in chosen if row["passed"] == bool(row["fault"]))
        print(f"{title}: {wrong.total()} of {len(chosen)}")
        for name, count in Counter(row[key] for row in chosen).items():
            print(f"  {name}: {wrong[name]} of {count}")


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
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
