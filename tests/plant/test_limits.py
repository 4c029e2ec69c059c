import numpy as np
import pytest

from plant import Simulator

SURGE_RAD_S = np.sqrt(9.81 * np.pi / 1000 / 20)
SURGE_M = 10 / 20 / SURGE_RAD_S


def test_vapour_pressure_is_reported_when_the_low_wave_returns(build, hold, method):
    plant = build(build.pipe(name="penstock", elevation_m=[0, 0]), rate_pu_s=2)
    simulator = Simulator(plant, method=method)
    hold(simulator, 0, 2)
    assert not simulator.limits
    hold(simulator, 0, 10)
    assert {limit.kind for limit in simulator.limits} == {"vapour-pressure"}
    assert len(simulator.limits) == 2
    assert 2 < simulator.limits[0].time_s < 2.6
    assert any("penstock, element" in limit.place for limit in simulator.limits)
    assert "the model does not hold past this" in str(simulator.limits[0])


def test_high_point_is_named_as_the_place_of_vapour(build, hold, method):
    parts = build.pipe(500, name="siphon", elevation_m=[190, 205]), build.pipe(500, elevation_m=[150, 0])
    simulator = Simulator(build(*parts, rate_pu_s=0.1), opening_pu=0.5, method=method)
    hold(simulator, 1, 10)
    assert [limit.place.split(",")[0] for limit in simulator.limits] == ["siphon"]


@pytest.mark.parametrize(
    ("keys", "kind", "phase"),
    [
        ({"crest_m": 200 + SURGE_M / 2}, "spilled", np.pi / 6),
        ({"floor_m": 200 - SURGE_M / 2}, "drained", 7 * np.pi / 6),
    ],
)
def test_tank_reports_when_the_surge_reaches_its_crest_or_floor(build, hold, method, keys, kind, phase):
    simulator = Simulator(build(build.pipe(), build.tank(name="shaft", **keys)), method=method)
    levels_m = hold(simulator, 0, 120).heads[:, simulator.network.node_of(2)]
    (limit,) = simulator.limits
    assert (limit.kind, limit.place) == (kind, "shaft")
    assert limit.time_s == pytest.approx(phase / SURGE_RAD_S, abs=0.3)
    assert levels_m.max() <= keys.get("crest_m", np.inf)


def test_pond_reports_when_it_has_drained(build, hold, method):
    pond = {"area_m2": 1000, "inflow_m3_s": 0, "floor_m": 199.8}
    simulator = Simulator(build(build.pipe(), pond=pond), method=method)
    hold(simulator, 1, 30)
    (limit,) = simulator.limits
    assert (limit.kind, limit.time_s) == ("drained", pytest.approx(0.2 * 1000 / 10, abs=0.1))


def test_overloaded_island_stalls_and_stays_finite(build, hold, method):
    simulator = Simulator(build(build.pipe()), method=method)
    assert np.isfinite(hold(simulator, 1, 60, load_mw=50).heads).all()
    assert [limit.kind for limit in simulator.limits] == ["stalled"]


def test_jump_in_grid_frequency_pulls_the_generator_out_of_step(build, hold):
    simulator = Simulator(build(build.pipe()))
    hold(simulator, 1, 2, frequency_hz=44)
    assert [limit.kind for limit in simulator.limits] == ["out-of-step"]
