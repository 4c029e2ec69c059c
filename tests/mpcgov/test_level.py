import math

import numpy as np
import pytest

from mpcgov.level import LevelController, SteadyFlow
from plant import InputError, Simulator, load_plant


@pytest.mark.parametrize("incremental", [False, True])
def test_a_level_error_moves_the_opening_as_equations_5_and_6_of_vesipa(incremental):
    controller = LevelController(load_plant("vesipa", {"level_control.incremental": incremental}))
    start_pu = controller.setpoint_pu
    for _ in range(1000):
        setpoint_pu = controller.step(112.002)
    integral_time = 4005 * 36.1 * 112 / (2.5 * 9.81 * 98.88 * 8.04)
    assert (setpoint_pu - start_pu) / 0.8 == pytest.approx(0.002 * (65 / 112 + 100 / integral_time), rel=1e-4)


def test_an_incremental_pi_drops_what_exceeds_the_speed_of_the_vanes():
    controller = LevelController(load_plant("vesipa"))
    start_pu = controller.setpoint_pu
    assert controller.step(113) - start_pu == pytest.approx(0.002)
    assert controller.step(113) - start_pu < 0.0022


def test_the_integral_does_not_wind_up_at_full_opening():
    controller = LevelController(load_plant("ocana"), period_s=10)
    assert [controller.step(451) for _ in range(2000)][-1] == 1
    assert controller.step(450.09) < 1


def test_a_missing_level_holds_the_setpoint_and_leaves_no_trace():
    interrupted, steady = (LevelController(load_plant("ocana")) for _ in range(2))
    assert interrupted.step(450.2) == steady.step(450.2) == interrupted.step(math.nan)
    assert interrupted.step(450.15) == steady.step(450.15)


@pytest.mark.parametrize(("name", "inflow_m3_s"), [("vesipa", 20), ("ocana", 12), ("perez-diaz", 25)])
def test_the_starting_opening_holds_the_pond_in_the_simulator(name, inflow_m3_s):
    plant = load_plant(name)
    opening_pu = SteadyFlow(plant).opening_pu(inflow_m3_s)
    simulator = Simulator(plant, 10, opening_pu=opening_pu, inflow_m3_s=inflow_m3_s)
    before_m = simulator.heads_m
    assert [simulator.step(opening_pu).flow for _ in range(10)][-1] == pytest.approx(inflow_m3_s)
    np.testing.assert_allclose(simulator.heads_m, before_m, atol=1e-9)


def test_a_plant_without_the_section_has_no_level_controller():
    with pytest.raises(InputError, match="no level_control section"):
        LevelController(load_plant("medium-head"))
