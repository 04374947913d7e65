"""Cycle timing: every packet through every router and link, clock by clock."""
