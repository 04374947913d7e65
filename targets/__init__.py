"""What a machine is."""

from spikeloom.targets.builtins import builtin_targets
from spikeloom.targets.loading import load_target
from spikeloom.targets.machine import Machine
from spikeloom.targets.target import Target

__all__ = ["Machine", "Target", "builtin_targets", "load_target"]
