"""The float engine: Nengo's equations on flat arrays."""

from spikeloom.emulator.floating.engine import FloatEngine

__all__ = ["FloatEngine"]
