"""Symmetric positive definite matrices, held as the rows of their lower triangles."""

import math
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    Matrix = list[array[float]]

_RIDGE = 1.00001  # on the diagonal: outweighs rounding in 32 bits


def dot(left: "Iterable[float]", right: "Iterable[float]") -> float:
    total = 0.0
    for x, y in zip(left, right):
        total += x * y
    return total


def diagonal(values: "Sequence[float]") -> "Matrix":
    return [array("f", [0.0] * index + [value]) for index, value in enumerate(values)]


def copy(matrix: "Matrix") -> "Matrix":
    return [array("f", row) for row in matrix]


def column_of(matrix: "Matrix", index: int) -> list[float]:
    return list(matrix[index]) + [row[index] for row in matrix[index + 1 :]]


def times(matrix: "Matrix", vector: "Sequence[float]") -> list[float]:
    return [dot(column_of(matrix, index), vector) for index in range(len(matrix))]


def cholesky(matrix: "Matrix") -> "Matrix":
    """Raises ValueError if the matrix is not positive definite."""
    factor: Matrix = []
    for row in matrix:
        new = forward(factor, row)
        pivot = row[len(new)] * _RIDGE - dot(new, new)
        if not 0 < pivot < 1e30:
            raise ValueError("singular matrix")
        factor.append(array("f", new + [math.sqrt(pivot)]))
    return factor


def forward(factor: "Matrix", vector: "Iterable[float]") -> list[float]:
    """Solves factor . x = vector."""
    solution: list[float] = []
    for row, value in zip(factor, vector):
        solution.append((value - dot(solution, row)) / row[-1])
    return solution


def solve(factor: "Matrix", vector: "Sequence[float]") -> list[float]:
    """Solves matrix . x = vector, given the matrix's Cholesky factor."""
    solution = forward(factor, vector)
    for index in range(len(factor) - 1, -1, -1):
        row = factor[index]
        solution[index] /= row[index]
        for earlier in range(index):
            solution[earlier] -= row[earlier] * solution[index]
    return solution
