"""The arithmetic of the cores, in exact integers."""
