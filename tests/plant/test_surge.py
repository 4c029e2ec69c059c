import numpy as np
import pytest
from scipy.integrate import solve_ivp, trapezoid

from plant import InputError, Simulator, linearise
from plant.figures import surge_periods_s, tank_figures, thoma_area_m2

G = 9.81
INERTIA = 1000 / (G * np.pi)
PERIOD_S = 2 * np.pi * np.sqrt(INERTIA * 20)
AMPLITUDE_M = 10 * np.sqrt(INERTIA / 20)

LAYOUTS = {
    "upstream": lambda b, tank, **k: ([b.pipe(**k), tank, b.pipe(50)], 2, 200, 1),
    "just above the turbine": lambda b, tank, **k: ([b.pipe(**k), tank], 2, 200, 1),
    "downstream": lambda b, tank, **k: ([b.pipe(50), b.turbine(), b.pipe(20), tank, b.pipe(**k)], 4, 0, -1),
    "just below the turbine": lambda b, tank, **k: ([b.pipe(50), b.turbine(), tank, b.pipe(**k)], 3, 0, -1),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_closure_gives_the_classical_surge_period_and_amplitude(build, hold, period_of, method, layout):
    parts, tank, rest_m, sign = LAYOUTS[layout](build, build.tank())
    plant = build(*parts, rate_pu_s=1)
    simulator = Simulator(plant, 0.5, method=method)
    trace = hold(simulator, 0, 3 * PERIOD_S)
    swing_m = sign * (trace.heads[:, simulator.network.node_of(tank)] - rest_m)
    assert swing_m[: round(PERIOD_S)].max() == pytest.approx(AMPLITUDE_M, rel=3e-3)
    assert swing_m[-round(2 * PERIOD_S) :].min() == pytest.approx(-AMPLITUDE_M, rel=5e-3)
    assert period_of(trace.time, swing_m) == pytest.approx(PERIOD_S, rel=2e-3)
    assert surge_periods_s(plant) == pytest.approx([PERIOD_S])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_throttled_tank_follows_the_rigid_column_equations(build, hold, method, layout):
    parts, tank, rest_m, sign = LAYOUTS[layout](build, build.tank(losses=(0.05, 0.3)), friction=0.02)
    simulator = Simulator(build(*parts, rate_pu_s=0.2), 0.5, method=method)
    start_m3_s, resistance = simulator.sensors.flow, 10 / (2 * G * np.pi**2)
    trace = hold(simulator, 0, 300)

    def slopes(time_s, state):
        level_m, flow = state
        inflow = sign * (flow - np.interp(time_s, [0, *trace.time], [start_m3_s, *trace.flow]))
        foot_m = level_m + (0.05 if inflow > 0 else 0.3) * inflow * abs(inflow)
        return inflow / 20, (-sign * foot_m - resistance * flow * abs(flow)) / INERTIA

    start = [-sign * resistance * start_m3_s**2, start_m3_s]
    expected_m = solve_ivp(slopes, (0, 300), start, t_eval=trace.time, rtol=1e-6).y[0]
    assert trace.heads[:, simulator.network.node_of(tank)] - rest_m == pytest.approx(expected_m, abs=0.08)


def test_nearly_shut_throttle_beside_the_turbine_does_not_chatter(build, hold, method):
    plant = build(build.pipe(), build.tank(losses=(1e3, 1e3)), rate_pu_s=0.1)
    plain = hold(Simulator(build(build.pipe(), rate_pu_s=0.1), method=method), 0.5, 20)
    trace = hold(Simulator(plant, method=method), 0.5, 20)
    assert np.sqrt(np.mean((trace.inlet_head - plain.inlet_head) ** 2)) < 0.1 * np.ptp(plain.inlet_head)


def test_periods_of_two_tanks_and_a_pond_are_poles_of_the_plant(build):
    parts = build.pipe(), build.tank(60), build.pipe(500), build.tank(), build.pipe(50), build.turbine()
    plant = build(*parts, build.tank(10), build.pipe(200), pond={"area_m2": 300})
    rad_s = np.linalg.eigvals(linearise(plant, 0).a).imag
    assert surge_periods_s(plant) == pytest.approx(2 * np.pi / np.sort(rad_s[rad_s > 1e-3])[:3], rel=5e-3)


@pytest.mark.parametrize(("share", "grows"), [(0.9, True), (1.1, False)])
def test_thoma_area_parts_growing_from_dying_swings_at_constant_power(build, share, grows):
    def plant(area_m2):
        return build(build.pipe(3000, friction=0.01), build.tank(area_m2), governor={"opening_pu": 0.8})

    model = linearise(plant(share * thoma_area_m2(plant(1))))
    # A strong integrator on the torque holds the power through the surge.
    loop = np.block([[model.a, model.b[:, :1]], [-5 * model.c[1:], -5 * model.d[1:, :1]]])
    poles = np.linalg.eigvals(loop)
    surge = min(poles[poles.imag > 1e-3], key=lambda pole: pole.imag)
    assert (surge.real > 0) == grows


def test_thoma_area_of_ocana_is_the_published_one(build):
    tunnel = build.pipe(
        5201, diameter_m=np.sqrt(4 * 5.31 / np.pi), local_loss=13.21 * 2 * G * (5.31 / 20) ** 2
    )
    document = build.document(tunnel, build.tank(9.62), build.turbine(head_m=165.19, flow_m3_s=20))
    document["waterway"][0]["reservoir"]["level_m"] = 165.19 + 13.21
    (tank,) = tank_figures(build(**document))
    assert (tank.thoma_area_m2, tank.level_m) == pytest.approx((9.15, 165.19), abs=0.005)


def test_thoma_area_is_absent_without_a_tank_and_infinite_without_losses(build):
    assert thoma_area_m2(build(build.pipe())) is None
    assert thoma_area_m2(build(build.pipe(), build.tank())) == np.inf


def test_water_is_conserved(build, hold, method):
    parts = build.pipe(friction=0.02), build.tank(losses=(0.1, 0.2)), build.pipe(300, friction=0.02)
    simulator = Simulator(build(*parts, pond={"area_m2": 500}, rate_pu_s=0.1), 0.02, method=method)
    capacities = [node.capacitance_m2 for node in simulator.network.nodes[:-1]]
    start, before_m = simulator.sensors, simulator.heads_m
    flows = [start.flow, *hold(simulator, 0.2, 30).flow, *hold(simulator, 0.7, 30, inflow_m3_s=4).flow]
    kept_m3 = 30 * start.flow + 30 * 4 - trapezoid(flows, dx=0.02)
    assert (simulator.heads_m - before_m)[:-1] @ capacities == pytest.approx(kept_m3, abs=2e-3)
    assert abs(kept_m3) > 50


@pytest.mark.parametrize("area_m2", [0.05, 5, 200])
def test_pond_of_any_size_settles_where_the_weir_passes_the_river(build, hold, method, area_m2):
    pond = {"area_m2": area_m2, "spillway": {"crest_m": 200.1, "width_m": 30, "coefficient": 1.8}}
    simulator = Simulator(build(build.pipe(200), pond=pond, rate_pu_s=0.05), method=method)
    trace = hold(simulator, 0.4, 120)
    assert 1.8 * 30 * (trace.heads[-1, 0] - 200.1) ** 1.5 == pytest.approx(10 - trace.flow[-1], rel=1e-4)
    assert trace.heads[:, 0].max() < 200.4


def test_pond_in_flood_starts_steady(build, hold, method):
    pond = {"area_m2": 100, "inflow_m3_s": 30, "spillway": {"crest_m": 201, "width_m": 10}}
    trace = hold(Simulator(build(build.pipe(), pond=pond), method=method), 1, 20)
    assert np.ptp(trace.heads, axis=0).max() < 1e-8
    assert 20 * (trace.heads[0, 0] - 201) ** 1.5 + trace.flow[0] == pytest.approx(30)


def test_flood_beyond_any_level_is_refused(build):
    pond = {"area_m2": 100, "inflow_m3_s": 1e5, "spillway": {"crest_m": 201, "width_m": 1}}
    with pytest.raises(InputError, match="more than it can spill"):
        Simulator(build(build.pipe(), pond=pond))
