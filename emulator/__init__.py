"""Engines that run a float graph or a fixed-point image."""
