"""The objective: lag behind the set-point, and for `mpc-stress` the stress raised to the S-N slope."""

import math
from typing import Annotated

import numpy as np

from mpcgov.mpc.horizon import MAX_MOVES, MAX_TIMES, Horizon
from mpcgov.mpc.model import Model
from mpcgov.mpc.problem import Problem
from plant.compiled import Array, Indices, Struct, kernel, vector_kernel

PRICED_ELEMENTS = 3
MAX_TERMS = PRICED_ELEMENTS * MAX_TIMES + 8
STRESS_UNIT = 0.1
"""Stress is priced in tenths of the half band, which is about what an ordinary grid causes."""
POWER = 5
CONVERGED = 1e-4


class Cost(Struct):
    """½ movesᵀ · quadratic · moves + linearᵀ · moves + Σ price · |offset + moves · slope|⁵."""

    terms: int
    elements: int
    element: Annotated[Indices, PRICED_ELEMENTS]
    speed_penalty: float
    quadratic: Annotated[Array, MAX_MOVES, MAX_MOVES]
    linear: Annotated[Array, MAX_MOVES]
    share: Annotated[Array, MAX_TERMS]
    price: Annotated[Array, MAX_TERMS]
    offset: Annotated[Array, MAX_TERMS]
    slope: Annotated[Array, MAX_MOVES, MAX_TERMS]
    stress: Annotated[Array, MAX_TERMS]
    scaled: Annotated[Array, MAX_TERMS]
    curvature: Annotated[Array, MAX_TERMS]
    hessian: Annotated[Array, MAX_MOVES, MAX_MOVES]
    gradient: Annotated[Array, MAX_MOVES]
    point: Annotated[Array, MAX_MOVES]
    x: Annotated[Array, 16]
    memory: Annotated[Array, 16]


def set_up_cost(cost: Cost, problem: Problem, horizon: Horizon, elements: list[int], period_s: float) -> None:
    """With no elements to price, the cost is the paper's."""
    import os

    X = eval(os.environ.get("X", "[0.1]"))
    cost.x[: len(X)] = X
    moves = problem.moves
    quadratic = np.diag(problem.span[:moves])
    if elements:
        gaps = np.diff(horizon.knots, prepend=-1)
        weights = (X[0] / period_s) ** 2 / gaps / horizon.periods
        changes = np.eye(moves) - np.eye(moves, k=-1)
        quadratic += changes.T @ (weights[:, None] * changes)
        quadratic[-1, -1] += cost.x[1]
        cost.speed_penalty = weights[0]
        cost.elements, cost.terms = len(elements), len(elements) * problem.times
        cost.element[: len(elements)] = elements
        spans = np.gradient(horizon.times) / (horizon.periods * horizon.samples_per_period)
        cost.share[: cost.terms] = np.repeat(spans, len(elements)) / len(elements)
    cost.quadratic[:moves, :moves] = quadratic


@kernel
def take_slopes(cost: Cost, problem: Problem, model: Model) -> None:
    for move in range(problem.moves):
        for term in range(cost.terms):
            row = term // cost.elements * model.watched + cost.element[term % cost.elements]
            cost.slope[move, term] = problem.response[move, row] / STRESS_UNIT


@kernel
def price_stress(cost: Cost, problem: Problem, model: Model, weight: float, last_move: float) -> None:
    cost.linear[0] = -cost.speed_penalty * last_move
    for time in range(problem.times):
        for slot in range(cost.elements):
            term = time * cost.elements + slot
            cost.offset[term] = problem.free[time * model.watched + cost.element[slot]] / STRESS_UNIT
            cost.price[term] = weight * cost.share[term]


@vector_kernel
def _dot(left: Array, right: Array, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += left[index] * right[index]
    return total


@vector_kernel
def value_at(cost: Cost, moves: Array, count: int) -> float:
    """The cost of some moves. It leaves their stresses in `cost.stress`."""
    total, stress = 0.0, cost.stress
    for term in range(cost.terms):
        stress[term] = cost.offset[term]
    for move in range(count):
        size, slope = moves[move], cost.slope[move]
        total += size * (cost.linear[move] + _dot(cost.quadratic[move], moves, count) / 2)
        for term in range(cost.terms):
            stress[term] += size * slope[term]
    for term in range(cost.terms):
        square = stress[term] * stress[term]
        total += cost.price[term] * square * square * abs(stress[term])
    return total


@vector_kernel
def expand(cost: Cost, moves: Array, count: int) -> float:
    """Set the gradient and the Hessian at some moves, and return the cost there."""
    value, terms, scaled = value_at(cost, moves, count), cost.terms, cost.scaled
    for term in range(terms):
        cubed = cost.price[term] * abs(cost.stress[term]) * cost.stress[term] * cost.stress[term]
        scaled[term] = POWER * cubed * cost.stress[term]
        cost.curvature[term] = POWER * (POWER - 1) * cubed
    for move in range(count):
        plain = cost.linear[move] + _dot(cost.quadratic[move], moves, count)
        cost.gradient[move] = plain + _dot(cost.slope[move], scaled, terms)
    for move in range(count):
        for term in range(terms):
            scaled[term] = cost.curvature[term] * cost.slope[move, term]
        for other in range(move + 1):
            both = cost.quadratic[move, other] + _dot(cost.slope[other], scaled, terms)
            cost.hessian[move, other] = cost.hessian[other, move] = both
    return value


@vector_kernel
def _solve_in_place(matrix: Array, vector: Array, count: int) -> None:
    """Cholesky's method. At this size a call into LAPACK would cost more than the arithmetic."""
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


@kernel
def descend(cost: Cost, moves: Array, value: float, step: Array, count: int) -> float:
    """Take the step, halved until the cost falls below `value`. Returns the largest change of a move."""
    share = 1.0
    for _ in range(30):
        largest = 0.0
        for move in range(count):
            cost.point[move] = moves[move] + share * step[move]
            largest = max(largest, abs(share * step[move]))
        if value_at(cost, cost.point, count) <= value:
            for move in range(count):
                moves[move] = cost.point[move]
            return largest
        share /= 2
    return 0.0


@kernel
def minimise_freely(cost: Cost, moves: Array, count: int) -> None:
    """Newton's method without the bounds, from the given moves."""
    for _ in range(60):
        value = expand(cost, moves, count)
        for move in range(count):
            cost.gradient[move] = -cost.gradient[move]
        _solve_in_place(cost.hessian, cost.gradient, count)
        if descend(cost, moves, value, cost.gradient, count) < CONVERGED:
            return
