"""Cells as text, whatever file they came from, before anything is made of them."""
