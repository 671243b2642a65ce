"""Compiled searches by insertions and reversals."""
