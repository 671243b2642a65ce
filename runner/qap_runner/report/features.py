"""Numbers that describe each instance, for relating results to the kind of problem."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import MAX_SIZE, Form
from qap_runner.report.selection import family
from qap_runner.report.study import Study
from qap_runner.store import has_store, read_store

_OF_A_MATRIX = ("symmetric", "sparsity", "dominance")


def feature_rows(study: Study) -> Iterator[Sequence[Any]]:
    """A header, and a row for each instance. The matrices come from the stores."""
    sides = [f"{side}_{name}" for side in ("flow", "distance") for name in _OF_A_MATRIX]
    yield "instance", "family", "n", "reference", "reference_kind", *sides, "linear", "checksum"
    keys = {key[1]: key for key in study.stored}
    checksums = {name: study.stored[key].instance["checksum"] for name, key in keys.items()}
    found: dict[str, list[Any]] = {}
    for results in study.sources.values():
        if results.folder is not None and has_store(results.folder):
            with read_store(results.folder) as store:
                for checksum in store.checksums() & set(checksums.values()) - found.keys():
                    _, instance = store.instance(checksum)
                    features = [x for form in instance.forms for x in matrix_features(form)]
                    found[checksum] = [*features, instance.linear is not None]
    for name in study.instances:
        row, own = study.rows[keys[name]], found.get(checksums[name], [None] * (len(sides) + 1))
        yield name, family(name), row.n, row.reference, row.reference_kind, *own, checksums[name]


def matrix_features(form: Form) -> tuple[bool | None, float | None, float | None]:
    """Whether it is symmetric, its share of zeros, and its dominance.

    Dominance is 100 times the standard deviation of the n² entries (over n² - 1) by their mean.
    Computed distances past MAX_SIZE have too many entries to visit, and get None.
    """
    n = forms.size(form)
    if forms.is_sparse(form):
        symmetric, values = (form != form.T).nnz == 0, form.data.astype(float)
    elif n <= MAX_SIZE:
        table = forms.rows(form, slice(n))
        symmetric, values = bool((table == table.T).all()), table.astype(float).ravel()
    else:
        return None, None, None
    mean = float(values.sum()) / n**2
    squares = float(np.square(values - mean).sum()) + (n**2 - len(values)) * mean**2
    dominance = 100 * math.sqrt(squares / (n**2 - 1)) / abs(mean) if mean and n > 1 else None
    return symmetric, (n**2 - int(np.count_nonzero(values))) / n**2, dominance
