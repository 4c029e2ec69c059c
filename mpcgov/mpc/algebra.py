"""Dense algebra on twenty unknowns, where a call into BLAS would cost more than the arithmetic."""

import math

from plant.compiled import Array, vector_kernel


@vector_kernel
def dot(left: Array, right: Array, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += left[index] * right[index]
    return total


@vector_kernel
def solve_in_place(matrix: Array, vector: Array, count: int) -> None:
    """Cholesky's method, on the lower triangle. The solution replaces the vector."""
    for row in range(count):
        for column in range(row + 1):
            rest = matrix[row, column]
            for index in range(column):
                rest -= matrix[row, index] * matrix[column, index]
            matrix[row, column] = 1 / math.sqrt(rest) if row == column else rest * matrix[column, column]
        for index in range(row):
            vector[row] -= matrix[row, index] * vector[index]
        vector[row] *= matrix[row, row]
    for row in range(count - 1, -1, -1):
        vector[row] *= matrix[row, row]
        for index in range(row):
            vector[index] -= matrix[row, index] * vector[row]
