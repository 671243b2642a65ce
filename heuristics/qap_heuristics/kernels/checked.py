"""The swap kernel's operations with their arguments checked, for code that users write.

Each works from Python, and as a method of `KernelType` in a user's compiled function.
"""

from functools import cache
from typing import Any

from numba import types
from numba.extending import (
    NativeValue,
    intrinsic,
    models,
    overload_attribute,
    overload_method,
    register_model,
    unbox,
)

from qap_heuristics.instance import Cost
from qap_heuristics.kernels import progress, random, swaps
from qap_heuristics.kernels.block import Block, unbox_address
from qap_heuristics.kernels.jit import Pointer, compiled, helper
from qap_heuristics.meter import BEST_AT, EVALUATIONS, LIMIT, BudgetSpent, Meter


class _Spent(BudgetSpent, Exception):
    """Numba raises only subclasses of Exception."""


def new_kernel(block: Block, meter: Meter) -> Block:
    """The block of `new_swaps`, with the meter's arrays, to which each evaluation is reported.

    has_looked: some swap has been evaluated since the last move.
    """
    return Block(
        swaps=block, counts=meter.counts, best=meter.best, best_cost=meter.best_cost, has_looked=0
    )


@helper
def _check(kernel: Block, i: int) -> None:
    if not 0 <= i < kernel.swaps.n:
        raise IndexError("a facility must be one of 0 to n - 1")


@helper
def _count(kernel: Block, evaluations: int) -> None:
    counts = kernel.counts
    if counts[EVALUATIONS] + evaluations > counts[LIMIT]:
        raise _Spent
    counts[EVALUATIONS] += evaluations


@helper
def _offer(kernel: Block, i: int, j: int, change: Cost) -> None:
    """Keep the solution that swapping `i` and `j` gives, if it is the best yet evaluated."""
    k, best = kernel.swaps, kernel.best
    if k.cost + change < kernel.best_cost[0]:
        kernel.best_cost[0], kernel.counts[BEST_AT] = k.cost + change, kernel.counts[EVALUATIONS]
        progress.copy(best, k.permutation, k.n)
        best[i], best[j] = best[j], best[i]


@compiled
def next_iteration(kernel: Block) -> bool:
    return progress.next_iteration(kernel.swaps.progress)


@compiled
def random_below(kernel: Block, count: int) -> int:
    if count < 1:
        raise ValueError("random_below needs a count of at least 1")
    return random.below(kernel.swaps.progress, count)


@compiled
def location(kernel: Block, i: int) -> int:
    _check(kernel, i)
    return int(kernel.swaps.permutation[i])


@compiled
def delta(kernel: Block, i: int, j: int) -> Cost:
    _check(kernel, i)
    _check(kernel, j)
    _count(kernel, 1)
    k, kernel.has_looked = kernel.swaps, 1
    change = 0 * k.cost if i == j else swaps.delta(k, min(i, j), max(i, j))
    _offer(kernel, i, j, change)
    return change


@compiled
def best_swap(kernel: Block) -> tuple[int, int]:
    k, kernel.has_looked = kernel.swaps, 1
    _count(kernel, max(k.n * (k.n - 1) // 2, 1))
    i, j, change = swaps.best_or_aspired(k, k.progress.best_cost)
    if i >= 0:
        _offer(kernel, i, j, change)
    return max(i, 0), max(j, 0)


@compiled
def swap(kernel: Block, i: int, j: int, tabu: int) -> None:
    _check(kernel, i)
    _check(kernel, j)
    _count(kernel, 1 - kernel.has_looked)
    k, kernel.has_looked = kernel.swaps, 0
    if i != j and tabu > 0:
        swaps.forbid(k, min(i, j), max(i, j), k.moves + 1 + min(tabu, progress.NEVER))
    swaps.swap(k, i, j)
    _offer(kernel, 0, 0, 0)


@compiled
def move_to(kernel: Block, target: Pointer) -> None:
    k = kernel.swaps
    if len(target) != k.n:
        raise ValueError("move_to needs a permutation of 0 to n - 1")
    for i in range(k.n):
        k.holder[i] = 0
    for i in range(k.n):
        if not 0 <= target[i] < k.n or k.holder[target[i]]:
            raise ValueError("move_to needs a permutation of 0 to n - 1")
        k.holder[target[i]] = 1
    _count(kernel, 1)
    kernel.has_looked = 0
    swaps.move_to(k, target)
    _offer(kernel, 0, 0, 0)


class KernelType(types.Type):
    """What Numba takes a `SwapKernel` for: the address of its block."""

    def __init__(self, block: Any) -> None:
        self.block = block
        super().__init__(f"SwapKernel({block.name})")


kernel_type = cache(KernelType)
register_model(KernelType)(models.OpaqueModel)


@unbox(KernelType)
def _unbox(kind: KernelType, obj: Any, c: Any) -> Any:
    return NativeValue(unbox_address(obj, c))


@intrinsic
def _block(typing: Any, kernel: Any) -> Any:
    return kernel.block(kernel), lambda context, builder, signature, args: args[0]


# Numba matches an overload to its implementation by their parameters' names and defaults.
for _name, _read in {
    "n": lambda k: _block(k).swaps.n,
    "cost": lambda k: _block(k).swaps.cost,
    "best_cost": lambda k: _block(k).swaps.progress.best_cost,
    "iterations": lambda k: _block(k).swaps.progress.iterations,
}.items():
    overload_attribute(KernelType, _name)((lambda read: lambda k: read)(_read))

for _name, _overload in {
    "next_iteration": lambda k: lambda k: next_iteration(_block(k)),
    "random_below": lambda k, count: lambda k, count: random_below(_block(k), count),
    "location": lambda k, i: lambda k, i: location(_block(k), i),
    "delta": lambda k, i, j: lambda k, i, j: delta(_block(k), i, j),
    "best_swap": lambda k: lambda k: best_swap(_block(k)),
    "swap": lambda k, i, j, tabu=0: lambda k, i, j, tabu=0: swap(_block(k), i, j, tabu),
    "move_to": lambda k, permutation: lambda k, permutation: move_to(_block(k), permutation),
}.items():
    overload_method(KernelType, _name)(_overload)
