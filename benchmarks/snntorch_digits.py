"""Train a convolutional network in snnTorch, and note what snnTorch and NeuroBench make of it.

usage: python benchmarks/snntorch_digits.py MNIST.npz FOLDER

It needs torch, snntorch, nirtorch and neurobench, and nothing of Spikeloom. It writes the network,
the test digits, some training digits and its own results, which benchmarks/evaluation.py reads.
"""

import json
import sys
import time
from pathlib import Path

import nir
import numpy as np
import snntorch as snn
import torch
from neurobench.benchmarks import Benchmark
from neurobench.metrics.workload import ActivationSparsity, SynapticOperations
from neurobench.models import SNNTorchModel
from snntorch import utils
from snntorch.export_nir import export_to_nir
from torch import nn

STEPS, TRAINING_STEPS, BATCHES, BATCH = 25, 10, 400, 64
COUNTED = 200  # digits, since NeuroBench is slow


def layer(*shape, **options):
    return snn.Leaky(
        beta=torch.full(shape, 0.9),
        threshold=torch.ones(shape),
        reset_mechanism="zero",
        init_hidden=True,
        **options,
    )


def build():
    return nn.Sequential(
        *(nn.Conv2d(1, 8, 5, stride=2), layer(8, 12, 12)),
        *(nn.Conv2d(8, 16, 5), layer(16, 8, 8), nn.AvgPool2d(2)),
        *(nn.Flatten(), nn.Linear(256, 10), layer(10, output=True)),
    )


def counts(network, digits, steps):
    utils.reset(network)
    return sum(network(digits)[0] for _ in range(steps))


def train(network, digits, labels):
    optimiser = torch.optim.Adam(network.parameters(), 3e-3)
    for chosen in torch.randperm(len(labels)).split(BATCH)[:BATCHES]:
        optimiser.zero_grad()
        found = counts(network, digits[chosen], TRAINING_STEPS)
        nn.functional.cross_entropy(found, labels[chosen]).backward()
        optimiser.step()


def neurobench(network, digits, labels):
    held = digits[:COUNTED, None].expand(-1, STEPS, -1, -1, -1)
    data = torch.utils.data.DataLoader(list(zip(held, labels, strict=False)), 50)
    metrics = [], [SynapticOperations, ActivationSparsity]
    return Benchmark(SNNTorchModel(network), data, [], [], metrics).run(quiet=True)


def main(mnist, folder):
    folder.mkdir(exist_ok=True)
    with np.load(mnist) as file:
        (seen, taught), (digits, labels) = (
            (torch.tensor(file[f"{p}_x"][:, None] / np.float32(255)), torch.tensor(file[f"{p}_y"]))
            for p in ("train", "test")
        )
    np.savez(folder / "test.npz", inputs=digits, labels=labels)
    np.savez(folder / "train.npz", inputs=seen[:400], labels=taught[:400])
    torch.manual_seed(0)
    network, weights = build(), folder / "weights.pt"
    if not weights.exists():
        train(network, seen, taught.long())
        torch.save(dict(network.named_parameters()), weights)
    network.load_state_dict(torch.load(weights), strict=False)
    with torch.no_grad():
        start = time.perf_counter(), time.process_time()
        classes = torch.cat([counts(network, some, STEPS).argmax(1) for some in digits.split(100)])
        seconds = time.perf_counter() - start[0], time.process_time() - start[1]
        results = {"classes": classes.tolist(), "seconds": seconds, "counted": COUNTED}
        results |= neurobench(network, digits, labels)
    (folder / "snntorch.json").write_text(json.dumps(results))
    print(f"{(classes == labels).float().mean():.2%} in {seconds[0]:.1f} s")
    nir.write(
        folder / "digits.nir", export_to_nir(build_with(network), digits[:1], ignore_dims=[0])
    )


def build_with(trained):
    """The exporter is upset by the state that a run leaves in the layers."""
    fresh = build()
    fresh.load_state_dict(dict(trained.named_parameters()), strict=False)
    return fresh


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
