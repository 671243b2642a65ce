"""Heuristics for the quadratic assignment problem. Numba loads when a search is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qap_heuristics.budget import Budget as Budget
    from qap_heuristics.distances import Grid as Grid
    from qap_heuristics.distances import Order as Order
    from qap_heuristics.distances import Ring as Ring
    from qap_heuristics.distances import Sites as Sites
    from qap_heuristics.distances import Tree as Tree
    from qap_heuristics.heuristic import Heuristic as Heuristic
    from qap_heuristics.instance import Instance as Instance
    from qap_heuristics.metrics import record as record
    from qap_heuristics.registry import heuristic_class as heuristic_class
    from qap_heuristics.scipy_compat import quadratic_assignment as quadratic_assignment
    from qap_heuristics.solution import Solution as Solution
    from qap_heuristics.solution import TracePoint as TracePoint
    from qap_heuristics.solver import solve as solve
    from qap_heuristics.swap_kernel import SwapKernel as SwapKernel

_HOMES = {
    "budget": ("Budget",),
    "distances": ("Grid", "Order", "Ring", "Sites", "Tree"),
    "heuristic": ("Heuristic",),
    "instance": ("Instance",),
    "metrics": ("record",),
    "registry": ("heuristic_class",),
    "scipy_compat": ("quadratic_assignment",),
    "solution": ("Solution", "TracePoint"),
    "solver": ("solve",),
    "swap_kernel": ("SwapKernel",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
