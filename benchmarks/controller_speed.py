"""The whole controller step with its bounds active, beside cvxpy and do-mpc on the same problems."""

import statistics
import time
import warnings

import numpy as np
from scipy.linalg import expm

from mpcgov import MpcGovernor
from mpcgov.mpc.problem import UNIT_PU
from plant import FrequencyGovernor, Simulator, linearise, load_plant
from plant.linear import OPENING
from scenarios.signals import synthetic_frequency

PLANT = load_plant("medium-head")
STEPS = 600


def closed_loop(governor, before_solve=None):
    """Times and commands of a run on a synthetic frequency, and which of its steps called the solver."""
    frequencies_hz = synthetic_frequency(900).sample(0.1 * np.arange(STEPS + 1)).tolist()
    own = FrequencyGovernor(PLANT, frequency_hz=frequencies_hz[0])
    plant = Simulator(PLANT, opening_pu=own.setpoint_pu, frequency_hz=frequencies_hz[0])
    solve, solved = governor.solve, np.zeros(STEPS, bool)

    def noting(*arguments):
        if before_solve and not solved[step]:
            before_solve(step)
        solved[step] = True
        return solve(*arguments)

    governor.solve = noting
    times_s, commands = np.zeros(STEPS), np.zeros(STEPS)
    for step in range(STEPS):
        setpoint, sensors = own.step(frequencies_hz[step]), plant.sensors
        began_s = time.perf_counter()
        command = governor.step(setpoint, sensors.opening, sensors.inlet_head, frequencies_hz[step])
        times_s[step], commands[step] = time.perf_counter() - began_s, command.opening
        plant.step(command.opening, frequencies_hz[step + 1])
    return times_s, commands, solved


def do_mpc_solver(mpc):
    """The same bounds and cost on a state-space model, which is spared the work of linearising again."""
    warnings.simplefilter("ignore")
    import casadi
    import do_mpc

    linear, watched = linearise(PLANT), int(mpc.model.watched)
    size, nodes, lag_s = len(linear.state), mpc.model.node[:watched], PLANT.servo.time_constant_s
    rates = np.zeros((size + 2, size + 2))
    rates[:size, :size], rates[:size, size] = linear.a, linear.b[:, OPENING]
    rates[size, size:] = -1 / lag_s, 1 / lag_s
    stepped = expm(rates * 0.1)[: size + 1]
    use = np.zeros((watched, size + 1))
    use[np.arange(watched), nodes] = 1
    moving = np.delete(np.arange(size), [0, len(linear.network.nodes) - 1])
    use[:, size] = np.linalg.lstsq(linear.a[np.ix_(moving, moving)], linear.b[moving, OPENING])[0][nodes - 1]
    use *= UNIT_PU * mpc.model.use_per_m[:watched, None]

    model = do_mpc.model.Model("discrete", "SX")
    state, last = model.set_variable("_x", "state", (size + 1, 1)), model.set_variable("_x", "last")
    move, given = model.set_variable("_u", "move"), model.set_variable("_tvp", "given", (2 * watched + 2, 1))
    model.set_rhs("state", casadi.DM(stepped) @ casadi.vertcat(state, move))
    model.set_rhs("last", move)
    model.setup()
    state, last, move, given = model.x["state"], model.x["last"], model.u["move"], model.tvp["given"]
    peer = do_mpc.controller.MPC(model)
    peer.settings.n_horizon, peer.settings.t_step = 21, 0.1
    peer.settings.supress_ipopt_output()
    peer.set_objective(lterm=given[-2] * move**2 + given[-1] * (move - last) ** 2, mterm=0 * last)
    peer.set_rterm(move=0)
    # Bounds on a stage's own state are sparse, and IPOPT's cheapest. They take one stage more.
    heads = casadi.sparsify(casadi.DM(use)) @ state
    peer.set_nl_cons("upper", heads - given[:watched], ub=0)
    peer.set_nl_cons("lower", given[watched:-2] - heads, ub=0)
    peer.set_nl_cons("rate", casadi.vertcat(move - last, last - move), ub=1)
    table = peer.get_tvp_template()
    peer.set_tvp_fun(lambda _: table)
    peer.setup()
    peer.set_initial_guess()

    def solve():
        problem = mpc.problem
        upper, lower = (
            (b - problem.free)[: 20 * watched].reshape(20, -1) for b in (problem.upper, problem.lower)
        )
        for stage in range(21):
            bounds = (upper[stage - 1], lower[stage - 1]) if stage else (np.ones(watched), -np.ones(watched))
            weights = (1.0, mpc.cost.smoothing[0]) if stage < 20 else (1e-6, 0.0)
            table["_tvp", stage, "given"] = np.concatenate([*bounds, weights])
        start = np.append(np.zeros(size + 1), (problem.lowest[0] + problem.highest[0]) / 2)
        began_s = time.perf_counter()
        first = peer.make_step(start[:, None]).item()
        return time.perf_counter() - began_s, float(mpc.goal_pu) + UNIT_PU * first

    return solve


def report(name, ours_s, peer, peer_s, difference_pu):
    print(
        f"{name}: {ours_s * 1e6:.1f} µs; {peer}: {peer_s * 1e3:.2f} ms; ratio {peer_s / ours_s:.0f}; "
        f"commands differ by at most {difference_pu:.1e} pu"
    )


def against_cvxpy(name, peer, **settings):
    """Each side runs three times, in turns, and keeps each step's best time: the runs are identical."""
    solvers = ("daqp", "cvxpy") * 3
    runs = [closed_loop(MpcGovernor.for_plant(PLANT, solver=solver, **settings)) for solver in solvers]
    ours_s, peer_s = (np.min([times_s for times_s, _, _ in runs[side::2]], axis=0) for side in (0, 1))
    (_, ours, _), (_, theirs, solved) = runs[:2]
    report(name, ours_s[solved].mean(), peer, peer_s[solved].mean(), np.abs(ours - theirs).max())
    return ours_s


def main():
    ours_s = against_cvxpy("mpc step, bounds active", "cvxpy + OSQP, parametrised", band=0.02)
    against_cvxpy("mpc-stress step", "cvxpy + Clarabel, parametrised", stress_weight=30)
    governor, answers = MpcGovernor.for_plant(PLANT, band=0.02), {}
    governor.block[0].mpc.shortcut.enabled = 0  # So that each problem surfaces in Python.
    solve = do_mpc_solver(governor.block[0].mpc)
    _, commands, _ = closed_loop(governor, lambda step: len(answers) < 40 and answers.update({step: solve()}))
    peer_s = statistics.mean(taken_s for taken_s, _ in answers.values())
    difference_pu = max(abs(command - commands[step]) for step, (_, command) in answers.items())
    report("mpc step, bounds active", ours_s[list(answers)].mean(), "do-mpc + IPOPT", peer_s, difference_pu)


if __name__ == "__main__":
    main()
