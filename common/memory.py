"""How much this computer can hold."""

import os

_USUAL = 2**34  # where the system does not say


def total_memory() -> int:
    """In bytes."""
    if not hasattr(os, "sysconf"):
        return _USUAL
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
