"""The fixed-point engine: runs an image, and nothing else, in exact integers."""

from spikeloom.emulator.fixed.engine import FixedEngine

__all__ = ["FixedEngine"]
