"""Matching two sparse graphs with no table of all pairs of nodes."""
