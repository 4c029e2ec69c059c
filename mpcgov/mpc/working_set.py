"""The small quadratic program that a solver is handed: only the rows that are likely to matter.

Its answer is checked against all rows. Any that it breaks are added, and it is solved again.
"""

from typing import Annotated

from mpcgov.mpc.cost import Cost
from mpcgov.mpc.horizon import MAX_MOVES
from mpcgov.mpc.problem import MAX_ROWS, Problem
from plant.compiled import Array, Indices, Struct, kernel

_NEARLY_ACTIVE = 0.97


class WorkingSet(Struct):
    """Matrices are packed by rows, for the actual number of moves. The bounds start with the moves' own."""

    count: int
    row: Annotated[Indices, MAX_ROWS]
    taken: Annotated[Indices, MAX_ROWS]
    hessian: Annotated[Array, MAX_MOVES * MAX_MOVES]
    gradient: Annotated[Array, MAX_MOVES]
    matrix: Annotated[Array, MAX_ROWS * MAX_MOVES]
    lower: Annotated[Array, MAX_MOVES + MAX_ROWS]
    upper: Annotated[Array, MAX_MOVES + MAX_ROWS]


@kernel
def _take(chosen: WorkingSet, problem: Problem, row: int) -> None:
    moves, slot = problem.moves, chosen.count
    for move in range(moves):
        chosen.matrix[slot * moves + move] = problem.response[move, row]
    chosen.lower[moves + slot] = problem.lower[row] - problem.free[row]
    chosen.upper[moves + slot] = problem.upper[row] - problem.free[row]
    chosen.row[slot], chosen.taken[row], chosen.count = row, 1, slot + 1


@kernel
def choose_rows(chosen: WorkingSet, problem: Problem) -> None:
    """Start from the rows that the last plan comes close to."""
    for slot in range(chosen.count):
        chosen.taken[chosen.row[slot]] = 0
    chosen.count = 0
    for move in range(problem.moves):
        chosen.lower[move], chosen.upper[move] = problem.lowest[move], problem.highest[move]
    for row in range(problem.rows):
        if (
            not _NEARLY_ACTIVE * problem.lower[row]
            < problem.planned_rows[row]
            < _NEARLY_ACTIVE * problem.upper[row]
        ):
            _take(chosen, problem, row)


@kernel
def add_broken_rows(chosen: WorkingSet, problem: Problem, watched: int, slack: float) -> int:
    """Add the worst row that the trial breaks at each time, and each broken rate limit. Returns how many."""
    before, row = chosen.count, 0
    while row < problem.rows:
        end = row + (watched if row < problem.head_rows else 1)
        worst, worst_row = slack, -1
        for candidate in range(row, end):
            value = problem.trial_rows[candidate]
            beyond = max(value - problem.upper[candidate], problem.lower[candidate] - value)
            if beyond > worst and not chosen.taken[candidate]:
                worst, worst_row = beyond, candidate
        if worst_row >= 0:
            _take(chosen, problem, worst_row)
        row = end
    return chosen.count - before


@kernel
def set_objective(chosen: WorkingSet, cost: Cost, about: Array, moves: int) -> None:
    """The quadratic model of the cost, which has been expanded at `about`."""
    for move in range(moves):
        chosen.gradient[move] = cost.gradient[move]
        for other in range(moves):
            chosen.hessian[move * moves + other] = cost.hessian[move, other]
            chosen.gradient[move] -= cost.hessian[move, other] * about[other]
