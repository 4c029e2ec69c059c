"""One step of the MPC, from a fresh estimate to the moves.

Compiled code can't call the solver. So `plan` either finishes or answers with the size of a quadratic
program; Python solves that into `problem.trial`, and `resume` carries on, perhaps with another.
"""

import math
from typing import Annotated

from mpcgov.band import use_per_acceleration
from mpcgov.mpc.cost import (
    CONVERGED,
    Cost,
    descend,
    expand,
    minimise_freely,
    price_lag,
    price_stress,
    set_up_cost,
    take_slopes,
)
from mpcgov.mpc.give_way import GiveWay, relax, set_up_give_way
from mpcgov.mpc.guard import Guard, set_up_guard
from mpcgov.mpc.horizon import plan_horizon
from mpcgov.mpc.model import (
    MAX_WATCHED,
    Model,
    held_peak,
    linearise_step,
    model_network,
    predict,
    set_up_model,
)
from mpcgov.mpc.observer import Observer
from mpcgov.mpc.observer_gain import set_up_observer
from mpcgov.mpc.open_range import OpenRange, set_up_open_range, track_range
from mpcgov.mpc.problem import (
    TOLERANCE,
    UNIT_PU,
    Problem,
    condense,
    evaluate_trial,
    pose,
    set_plan,
    set_up_problem,
    shift_plan,
    trial_is_feasible,
    try_ramp,
)
from mpcgov.mpc.shortcut import Shortcut
from mpcgov.mpc.surge import Surge, follow_swing, reachable_pu, set_up_surge
from mpcgov.mpc.working_set import WorkingSet, add_broken_rows, choose_rows, set_objective
from mpcgov.settings import ControllerSettings
from plant import Plant
from plant.compiled import Array, Struct, clip, kernel

DONE, FAILED = -1, -2

_MARGINS = {"inlet-head": 0.1, "state": 0.01}
_STRESS_SMOOTHING_S = 0.2
_MOST_ROUNDS = 40
_COAST_HORIZONS = 15
_COAST_SHARE = 0.7
_FALLBACK_LAG_S = 2.0


class Mpc(Struct):
    model: Model
    observer: Observer
    surge: Surge
    problem: Problem
    cost: Cost
    chosen: WorkingSet
    shortcut: Shortcut
    guard: Guard
    open_range: OpenRange
    smoothing_periods: float
    least_smoothing: float
    band: float
    margin: float
    stress_weight: float
    give_way: GiveWay
    whole_problem: int  # The solver wants all rows and the true cost, and is asked once.
    state_feedback: int
    relinearise_pu: float
    safe_step_pu: float
    fallback_share: float
    tightest_use_per_m: float
    linearised_at_pu: float
    linearised_level_m: float
    use_per_pu: float  # Peak of the step response.
    use_now: Annotated[Array, MAX_WATCHED]
    band_use: float
    limit: float
    goal_pu: float
    coast_periods: int
    coast_use: float
    coast_frequency_pu: float
    value: float
    rounds: int


def set_up_mpc(mpc: Mpc, plant: Plant, settings: ControllerSettings, prices_stress: bool) -> None:
    network, horizon, period_s = (
        model_network(plant, settings),
        plan_horizon(plant, settings),
        settings.period_s,
    )
    model = mpc.model
    set_up_model(model, plant, network, horizon, settings)
    set_up_observer(mpc.observer, plant, settings)
    set_up_surge(mpc.surge, model, network, settings)
    set_up_problem(mpc.problem, plant, horizon, model.watched, period_s)
    set_up_guard(mpc.guard, plant, period_s)
    set_up_cost(mpc.cost, model, horizon, prices_stress)
    set_up_open_range(mpc.open_range, period_s)
    mpc.shortcut.enabled = settings.solver == "daqp" and not prices_stress
    mpc.smoothing_periods = settings.smoothing_s / period_s
    mpc.least_smoothing = (_STRESS_SMOOTHING_S / period_s) ** 2 if prices_stress else 0.0
    mpc.band, mpc.stress_weight = settings.band, settings.stress_weight * prices_stress
    mpc.margin = _MARGINS[settings.feedback] if settings.margin is None else settings.margin
    set_up_give_way(mpc.give_way, plant, settings, by_default=prices_stress)
    mpc.whole_problem, mpc.state_feedback = settings.solver == "cvxpy", settings.feedback == "state"
    mpc.relinearise_pu, mpc.tightest_use_per_m = settings.relinearise_pu, model.use_per_m.max()
    # By Michaud, a steady ramp raises the head by at most twice what the water's inertia alone would.
    use_per_pu_s = 2 * use_per_acceleration(plant, network) * plant.turbine.flow_m3_s
    mpc.safe_step_pu = period_s * min(plant.servo.rate_pu_s, 1 / use_per_pu_s if use_per_pu_s else math.inf)
    mpc.fallback_share = -math.expm1(-period_s / _FALLBACK_LAG_S)


@kernel
def hold_plan(mpc: Mpc, command_pu: float) -> None:
    """Forget the plan, after a command that did not come from it."""
    for period in range(mpc.model.periods):
        mpc.problem.plan_pu[period] = command_pu


@kernel
def _relinearise(mpc: Mpc) -> None:
    water, observer = mpc.observer.motion.water, mpc.observer
    level_moved = abs(water.head_m[0] - mpc.linearised_level_m) / (
        observer.upper_level_m - observer.tail_level_m
    )
    if not abs(water.opening_pu - mpc.linearised_at_pu) + level_moved < mpc.relinearise_pu:
        mpc.use_per_pu = linearise_step(mpc.model, observer.motion)
        condense(mpc.problem, mpc.model)
        take_slopes(mpc.cost, mpc.problem, mpc.model)
        mpc.linearised_at_pu, mpc.linearised_level_m = water.opening_pu, water.head_m[0]


@kernel
def _coasts(mpc: Mpc, last_pu: float) -> bool:
    """Whether the set-point is so plainly safe that no prediction is needed.

    One prediction of a whole wave period, with the command held, gives a peak. Each later change of the
    command or the estimate adds at most its own peak response, and the sum must stay well inside the band.
    """
    model, observer, change_pu = mpc.model, mpc.observer, abs(mpc.goal_pu - last_pu)
    allowed = _COAST_SHARE * mpc.limit
    if (
        mpc.cost.terms
        or mpc.state_feedback
        or mpc.relinearise_pu == 0
        or change_pu > mpc.problem.largest_step_pu
    ):
        return False
    law = model.circuit.turbine
    surprise_m = 2 * observer.corrected_m + 4 * law.head_m * abs(
        observer.motion.frequency_pu - mpc.coast_frequency_pu
    )
    mpc.coast_use += mpc.use_per_pu * (change_pu + 2 * abs(observer.opening_error_pu))
    mpc.coast_use += mpc.tightest_use_per_m * surprise_m
    mpc.coast_frequency_pu = observer.motion.frequency_pu
    if not mpc.band_use + mpc.use_per_pu * change_pu < allowed / 2:
        return False
    if mpc.coast_periods == 0 or not mpc.coast_use < allowed:
        if not abs(observer.motion.water.opening_pu - mpc.linearised_at_pu) < 0.05:
            _relinearise(mpc)
        mpc.coast_periods = _COAST_HORIZONS * model.periods
        mpc.coast_use = held_peak(model, observer.motion, mpc.goal_pu, 2 * model.periods)
    mpc.coast_periods -= 1
    return mpc.coast_use < allowed


@kernel
def plan(mpc: Mpc, setpoint_pu: float, last_pu: float) -> int:
    """Start the step. Returns DONE, with the plan set, or the number of rows to be solved for."""
    model, problem, cost, water = mpc.model, mpc.problem, mpc.cost, mpc.observer.motion.water
    frequency_pu = mpc.observer.motion.frequency_pu
    band, weight = relax(
        mpc.give_way,
        frequency_pu,
        setpoint_pu - last_pu,
        mpc.band_use / (1 - mpc.margin),
        mpc.band,
        mpc.stress_weight,
    )
    mpc.limit = (1 - mpc.margin) * band
    mpc.goal_pu = setpoint_pu
    if mpc.surge.present:
        follow_swing(mpc.surge, model, water, mpc.limit)
        mpc.goal_pu = reachable_pu(mpc.surge, model, water, last_pu, setpoint_pu, mpc.limit)
    if _coasts(mpc, last_pu):
        hold_plan(mpc, mpc.goal_pu)
        return DONE
    mpc.coast_periods = mpc.rounds = 0
    _relinearise(mpc)
    shift_plan(problem, mpc.goal_pu)
    predict(model, mpc.observer.motion, problem.plan_pu)
    pose(problem, model, last_pu, water.opening_pu, mpc.goal_pu, mpc.limit)
    # Against a bound, the pull of the lag grows with the lag, and would buy the last scrap of band with
    # a zigzag. So the price of speed grows with it too, until a price on stress does that job instead.
    lag_in_steps = abs(last_pu - mpc.goal_pu) / (mpc.limit * mpc.safe_step_pu)
    smoothing = mpc.least_smoothing + mpc.smoothing_periods * lag_in_steps / (1 + weight)
    price_lag(cost, problem, smoothing, (last_pu - mpc.goal_pu) / UNIT_PU)
    if cost.terms:
        track_range(mpc.open_range, model, water, mpc.use_now)
        price_stress(cost, problem, model, weight, mpc.open_range.off_centre)
        if mpc.whole_problem:
            return problem.rows
        for move in range(problem.moves):
            problem.trial[move] = problem.planned[move]
        minimise_freely(cost, problem.trial, problem.moves)
        evaluate_trial(problem)
    else:
        try_ramp(problem, last_pu, mpc.goal_pu, mpc.goal_pu)
    if trial_is_feasible(problem, 1e-12):
        set_plan(problem, problem.trial, mpc.goal_pu)
        return DONE
    if mpc.whole_problem:
        return problem.rows
    choose_rows(mpc.chosen, problem)
    add_broken_rows(mpc.chosen, problem, model.watched, 0.0)
    return _next_program(mpc)


@kernel
def _next_program(mpc: Mpc) -> int:
    problem = mpc.problem
    mpc.value = expand(mpc.cost, problem.best, problem.moves)
    set_objective(mpc.chosen, mpc.cost, problem.best, problem.moves)
    return mpc.chosen.count


@kernel
def resume(mpc: Mpc) -> int:
    """Take the solver's answer. Returns DONE, FAILED, or the number of rows of the next program."""
    problem, cost = mpc.problem, mpc.cost
    mpc.rounds += 1
    evaluate_trial(problem)
    if mpc.rounds > 2 * _MOST_ROUNDS:
        return FAILED
    if not mpc.whole_problem and add_broken_rows(
        mpc.chosen, problem, mpc.model.watched, TOLERANCE * mpc.limit
    ):
        return mpc.chosen.count
    if not trial_is_feasible(problem, 1e-2 * min(mpc.limit, 1.0)):  # Never take a solver's word for it.
        return FAILED
    if mpc.whole_problem or not cost.terms:
        set_plan(problem, problem.trial, mpc.goal_pu)
        return DONE
    for move in range(problem.moves):
        problem.trial[move] -= problem.best[move]
    if (
        descend(cost, problem.best, mpc.value, problem.trial, problem.moves) > CONVERGED
        and mpc.rounds < _MOST_ROUNDS
    ):
        return _next_program(mpc)
    set_plan(problem, problem.best, mpc.goal_pu)
    return DONE


@kernel
def fallback_pu(mpc: Mpc, setpoint_pu: float, last_pu: float) -> float:
    """A command that needs no prediction: a lag behind the set-point, at a rate that the pipe can bear."""
    if mpc.surge.present:
        setpoint_pu = reachable_pu(
            mpc.surge, mpc.model, mpc.observer.motion.water, last_pu, setpoint_pu, 1 - mpc.margin
        )
    return last_pu + clip(mpc.fallback_share * (setpoint_pu - last_pu), -mpc.safe_step_pu, mpc.safe_step_pu)
