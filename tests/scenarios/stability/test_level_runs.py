from pathlib import Path

import numpy as np
import polars as pl
import pytest

from mpcgov import CONTROLLERS
from mpcgov.level import LevelController
from plant import Simulator
from scenarios import load_scenario, run
from scenarios.signals import array_source
from scenarios.stability.response import respond

POINT_B = {"kp": 45, "ki": 5.1}


def traces(scenario, folder, controller="governor", **more):
    outcome = run(scenario, controller, out=folder / "out", threads=1, trace_every=10, **more)
    return pl.read_csv(folder / "out" / "traces.csv"), outcome


def test_a_plant_with_level_control_runs_on_its_river_and_no_frequency(cli):
    finished = cli("run", "--plant", "vesipa", "--json")
    assert finished.status == 0
    assert (finished.json["inputs"], finished.json["duration_s"]) == ([], 7230)
    assert finished.json["damage"] > 0
    assert not [note for note in finished.json["notes"] if "swing" in note]


def test_the_compiled_loop_matches_the_block_diagram_in_python(case, tmp_path):
    steps = [{"time_s": 0, "change_m3_s": -2}]
    scenario = case("vesipa", inflow_m3_s=36.1, duration_s=300, steps=steps, backlash_pu=0.003)
    controller, levels_m = LevelController(scenario.plant), []
    simulator = Simulator(scenario.plant, opening_pu=controller.setpoint_pu)
    for _ in range(3000):
        levels_m.append(simulator.heads_m[0])
        simulator.step(controller.step(levels_m[-1]), inflow_m3_s=34.1)
    np.testing.assert_allclose(traces(scenario, tmp_path)[0]["pond_level_m"], levels_m[::10], atol=1e-6)


@pytest.mark.parametrize("controller", [name for name in CONTROLLERS if "dead-band" not in name])
def test_the_pond_comes_back_through_any_controller(case, tmp_path, controller):
    table, outcome = traces(case("ocana", duration_s=2000), tmp_path, controller)
    assert table["pond_level_m"].min() < 450.05
    assert table["pond_level_m"][-1] == pytest.approx(450.1, abs=0.002)
    assert not outcome.result.limits


def test_a_flood_from_a_file_opens_the_vanes_and_goes_over_the_spillway(cli, tmp_path):
    (river := tmp_path / "river.csv").write_text("time_s,inflow_m3_s\n0,20\n600,35\n1200,35\n1800,35\n")
    finished = cli("run", "--plant", "ocana", "--inflow", river, "--out", tmp_path / "out")
    last = pl.read_csv(tmp_path / "out" / "traces.csv").row(-1, named=True)
    turbine_m3_s = 25 * ((last["inlet_head_m"] - 268.25) / 165.19) ** 0.5
    assert (finished.status, last["opening_pu"]) == (0, 1)
    assert turbine_m3_s + 1.7 * 9 * (last["pond_level_m"] - 450.9) ** 1.5 == pytest.approx(35, abs=0.01)
    assert "the pond rises" in finished.out


def test_a_recording_that_meets_an_unstable_flow_is_remarked_on(case):
    river = array_source([0, 100], [30, 12], "a falling river")
    notes = run(case("vesipa"), "governor", sources={"inflow": river}).notes
    assert any("unstable at an inflow of 12 m³/s" in note for note in notes)


def test_frequency_control_adds_to_level_control_and_both_start_steady(case, tmp_path):
    frequency = array_source([0, 50, 51, 100], [49.9, 49.9, 49.95, 49.95], "a step", 50)
    table, _ = traces(case("ocana"), tmp_path, sources={"frequency": frequency})
    assert np.ptp(table["pond_level_m"][:50].to_numpy()) < 1e-6
    assert table["opening_pu"][55] < table["opening_pu"][0] - 1e-3


def test_a_river_fills_a_pond_without_level_control(case, tmp_path):
    scenario = case("ocana", plant__level_control=None, duration_s=40, steps=[{"change_m3_s": 9}])
    assert traces(scenario, tmp_path)[0]["pond_level_m"][-1] == pytest.approx(450.1 + 9 * 9 / 900, abs=1e-3)


def test_the_second_loop_of_perez_diaz_restores_the_pond_and_is_no_limit_cycle(case, tmp_path):
    table, outcome = traces(case("perez-diaz"), tmp_path)
    pond_m = table["pond_level_m"] - table["pond_level_m"][0]
    assert pond_m[3590] == pytest.approx(-2.8e-4 * 21.95**2 * (1 - 0.95**2), rel=0.02)
    assert abs(pond_m[-1]) < 0.05 * abs(pond_m[3590])
    assert not [note for note in outcome.notes if "swing" in note]


def test_an_unstable_run_ends_with_a_finding_in_words(cli):
    finished = cli("run", "--plant", "vesipa", "--set", "plant.level_control.kp=70", "--json")
    assert finished.status == 1
    assert [limit["kind"] for limit in finished.json["limits"]] == ["oscillation"]
    assert "the level of the head pond swings ever wider" in finished.json["limits"][0]["message"]


def test_backlash_leaves_a_limit_cycle_in_proportion_to_its_gap(case):
    small, large = (respond(case("vesipa", kp=50, ki=5, backlash_pu=gap)).swing for gap in (0.001, 0.002))
    assert small.verdict == large.verdict == "persists"
    assert large.last_m == pytest.approx(2 * small.last_m, rel=0.03)
    outcome = run(case("vesipa", kp=50, ki=5, backlash_pu=0.002), "governor")
    assert any("limit cycle" in note for note in outcome.notes)
    assert not outcome.crossed_a_limit


@pytest.mark.parametrize("seed", range(3))
def test_noise_and_a_speed_limit_swing_the_pond_by_metres_only_under_an_incremental_pi(case, seed):
    noisy = POINT_B | {"sensors__level_noise_m": 0.1, "sensors__seed": seed}
    wandering = respond(case("vesipa", **noisy))
    assert wandering.peak_m > 1
    assert wandering.swing.verdict == "persists"
    for cure in ({"incremental": False}, {"rate_pu_s": 1e6}, {"sensors__average_s": 10}):
        response = respond(case("vesipa", duration_s=3000, **noisy, **cure))
        assert response.stable
        assert response.peak_m < 0.06


def test_an_mpc_with_a_narrow_band_does_not_stall_inside_a_backlash(case):
    keys = {"backlash_pu": 0.01, "controller__band": 0.05}
    step = array_source([0, 5, 5.1, 60], [0.8, 0.8, 0.77, 0.77], "a step")
    result = run(case("medium-head", **keys), "mpc", sources={"setpoint": step}, threads=1).result
    assert result.travel_pu == pytest.approx(0.025, abs=0.001)
    assert result.band_use < 0.075


def test_the_example_scenario_runs_and_is_repeatable():
    scenario = load_scenario(Path(__file__).parents[3] / "examples" / "vesipa-sensor.yaml")
    first, second = (run(scenario, "governor").result for _ in range(2))
    assert first == second
    assert not first.limits
