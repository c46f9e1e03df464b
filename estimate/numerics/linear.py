"""Small dense and tridiagonal systems. Calling LAPACK would cost more than solving them."""

import math

import numpy as np

from estimate.arrays import FloatArray
from estimate.numerics.jit import kernel


@kernel
def copy(source: FloatArray, target: FloatArray) -> None:
    """Slice assignment, which is slow to compile and to run."""
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def dot(first: FloatArray, second: FloatArray) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel
def solve_symmetric(matrix: FloatArray, vector: FloatArray) -> bool:
    """Overwrite `vector` with the solution and `matrix` with its Cholesky factor; False if it has none."""
    size = len(vector)
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            if i > j:
                matrix[i, j] = total / matrix[j, j]
            elif total > 0.0:
                matrix[i, i] = math.sqrt(total)
            else:
                return False
    for i in range(size):
        for k in range(i):
            vector[i] -= matrix[i, k] * vector[k]
        vector[i] /= matrix[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= matrix[k, i] * vector[k]
        vector[i] /= matrix[i, i]
    return True


@kernel
def factor_band(diagonal: FloatArray, beside: FloatArray, pivots: FloatArray) -> bool:
    """The pivots of a symmetric tridiagonal matrix; False unless it is positive definite."""
    pivots[0] = diagonal[0]
    for t in range(1, len(diagonal)):
        if not pivots[t - 1] > 0.0:
            return False
        pivots[t] = diagonal[t] - beside[t - 1] ** 2 / pivots[t - 1]
    return bool(pivots[-1] > 0.0)


@kernel
def solve_band(beside: FloatArray, pivots: FloatArray, vector: FloatArray) -> None:
    """Overwrite `vector` with the solution."""
    for t in range(1, len(vector)):
        vector[t] -= beside[t - 1] / pivots[t - 1] * vector[t - 1]
    vector[-1] /= pivots[-1]
    for t in range(len(vector) - 2, -1, -1):
        vector[t] = (vector[t] - beside[t] * vector[t + 1]) * (1 / pivots[t])  # no wait for a division


@kernel
def invert_band(beside: FloatArray, pivots: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The diagonal of the inverse and the entries beside it."""
    diagonal, next_to = np.zeros(len(pivots)), np.zeros(len(pivots))
    diagonal[-1] = 1.0 / pivots[-1]
    for t in range(len(pivots) - 2, -1, -1):
        ratio = beside[t] / pivots[t]
        next_to[t] = -ratio * diagonal[t + 1]
        diagonal[t] = 1.0 / pivots[t] - ratio * next_to[t]
    return diagonal, next_to


@kernel
def log_determinant(pivots: FloatArray) -> float:
    total, product = 0.0, 1.0
    for pivot in pivots:
        product *= pivot
        if not 1e-100 < product < 1e100:
            total += math.log(product)
            product = 1.0
    return total + math.log(product)
