from types import SimpleNamespace

import numpy as np
import pytest

from mpcgov import ControllerSettings, make_controller
from mpcgov.band import half_band_m
from plant import Simulator, load_plant


@pytest.fixture(scope="session")
def reference():
    return load_plant("medium-head")


@pytest.fixture
def controller(reference):
    return lambda name="mpc", plant=reference, **keys: make_controller(
        name, plant, ControllerSettings(**keys)
    )


@pytest.fixture(scope="session")
def follow():
    """Drive a controller through set-points on a simulated plant, by the public Python calls alone.

    `tamper(step, arguments)` may change what the controller is told, and `delay` makes commands late.
    """

    def run(controller, setpoints, simulator=None, tamper=None, delay=0):
        simulator = simulator or Simulator(controller.plant, controller.period_s, opening_pu=setpoints[0])
        nodes = [element.node for element in simulator.network.scored]
        commands, openings, heads = [], [], []
        for step, setpoint in enumerate(setpoints):
            sensors = simulator.sensors
            arguments = {"setpoint": setpoint, "opening": sensors.opening, "inlet_head": sensors.inlet_head}
            if tamper:
                tamper(step, arguments)
            commands.append(controller.step(**arguments))
            openings.append(simulator.step(commands[max(step - delay, 0)].opening).opening)
            heads.append(simulator.heads_m[nodes])
        found = SimpleNamespace(
            command=np.array([command.opening for command in commands]),
            status=[command.status for command in commands],
            estimate=np.array([command.band_use for command in commands]),
            opening=np.array(openings),
        )
        # One pipe has a steady state in closed form, so this shares no code with the controller.
        plant = simulator.plant
        if len(plant.waterway) == 4 and plant.turbine.kind == "francis":
            loss, turbine = plant.waterway[1].conduit.resistance_s2_m5, plant.turbine
            passing = (turbine.flow_m3_s * found.opening) ** 2 / turbine.head_m
            lost_m = loss * passing * plant.gross_head_m / (1 + loss * passing)
            steady_m = plant.upper_level_m - np.outer(lost_m, (np.arange(len(nodes)) + 0.5) / len(nodes))
            found.use = np.abs((heads - steady_m) / half_band_m(plant, simulator.network.scored)).max(axis=1)
        return found

    return run


@pytest.fixture
def step_down():
    return np.repeat([0.9, 0.5], [5, 195])


@pytest.fixture
def wander():
    """A seeded set-point like that of an ordinary grid."""
    return 0.8 + np.cumsum(np.random.default_rng(1).normal(0, 3e-4, 600))
