"""`A X B^T` for dense A and B and an X that is half hard, far faster than `products.py` makes it.

Few entries of such an X matter, so `Y = X B^T` adds up a few columns of B for each row. `A Y` is
then made in 16-bit integers, which are twice as fast as floats and exact on every processor.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block, aligned, constant, round_up, shifted
from qap_heuristics.kernels.jit import Pointer, helper
from qap_heuristics.kernels.relaxed.floats import filled
from qap_heuristics.kernels.relaxed.products import STRIP, width_of
from qap_heuristics.kernels.vector import (
    LANES,
    Vector,
    column_product,
    lanes_above,
    least,
    load,
    minimum,
    pop_lowest,
    spread,
    store,
)

# Entries under this share of their row's greatest are left out.
_FAINT = 1 / 32
_MOST_LEVELS = 2047
_WORDS, _FLOATS = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.FloatType(), LANES)


def new_hard_gradient(terms: tuple[tuple[Matrix, Matrix], ...]) -> Block:
    """The sum over `terms`, which are put side by side. They must share their greatest sizes."""
    n, count = len(terms[0][0]), len(terms)
    rows, width = round_up(n, 4), width_of(n)
    levels = min(math.isqrt(2**29 // (count * n)), _MOST_LEVELS)
    a_step, b_step = (float(np.abs(matrix).max() or 1) / levels for matrix in terms[0])
    left, right = np.zeros((rows, count, rows)), np.zeros((count, n, width))
    for k, (a, b) in enumerate(terms):
        left[:n, k, :n], right[k, :, :n] = np.rint(a / a_step), b.T / b_step
    pairs = aligned(count * rows * width // 2, np.int32)
    return Block(
        n=n,
        terms=count,
        rows=rows,
        width=width,
        unit=a_step * b_step,
        left=constant(left, np.int16),
        right=constant(right, np.float32),
        pairs=pairs,
        halves=pairs.view(np.int16),
        sums=aligned(2 * count * width, np.float32),
        places=np.zeros(n, np.int64),
    )


@intrinsic
def _paired(typing: Any, low: Any, high: Any) -> Any:
    """Both cut to whole numbers, as the two halves of each 32-bit lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, second = (builder.fptosi(value, _WORDS) for value in args)
        first = builder.and_(first, _WORDS([0xFFFF] * LANES))
        return builder.or_(first, builder.shl(second, _WORDS([16] * LANES)))

    return Vector(types.int32)(low, high), generate


@intrinsic
def _as_floats(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sitofp(args[0], _FLOATS)

    return Vector(types.float32)(value), generate


@helper
def _row_of_y(state: Block, row: Pointer, sums: Pointer) -> None:
    """For each term in turn."""
    n, width, places, count = state.n, state.width, state.places, 0
    negated = filled(0)
    for at in range(0, n, LANES):
        negated = minimum(negated, filled(0) - load(row, at))
    faint = np.float32(-_FAINT) * least(negated)
    for first in range(0, n, STRIP):
        strong = 0
        for at in range(0, STRIP, LANES):
            strong |= lanes_above(load(row, first + at), faint) << at
        while strong != 0:
            lane, strong = pop_lowest(strong)
            places[count] = first + lane
            count += 1
    for term in range(state.terms):
        for first in range(0, n, STRIP):
            right = shifted(state.right, term * n * width + first)
            a = b = c = d = filled(0)
            for k in range(count):
                weight, at = spread(row, places[k]), places[k] * width
                a += weight * load(right, at)
                b += weight * load(right, at + LANES)
                c += weight * load(right, at + 2 * LANES)
                d += weight * load(right, at + 3 * LANES)
            at = term * width + first
            store(sums, at, a)
            store(sums, at + LANES, b)
            store(sums, at + 2 * LANES, c)
            store(sums, at + 3 * LANES, d)


@helper
def hard_gradient(state: Block, x: Pointer, gradient: Pointer, stride: int) -> None:
    """Both are planes. Y is kept in strips of 16 columns, as `column_product` reads them."""
    n, width, depth = state.n, state.width, state.terms * state.rows
    even, odd = state.sums, shifted(state.sums, state.terms * width)
    for j in range(0, n, 2):
        _row_of_y(state, shifted(x, j * stride), even)
        _row_of_y(state, shifted(x, (j + 1) * stride), odd)
        for term in range(state.terms):
            for column in range(0, n, LANES):
                at = term * width + column
                place = (column * depth + (term * state.rows + j) * LANES) // 2
                store(state.pairs, place, _paired(load(even, at), load(odd, at)))
    unit = filled(state.unit)
    for column in range(0, n, LANES):
        strip = shifted(state.halves, column * depth)
        for i in range(0, n, 4):
            first = shifted(state.left, i * depth)
            second, third = shifted(first, depth), shifted(first, 2 * depth)
            fourth = shifted(first, 3 * depth)
            a, b = column_product(strip, first, 0), column_product(strip, second, 0)
            c, d = column_product(strip, third, 0), column_product(strip, fourth, 0)
            for k in range(2, depth, 2):
                a += column_product(strip, first, k)
                b += column_product(strip, second, k)
                c += column_product(strip, third, k)
                d += column_product(strip, fourth, k)
            at = i * stride + column
            store(gradient, at, unit * _as_floats(a))
            store(gradient, at + stride, unit * _as_floats(b))
            store(gradient, at + 2 * stride, unit * _as_floats(c))
            store(gradient, at + 3 * stride, unit * _as_floats(d))
