"""Placement, routing and routing tables, for plain netlists with no neural concept in them."""

from spikeloom.mapper.layout.netlist import Layout, Netlist
from spikeloom.mapper.layout.pipeline import place_and_route

__all__ = ["Layout", "Netlist", "place_and_route"]
