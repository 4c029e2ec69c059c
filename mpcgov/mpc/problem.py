"""The condensed problem of one step (Cassano and Sossan 2022, eq. 14).

The unknowns are the moves: the commands at the knots, less the set-point, in units of UNIT_PU. Each row
is `free + moves · response`, and must stay between `lower` and `upper`. The first rows are the band use
of each watched element at each time, and the last are the changes between moves.
"""

from typing import Annotated

import numpy as np

from mpcgov.mpc.horizon import MAX_MOVES, MAX_PERIODS, MAX_TIMES, Horizon
from mpcgov.mpc.model import MAX_WATCHED, Model
from plant import Plant
from plant.compiled import Array, Indices, Struct, clip, kernel, vector_kernel

UNIT_PU = 0.01
MAX_ROWS = MAX_TIMES * MAX_WATCHED + MAX_MOVES + 4
TOLERANCE = 1e-5

_NARROWING = 0.01


class Problem(Struct):
    moves: int
    times: int
    head_rows: int
    rows: int
    knot: Annotated[Indices, MAX_MOVES]
    time: Annotated[Indices, MAX_TIMES]
    span: Annotated[Array, MAX_MOVES]  # Periods that each move stands for, as a share of the horizon.
    largest_step_pu: float
    response: Annotated[Array, MAX_MOVES, MAX_ROWS]
    first_row: Annotated[Indices, MAX_MOVES]  # A move can't reach the head rows before this one.
    free: Annotated[Array, MAX_ROWS]
    lower: Annotated[Array, MAX_ROWS]
    upper: Annotated[Array, MAX_ROWS]
    lowest: Annotated[Array, MAX_MOVES]
    highest: Annotated[Array, MAX_MOVES]
    plan_pu: Annotated[Array, MAX_PERIODS]
    planned: Annotated[Array, MAX_MOVES]  # The last step's plan, as moves of this one.
    planned_rows: Annotated[Array, MAX_ROWS]
    trial: Annotated[Array, MAX_MOVES]
    trial_rows: Annotated[Array, MAX_ROWS]
    best: Annotated[Array, MAX_MOVES]  # The best moves known to be feasible.


def set_up_problem(problem: Problem, plant: Plant, horizon: Horizon, watched: int, period_s: float) -> None:
    moves, times = len(horizon.knots), len(horizon.times)
    problem.moves, problem.times, problem.head_rows = moves, times, times * watched
    problem.rows = times * watched + moves - 1
    problem.knot[:moves], problem.time[:times] = horizon.knots, horizon.times
    problem.span[:moves] = np.gradient(horizon.knots) / horizon.periods
    problem.largest_step_pu = plant.servo.rate_pu_s * period_s
    changes = slice(problem.head_rows, problem.rows)
    problem.response[:moves, changes] = np.diff(np.eye(moves))
    problem.upper[changes] = np.diff(horizon.knots) * problem.largest_step_pu / UNIT_PU
    problem.lower[changes] = -problem.upper[changes]
    starts = np.concatenate([[0], horizon.knots[:-1] + 1]) * horizon.samples_per_period
    problem.first_row[:moves] = np.searchsorted(horizon.times, starts) * watched


@vector_kernel
def condense(problem: Problem, model: Model) -> None:
    """Build `response` from the step response in `model.use`. Each move is a ramp up and a ramp down."""
    watched = model.watched
    for move in range(problem.moves):
        column = problem.response[move]
        for row in range(problem.head_rows):
            column[row] = 0.0
        knot = problem.knot[move]
        before = problem.knot[move - 1] if move else -1
        after = problem.knot[min(move + 1, problem.moves - 1)]
        for period in range(before + 1, after + 1):
            change_pu = UNIT_PU / (knot - before) if period <= knot else -UNIT_PU / (after - knot)
            for time in range(problem.times):
                age = problem.time[time] - period * model.samples_per_period
                if age >= 0:
                    target, step = column[time * watched :], model.use[age]
                    for index in range(watched):
                        target[index] += change_pu * step[index]


@vector_kernel
def _add_moves(problem: Problem, moves: Array, sign: float, start: Array, rows: Array) -> None:
    for row in range(problem.rows):
        rows[row] = start[row]
    for move in range(problem.moves):
        size, first = sign * moves[move], problem.first_row[move]
        if size != 0:
            target, column = rows[first:], problem.response[move, first:]
            for row in range(problem.rows - first):
                target[row] += size * column[row]


@kernel
def evaluate_trial(problem: Problem) -> None:
    _add_moves(problem, problem.trial, 1.0, problem.free, problem.trial_rows)


@kernel
def set_plan(problem: Problem, moves: Array, setpoint_pu: float) -> None:
    """Write out the command of every period."""
    problem.plan_pu[0] = setpoint_pu + UNIT_PU * moves[0]
    for move in range(1, problem.moves):
        before, knot = problem.knot[move - 1], problem.knot[move]
        for period in range(before + 1, knot + 1):
            between = moves[move] + (moves[move - 1] - moves[move]) * (knot - period) / (knot - before)
            problem.plan_pu[period] = setpoint_pu + UNIT_PU * between


@kernel
def shift_plan(problem: Problem, setpoint_pu: float) -> None:
    """Start from the last plan, one period on."""
    last = problem.knot[problem.moves - 1]
    for move in range(problem.moves):
        problem.planned[move] = (problem.plan_pu[min(problem.knot[move] + 1, last)] - setpoint_pu) / UNIT_PU
    set_plan(problem, problem.planned, setpoint_pu)


@kernel
def try_ramp(problem: Problem, last_pu: float, goal_pu: float, setpoint_pu: float) -> None:
    """Make the trial the fastest way that the servo has to a goal."""
    for move in range(problem.moves):
        reach_pu = problem.largest_step_pu * (problem.knot[move] + 1)
        problem.trial[move] = (clip(goal_pu, last_pu - reach_pu, last_pu + reach_pu) - setpoint_pu) / UNIT_PU
    evaluate_trial(problem)


@vector_kernel
def _excess(problem: Problem, rows: Array, limit: float) -> float:
    total = 0.0
    for row in range(problem.head_rows):
        total += max(abs(rows[row]) - limit, 0.0) ** 2
    return total


@kernel
def pose(
    problem: Problem, model: Model, last_pu: float, opening_pu: float, setpoint_pu: float, limit: float
) -> None:
    """Set the rows and bounds, from the prediction of the shifted plan that is in `model.use`."""
    planned_rows, watched, actuator = problem.planned_rows, model.watched, model.actuator
    for time in range(problem.times):
        for index in range(watched):
            planned_rows[time * watched + index] = model.use[problem.time[time], index]
    for move in range(problem.moves):
        reach_pu = problem.largest_step_pu if move == 0 else 1.0
        problem.lowest[move] = (max(actuator.min_pu, last_pu - reach_pu) - setpoint_pu) / UNIT_PU
        problem.highest[move] = (min(actuator.max_pu, last_pu + reach_pu) - setpoint_pu) / UNIT_PU
        if move:
            planned_rows[problem.head_rows + move - 1] = problem.planned[move] - problem.planned[move - 1]
    _add_moves(problem, problem.planned, -1.0, planned_rows, problem.free)

    # No command can reach the first rows in time, and slack variables would slam the vanes trying. So
    # ask only that no row be worse than under the last plan or a halt, whichever is better. The problem
    # is then always feasible.
    excess, halts = _excess(problem, planned_rows, limit), False
    if excess > 0:
        try_ramp(problem, last_pu, clip(opening_pu, actuator.min_pu, actuator.max_pu), setpoint_pu)
        halts = _excess(problem, problem.trial_rows, limit) < excess
    for move in range(problem.moves):
        problem.best[move] = problem.trial[move] if halts else problem.planned[move]
    # A plan that rides a bound would leave the next step a feasible set with no inside, on which solvers
    # fail. So the bounds narrow slightly with time, and each row gains a little room as it comes nearer.
    room = _NARROWING * limit / problem.times
    for time in range(problem.times):
        bound = limit - room * time
        for row in range(time * watched, (time + 1) * watched):
            safest = problem.trial_rows[row] if halts else planned_rows[row]
            problem.upper[row], problem.lower[row] = (
                max(bound, safest + room / 2),
                min(-bound, safest - room / 2),
            )


@vector_kernel
def trial_is_feasible(problem: Problem, slack: float) -> bool:
    outside = 0
    for row in range(problem.rows):
        value = problem.trial_rows[row]
        outside += 1 - ((value <= problem.upper[row] + slack) & (value >= problem.lower[row] - slack))
    for move in range(problem.moves):
        outside += not problem.lowest[move] - slack <= problem.trial[move] <= problem.highest[move] + slack
    return outside == 0
