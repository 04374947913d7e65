"""Kernels that a model brings for the host, where a rendered one would be too slow."""
