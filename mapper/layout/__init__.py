"""Placement, routing and routing tables, for a netlist with no neural concept in it."""
