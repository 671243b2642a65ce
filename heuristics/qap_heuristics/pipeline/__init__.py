"""Solving one problem: a `Model` is reduced, proven or searched, and restored to its own terms."""
