"""Which constraints of a model a layout breaks, and which of them no layout can keep."""

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.matrices.forbidden import Conflict, allowed_near
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.names import in_words


def broken(model: Model, layout: Layout) -> list[str]:
    """Each constraint that the layout does not keep, in words."""
    found = [_pin_text(model, i) for i, at in model.pins.items() if layout[i] != at]
    pairs = (
        (model.facilities[i], model.locations[int(layout[i])]) for i in model.at_forbidden(layout)
    )
    return found + [f"the ban on {name!r} at {place!r}" for name, place in pairs]


def refuse_conflicts(model: Model) -> None:
    """ValueError, with the facilities and the pins at fault, if they leave no assignment."""
    if model.forbidden is None:
        return
    names, places = model.facilities, model.locations
    for i, at in model.pins.items():
        if model.forbidden[i, at]:
            raise ValueError(f"{names[i]!r} is pinned to {places[at]!r}, where linear forbids it")
    barred = padded(model.forbidden, max(model.shape))
    barred[list(model.pins)] = barred[:, list(model.pins.values())] = True
    barred[list(model.pins), list(model.pins.values())] = False
    try:
        allowed_near(barred)
    except Conflict as conflict:
        who = [i for i in conflict.facilities if i < names.count]
        left = [at for at in conflict.locations if at < places.count]
        wanted = np.flatnonzero(~model.forbidden[who].all(axis=0))
        pins = [_pin_text(model, i) for i, at in model.pins.items() if at in wanted]
        cause = f"every location is forbidden to {names.listed(who)}"
        if left:
            cause = (
                f"{names.listed(who)} may only go to {places.listed(left)}, which is "
                f"{len(who):,} facilities for {len(left):,} location{'s' * (len(left) > 1)}"
            )
        given = f"with {in_words(pins)}, " if pins else ""
        raise ValueError(f"{given}no assignment is allowed: {cause}") from None


def padded(table: NDArray, n: int) -> NDArray:
    """A square copy, filled up with zeros."""
    larger = np.zeros((n, n), table.dtype)
    larger[: table.shape[0], : table.shape[1]] = table
    return larger


def _pin_text(model: Model, facility: int) -> str:
    written = f"{model.facilities[facility]}={model.locations[model.pins[facility]]}"
    return f"the pin {written!r}"
