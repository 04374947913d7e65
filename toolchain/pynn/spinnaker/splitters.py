"""sPyNNaker's splitters share a population's work among cores. Here the mapper does that."""

from typing import Any


class Splitter:
    """Stands for any of them, and changes nothing."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        pass


def __getattr__(name: str) -> type[Splitter]:
    if not name.startswith("Splitter"):
        raise AttributeError(name)
    return Splitter
