"""One file for each neuron model. `model.py` says what they are made of.

A file's COSTS and SPIKE_COSTS name the figures that it adds to a target's `costs`, with the cycles
that `python -m benchmarks.neuron_cycles` counts on its loop.
"""

import pkgutil
from importlib import import_module


def figures(table: str) -> dict[str, float]:
    """All the files' COSTS or SPIKE_COSTS."""
    names = (found.name for found in pkgutil.iter_modules(__path__) if not found.ispkg)
    files = (import_module(f"{__name__}.{name}") for name in names)
    return {name: cycles for file in files for name, cycles in getattr(file, table, {}).items()}
