"""Nodes that may be matched only within their type."""

import numpy as np

from qap_heuristics.instance import Instance, Matrix, Permutation


def types_of(instance: Instance) -> Matrix:
    """A row for each side, numbered from 0. Each pin is a type of its own."""
    given, pins = instance.types, instance.pins
    types = np.zeros((2, instance.n), np.int64) if given is None else given.copy()
    if pins is not None:
        held = np.flatnonzero(pins >= 0)
        types[0, held] = types[1, pins[held]] = types.max() + 1 + np.arange(len(held))
    numbered: Matrix = np.unique(types, return_inverse=True)[1].reshape(2, -1)
    return numbered


def within_types(types: Matrix, permutation: Permutation) -> Permutation:
    """Nodes that are at a place of another type share out those places anew."""
    strays, repaired = np.flatnonzero(types[0] != types[1, permutation]), permutation.copy()
    places = permutation[strays][np.argsort(types[1, permutation[strays]], kind="stable")]
    repaired[strays[np.argsort(types[0, strays], kind="stable")]] = places
    return repaired


def shortfall(own: Matrix, other: Matrix) -> Matrix:
    """The types, with repeats, that `own` needs more of to have as many of each as `other`."""
    count = max(own.max(), other.max()) + 1
    lack = np.bincount(other, minlength=count) - np.bincount(own, minlength=count)
    return np.repeat(np.arange(count), np.maximum(lack, 0))
