"""Seeded netlists of several kinds, as the content of a netlist file."""

import numpy as np


def _content(rng: np.random.Generator, n: int, nets: list, groups: list | None = None) -> dict:
    # Shuffled names, so that their order tells a placer nothing.
    name = [str(i) for i in rng.permutation(n)]
    return {
        "vertices_resources": {str(i): {"Cores": 1, "SDRAM": 1000} for i in range(n)},
        "nets": [[name[s], [name[t] for t in sinks], float(w)] for s, sinks, w in nets],
        "same_chip_constraints": [[name[v] for v in group] for group in groups or []],
    }


def sheet(n: int, seed: int = 0) -> dict:
    """A square sheet in which each vertex sends to four others nearby."""
    rng, side = np.random.default_rng(seed), round(n**0.5)
    xy = np.indices((side, side)).reshape(2, -1).T
    near = np.clip(np.rint(xy[:, None] + rng.normal(0, 3, (len(xy), 4, 2))), 0, side - 1)
    sinks = (near[..., 0] * side + near[..., 1]).astype(int)
    return _content(rng, len(xy), [(v, row, 1) for v, row in enumerate(sinks)])


def clustered(n: int, seed: int = 0) -> dict:
    """A ring of modules of 50 vertices: most nets stay inside, some go nearby, a few anywhere."""
    rng, nets = np.random.default_rng(seed), []
    for source in range(n):
        for reach in rng.choice([0, 4, n // 50], 2, p=[0.8, 0.18, 0.02]):
            module = source // 50 + rng.integers(-reach, reach + 1)
            sinks = (module * 50 + rng.integers(50, size=rng.integers(1, 6))) % n
            nets.append((source, sinks, rng.choice([1, 16, 64])))
    return _content(rng, n, nets)


def layered(n: int, seed: int = 0) -> dict:
    """Populations of 4 to 40 vertices, each vertex sending to all of two later populations."""
    rng = np.random.default_rng(seed)
    ends = np.cumsum(rng.integers(4, 41, n))
    populations = np.split(np.arange(n), ends[ends < n])
    nets = []
    for i, population in enumerate(populations):
        later = (i + rng.choice(np.arange(1, 6), 2, replace=False)) % len(populations)
        sinks = np.concatenate([populations[j] for j in later])
        nets += [(source, sinks, rng.uniform(10, 100)) for source in population]
    return _content(rng, n, nets)


def teams(n: int, seed: int = 0) -> dict:
    """Same-chip teams of up to 16 vertices, each sending many small nets to a few other teams."""
    rng = np.random.default_rng(seed)
    ends = np.cumsum(rng.choice([1, 1, 1, 1, 2, 3, 4, 8, 12, 16], n))
    groups = np.split(np.arange(n), ends[ends < n])
    nets = []
    for i, group in enumerate(groups):
        partners = (i + np.rint(rng.standard_t(2, 5) * 8).astype(int)) % len(groups)
        for source in np.repeat(group, 8):
            sinks = np.concatenate([groups[j] for j in rng.choice(partners, rng.integers(1, 4))])
            nets.append((source, sinks, rng.choice([1, 4, 16])))
    return _content(rng, n, nets, groups)


KINDS = {"sheet": sheet, "clustered": clustered, "layered": layered, "teams": teams}
