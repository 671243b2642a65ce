"""An `Instance` as bytes, without loss: for the store, and for one that was given in Python."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from qap_heuristics.distances import Grid, Order, Ring, Sites, Tree
from qap_heuristics.forms import Form, is_sparse
from qap_heuristics.forms.linear import LinearCosts
from qap_heuristics.instance import Instance
from qap_runner.errors import InputError

SUFFIX = ".instance"
_CSR = ("data", "indices", "indptr")
_BY_TYPE = ("table", "row_type", "column_type")


def read_packed(path: Path) -> Instance:
    try:
        return unpack_instance(path.read_bytes())
    except Exception as error:  # NumPy, zipfile and zlib each have errors of their own
        raise InputError(
            f"{path}: not an instance as qap_runner.run writes them, or damaged ({error})"
        ) from None


def pack_instance(instance: Instance) -> bytes:
    """An .npz file, with each matrix in the form that it was given in."""
    arrays = _arrays("flow", instance.forms[0]) | _arrays("distance", instance.forms[1])
    if instance.linear_form is not None:
        arrays |= _arrays("linear", instance.linear_form)
    for name in ("pins", "types"):
        if getattr(instance, name) is not None:
            arrays[name] = getattr(instance, name)
    file = io.BytesIO()
    # Compressing a huge instance would take longer than many a sweep.
    (np.savez_compressed if instance.n <= 500 else np.savez)(file, **arrays)
    return file.getvalue()


def unpack_instance(blob: bytes) -> Instance:
    with np.load(io.BytesIO(blob), allow_pickle=False) as arrays:
        linear = _form("linear", arrays) if {"linear", "linear.table"} & set(arrays) else None
        instance = Instance(_form("flow", arrays), _form("distance", arrays), linear)
        if "types" in arrays:
            instance = instance.with_types(arrays["types"])
        return instance.with_pins(arrays["pins"]) if "pins" in arrays else instance


def _arrays(name: str, form: Form) -> dict[str, Any]:
    if isinstance(form, np.ndarray):
        return {name: form}
    if isinstance(form, LinearCosts):
        by_type = {f"{name}.{field}": getattr(form, field) for field in _BY_TYPE}
        return by_type | _arrays(f"{name}.listed", form.listed)
    fields = _CSR if is_sparse(form) else vars(form)
    return {f"{name}.{field}": getattr(form, field) for field in fields}


def _form(name: str, arrays: Any) -> Form:
    if name in arrays:
        return arrays[name]
    parts = {key[len(name) + 1 :]: arrays[key] for key in arrays if key.startswith(f"{name}.")}
    if "table" in parts:
        table, rows, columns = (parts[field] for field in _BY_TYPE)
        return LinearCosts(table, rows, columns, _form(f"{name}.listed", arrays))
    if "shape" in parts:
        return Grid(**parts)
    if "sizes" in parts:
        return Tree(**parts)
    if "stops" in parts:
        return Ring(int(parts["stops"]))
    if "ranks" in parts:
        return Order(int(parts["ranks"]))
    if "points" in parts:
        return Sites(parts["points"], str(parts["metric"]))
    from scipy.sparse import csr_array

    n = len(parts["indptr"]) - 1
    matrix = csr_array(tuple(parts[field] for field in _CSR), shape=(n, n))
    matrix.check_format()
    return matrix
