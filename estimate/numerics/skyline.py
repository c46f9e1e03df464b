"""Symmetric matrices whose rows start at different columns: LDLᵀ, its solves, and part of its inverse.

The cost is that of the entries within the skyline. There is no pivoting, and a pivot may be negative.
"""

from typing import NamedTuple, cast

import numpy as np

from estimate.common.arrays import FloatArray, IntArray
from estimate.numerics.jit import lean


class Skyline(NamedTuple):
    """Where each entry of such a matrix is kept in one flat array."""

    row: IntArray  # entry (i, j), with j ≤ i, is kept at row[i] + j
    start: IntArray  # of each column's part of `below`
    below: IntArray  # the rows under the diagonal that each column has, in order
    size: int


def unsigned(positions: IntArray) -> IntArray:
    """Positions as unsigned integers.

    Numba tests a signed one at each use, in case it counts from the end.
    """
    return cast(IntArray, positions.astype(np.uint32))


def skyline(first: IntArray) -> Skyline:
    """The layout of a matrix whose rows start at the columns in `first`."""
    lengths = np.arange(len(first)) - first
    row = np.cumsum(lengths + 1) - 1 - np.arange(len(first))
    rows = np.repeat(np.arange(len(first)), lengths)
    columns = np.arange(len(rows)) - np.repeat(np.cumsum(lengths) - lengths - first, lengths)
    start = np.append(0, np.cumsum(np.bincount(columns, minlength=len(first))))
    below = rows[np.argsort(columns, kind="stable")]
    return Skyline(unsigned(row), unsigned(start), unsigned(below), int(lengths.sum()) + len(first))


@lean
def factor(shape: Skyline, matrix: FloatArray) -> int:
    """Overwrite the matrix with its factors L and D.

    Return the number of negative pivots, or −1 if one is zero or not finite.
    """
    row, start, below, _ = shape
    negative = 0
    for j in range(len(row)):
        pivot = matrix[row[j] + j]
        if not 0.0 < abs(pivot) < np.inf:
            return -1
        negative += pivot < 0.0
        for a in range(start[j + 1] - 1, start[j] - 1, -1):
            here = row[below[a]]
            ratio = matrix[here + j] / pivot
            for b in range(start[j], a + 1):
                matrix[here + below[b]] -= ratio * matrix[row[below[b]] + j]
            matrix[here + j] = ratio
    return negative


@lean
def solve(shape: Skyline, factors: FloatArray, vector: FloatArray) -> None:
    """Overwrite `vector` with the solution of L·D·Lᵀ·solution = vector."""
    row, start, below, _ = shape
    for j in range(len(row)):
        for a in range(start[j], start[j + 1]):
            vector[below[a]] -= factors[row[below[a]] + j] * vector[j]
    for j in range(len(row) - 1, -1, -1):
        total = vector[j] / factors[row[j] + j]
        for a in range(start[j], start[j + 1]):
            total -= factors[row[below[a]] + j] * vector[below[a]]
        vector[j] = total


@lean
def invert(shape: Skyline, factors: FloatArray, inverse: FloatArray) -> None:
    """The inverse's entries within the skyline, by Takahashi's recurrence."""
    row, start, below, _ = shape
    for j in range(len(row) - 1, -1, -1):
        diagonal = 1.0 / factors[row[j] + j]
        for a in range(start[j], start[j + 1]):
            i = below[a]
            total = 0.0
            for b in range(start[j], start[j + 1]):
                k = below[b]
                total -= inverse[row[max(i, k)] + min(i, k)] * factors[row[k] + j]
            inverse[row[i] + j] = total
            diagonal -= total * factors[row[i] + j]
        inverse[row[j] + j] = diagonal
