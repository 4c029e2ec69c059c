"""The objective: lag behind the set-point, and for `mpc-stress` the stress raised to the S-N slope."""

from typing import Annotated

import numpy as np

from mpcgov.mpc.algebra import dot, solve_in_place
from mpcgov.mpc.horizon import MAX_MOVES, MAX_TIMES, Horizon
from mpcgov.mpc.model import Model
from mpcgov.mpc.problem import Problem
from plant.compiled import Array, Indices, Struct, kernel, vector_kernel

PRICED_ELEMENTS = 3
MAX_TERMS = PRICED_ELEMENTS * MAX_TIMES
STRESS_UNIT = 0.1
"""Stress is priced in tenths of the half band, which is about what an ordinary grid causes."""
POWER = 5
CONVERGED = 1e-4


class Cost(Struct):
    """½ movesᵀ · quadratic · moves + linearᵀ · moves + Σ price · |offset + moves · slope|⁵."""

    terms: int
    elements: int
    element: Annotated[Indices, PRICED_ELEMENTS]
    speed_weight: Annotated[Array, MAX_MOVES + 1]
    smoothing: Annotated[Array, 1]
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


def set_up_cost(cost: Cost, model: Model, horizon: Horizon, prices_stress: bool) -> None:
    cost.speed_weight[: len(horizon.knots)] = 1 / np.diff(horizon.knots, prepend=-1) / horizon.periods
    if not prices_stress:
        return
    # Slow stress grows with the water upstream of an element, and fast stress does not. Start from the
    # element that a compromise between the two loads most, and spread the others down to the turbine.
    inductance = np.cumsum(model.circuit.inductance)[model.node[: model.watched] - 1]
    first = int(np.argmax(np.sqrt(inductance) * model.use_per_m[: model.watched]))
    first = min(first, model.watched // 3)
    elements = np.unique(np.linspace(first, model.watched - 1, PRICED_ELEMENTS).round())
    cost.elements, cost.terms = len(elements), len(elements) * len(horizon.times)
    cost.element[: len(elements)] = elements
    spans = np.gradient(horizon.times) / (horizon.periods * horizon.samples_per_period)
    cost.share[: cost.terms] = np.repeat(spans, len(elements)) / len(elements)


@kernel
def take_slopes(cost: Cost, problem: Problem, model: Model) -> None:
    for move in range(problem.moves):
        for time in range(problem.times):
            for slot in range(cost.elements):
                response = problem.response[move, time * model.watched + cost.element[slot]]
                cost.slope[move, time * cost.elements + slot] = response / STRESS_UNIT


@kernel
def price_lag(cost: Cost, problem: Problem, smoothing: float, last_move: float) -> None:
    """The mean square of the lag, plus `smoothing` times that of the command's change in a period."""
    cost.smoothing[0] = smoothing
    for move in range(problem.moves):
        before, after = smoothing * cost.speed_weight[move], smoothing * cost.speed_weight[move + 1]
        cost.quadratic[move, move] = problem.span[move] + before + after
        if move:
            cost.quadratic[move, move - 1] = cost.quadratic[move - 1, move] = -before
    cost.linear[0] = -smoothing * cost.speed_weight[0] * last_move


@kernel
def price_stress(cost: Cost, problem: Problem, model: Model, weight: float, off_centre: Array) -> None:
    for time in range(problem.times):
        for slot in range(cost.elements):
            term, element = time * cost.elements + slot, cost.element[slot]
            cost.offset[term] = (
                problem.free[time * model.watched + element] + off_centre[element]
            ) / STRESS_UNIT
            cost.price[term] = weight * cost.share[term]


@vector_kernel
def value_at(cost: Cost, moves: Array, count: int) -> float:
    """The cost of some moves. It leaves their stresses in `cost.stress`."""
    total, stress = 0.0, cost.stress
    for term in range(cost.terms):
        stress[term] = cost.offset[term]
    for move in range(count):
        size, slope = moves[move], cost.slope[move]
        total += size * (cost.linear[move] + dot(cost.quadratic[move], moves, count) / 2)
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
        plain = cost.linear[move] + dot(cost.quadratic[move], moves, count)
        cost.gradient[move] = plain + dot(cost.slope[move], scaled, terms)
    for move in range(count):
        for term in range(terms):
            scaled[term] = cost.curvature[term] * cost.slope[move, term]
        for other in range(move + 1):
            both = cost.quadratic[move, other] + dot(cost.slope[other], scaled, terms)
            cost.hessian[move, other] = cost.hessian[other, move] = both
    return value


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
        solve_in_place(cost.hessian, cost.gradient, count)
        if descend(cost, moves, value, cost.gradient, count) < CONVERGED:
            return
