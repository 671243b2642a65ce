"""Compiled parts of graph matching, on lists of neighbours."""
