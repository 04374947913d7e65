"""Accuracy over MNIST's 10,000 test digits, in float and on the machine.

usage: evaluation.py snntorch FOLDER         beside what benchmarks/snntorch_digits.py wrote there
       evaluation.py spaun MNIST.npz FOLDER  Spaun's visual layers. The same command resumes
"""

import json
import sys
import time
from pathlib import Path

import nengo
import numpy as np

import spikeloom
from spikeloom.models.spaun.vision import add_trained_layers

SNNTORCH = {"dt": 1e-4, "tick": 1e-3, "time": 25e-4, "weight_bits": 8}  # its exporter's step


def snntorch(folder: str) -> None:
    theirs = json.loads(Path(folder, "snntorch.json").read_text())
    model, test = Path(folder, "digits.nir"), Path(folder, "test.npz")
    digits, labels = np.load(test)["inputs"], np.load(test)["labels"]
    start = time.process_time()
    result = spikeloom.evaluate(model, test, **SNNTORCH)
    seconds = time.process_time() - start
    print(result)
    print(f"{seconds:.1f} s of CPU time: {seconds / theirs['seconds'][1]:.2f} times snnTorch's")
    print(f"snnTorch's accuracy is {np.mean(labels == theirs['classes']):.2%}.")
    same = spikeloom.evaluate(model, (digits, theirs["classes"]), **SNNTORCH).float_accuracy
    print(f"Float decides as snnTorch does on {same:.2%}.")
    n = theirs["counted"]
    ours = spikeloom.evaluate(model, (digits[:n], labels[:n]), **SNNTORCH)
    counts = ours.effective_macs, ours.effective_acs, ours.dense_operations
    print("NeuroBench:", *theirs["SynapticOperations"].values(), theirs["ActivationSparsity"])
    print("Spikeloom: ", *counts, ours.activation_sparsity)


def spaun(mnist: str, folder: str) -> None:
    with nengo.Network("Spaun's visual layers", seed=0) as network:
        _, evidence = add_trained_layers(nengo.Node(np.zeros(784)))
        nengo.Probe(evidence, synapse=0.015)  # all the symbols compete, and not only the digits
    data = np.load(mnist)["test_x"] / np.float32(255), np.load(mnist)["test_y"]
    print(spikeloom.evaluate(network, data, time=0.08, output=folder))


if __name__ == "__main__":
    parts = {"snntorch": snntorch, "spaun": spaun}
    if len(sys.argv) < 3 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*sys.argv[2:])
