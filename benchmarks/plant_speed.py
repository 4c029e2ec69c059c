"""The plant beside the same equations in scipy's solve_ivp, at equal accuracy and in one run.

scipy gets the compiled right-hand side, the Jacobian where it can use one, the best of its methods and the
loosest tolerance that matches our error. It solves only the servo and the water; we also do the rotor and
the limits, and are called from Python once a period.
"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag

from plant import Plant, Simulator, linearise, load_plant
from plant.compiled import Array
from plant.linear import INLET_HEAD, OPENING, equations

PERIOD_S = 0.1
DURATION_S = 30
METHODS = ("RK23", "RK45", "DOP853", "LSODA", "BDF", "Radau")
TOLERANCES = 10.0 ** np.arange(-2, -8, -0.5)


def best_s(work: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def ours(simulator: Simulator, commands: list[float]) -> Array:
    return np.array([simulator.step(command).inlet_head for command in commands])


def scipy_solver(plant: Plant, commands: Array, held: int) -> Callable[[str, float], Array]:
    """`solve(method, tolerance)`, giving the inlet head at each period. It restarts at each new command."""
    evaluate, water = equations(Simulator(plant))
    start, size, inputs = np.append(water, plant.governor.opening_pu), len(water), np.array([0.0, 1.0, 0.0])
    model, lag_s, rate = linearise(plant), plant.servo.time_constant_s, plant.servo.rate_pu_s
    jacobian = block_diag(model.a, -1 / lag_s)
    jacobian[:size, size] = model.b[:, OPENING]
    times_s = PERIOD_S * np.arange(1, held + 1)

    def answer(state: Array) -> Array:
        inputs[OPENING] = state[size]
        return evaluate(state[:size], inputs)

    def slope(_: float, state: Array, command: float) -> Array:
        rates = answer(state)
        rates[size] = min(max((command - state[size]) / lag_s, -rate), rate)
        return rates[: size + 1]

    def solve(method: str, tolerance: float) -> Array:
        options = {"rtol": tolerance, "atol": tolerance / 100, "t_eval": times_s if held > 1 else None}
        if method in ("LSODA", "BDF", "Radau"):
            options["jac"] = lambda *_: jacobian
        state, heads_m = start, []
        for command in commands:
            states = solve_ivp(slope, (0, times_s[-1]), state, method, args=(command,), **options).y.T[-held:]
            heads_m += [answer(row)[size + INLET_HEAD] for row in states]
            state = states[-1]
        return np.array(heads_m)

    return solve


def compare(name: str, held: int) -> None:
    plant, count = load_plant(name), round(DURATION_S / PERIOD_S) // held
    walk = np.random.default_rng(0).normal(0, 0.003 * held**0.5, count).cumsum()
    commands = plant.governor.opening_pu + walk
    solve, each_period = scipy_solver(plant, commands, held), np.repeat(commands, held).tolist()
    exact_m = solve("DOP853", 1e-10)

    def error_m(heads_m: Array) -> float:
        return float(np.sqrt(np.mean((heads_m - exact_m) ** 2))) if heads_m.shape == exact_m.shape else np.inf

    our_error_m = error_m(ours(Simulator(plant, PERIOD_S), each_period))
    ours_s = min(best_s(partial(ours, Simulator(plant, PERIOD_S), each_period), 1) for _ in range(9))
    rivals = []
    for method in METHODS:
        with np.errstate(all="ignore"):
            tolerance = next((t for t in TOLERANCES if error_m(solve(method, t)) <= our_error_m), None)
        if tolerance:
            rivals.append((best_s(partial(solve, method, tolerance), 3), method, tolerance))
    rival_s, method, tolerance = min(rivals)
    print(
        f"Plant {name}, a new command every {held * PERIOD_S:g} s, {1000 * our_error_m:.0f} mm rms of error: "
        f"{DURATION_S / ours_s:,.0f} times real time; solve_ivp ({method}, rtol {tolerance:.0e}): "
        f"{DURATION_S / rival_s:,.0f}; {rival_s / ours_s:.0f} times faster"
    )


def main() -> None:
    compare("medium-head", held=1)
    compare("medium-head", held=50)


if __name__ == "__main__":
    main()
