"""One time step of the equivalent circuit.

The scheme is Störmer-Verlet: half a step of the heads, a whole one of the flows, half of the heads.
It adds no damping to the waves and conserves water to rounding. Losses and the turbine are implicit.
"""

import math

from plant.circuit import Circuit, Water, after_spilling_m, throttle_coefficient
from plant.compiled import kernel
from plant.turbine import TABLE, conductance, held_back_m


@kernel
def step_water(
    circuit: Circuit, water: Water, opening_pu: float, speed_pu: float, inflow_m3_s: float, step_s: float
) -> None:
    """Advance to the instant at which the vanes reach `opening_pu`."""
    turbine, head, flow = circuit.turbine_branch, water.head_m, water.flow_m3_s
    _fill_nodes(circuit, water, inflow_m3_s, step_s / 2)
    before = flow[turbine]
    for branch in range(circuit.nodes - 1):
        inertia = circuit.inductance[branch] / step_s
        pushed = inertia * flow[branch] + head[branch] - head[branch + 1]
        flow[branch] = pushed / (inertia + circuit.resistance[branch] * abs(flow[branch]))
    flow[turbine] = before
    above_m, below_m = _throttle_heads_at_turbine(circuit, water)
    drop_m = head[turbine] + above_m - head[turbine + 1] - below_m
    _step_turbine(circuit, water, drop_m, opening_pu, speed_pu, step_s)
    for tank in range(circuit.tanks):
        _throttle(circuit, water, tank, step_s)
    _fill_nodes(circuit, water, inflow_m3_s, step_s / 2)
    for tank in range(circuit.tanks):
        node = circuit.tank_node[tank]
        head[node] = min(head[node], circuit.tank_crest_m[tank])
    after = flow[turbine]
    lost_m = circuit.inlet_inductance * (after - before) / step_s + circuit.inlet_resistance * after * abs(
        after
    )
    water.inlet_head_m = head[turbine] + above_m - lost_m


@kernel
def _fill_nodes(circuit: Circuit, water: Water, inflow_m3_s: float, step_s: float) -> None:
    head, flow = water.head_m, water.flow_m3_s
    if circuit.elastance[0] > 0:
        rise_s_m2 = step_s * circuit.elastance[0]
        head[0] = after_spilling_m(circuit, head[0] + rise_s_m2 * (inflow_m3_s - flow[0]), rise_s_m2)
    for branch in range(circuit.nodes - 2):
        head[branch + 1] += step_s * circuit.elastance[branch + 1] * (flow[branch] - flow[branch + 1])


@kernel
def _throttle_heads_at_turbine(circuit: Circuit, water: Water) -> tuple[float, float]:
    above_m = below_m = 0.0
    for tank in range(circuit.tanks):
        if circuit.tank_node[tank] == circuit.turbine_branch:
            above_m = water.throttle_head_m[tank]
        elif circuit.tank_node[tank] == circuit.turbine_branch + 1:
            below_m = water.throttle_head_m[tank]
    return above_m, below_m


@kernel
def signed_root(square: float, linear: float, constant: float) -> float:
    """The x with `square · x|x| + linear · x = constant`, for coefficients that are not negative."""
    denominator = linear + math.sqrt(linear * linear + 4 * square * abs(constant))
    return 2 * constant / denominator if denominator > 0 else 0.0


@kernel
def _step_turbine(
    circuit: Circuit, water: Water, drop_m: float, opening_pu: float, speed_pu: float, step_s: float
) -> None:
    law, branch = circuit.turbine, circuit.turbine_branch
    flow, head_m = water.flow_m3_s[branch], water.turbine_head_m
    inertia = circuit.inductance[branch] / step_s
    linear = inertia + circuit.resistance[branch] * abs(flow)
    back_m = held_back_m(law, speed_pu)
    for _ in range(3 if law.kind == TABLE else 1):
        passing = conductance(law, opening_pu, speed_pu, head_m)
        # The turbine's pole grows without bound as it closes, and the trapezoidal rule would ring
        # there. Shift weight to the new head just enough to stop that: all of it when closed.
        old_share = 0.5
        if inertia * passing < abs(flow):
            old_share = inertia * passing / (2 * abs(flow))
        elif passing == 0:
            old_share = 0.0
        pushed = inertia * flow + drop_m - old_share * water.turbine_head_m
        new_flow = signed_root(1 - old_share, linear * passing, (pushed - (1 - old_share) * back_m) * passing)
        head_m = (pushed - linear * new_flow) / (1 - old_share)
        water.flow_m3_s[branch] = new_flow
    water.turbine_head_m = head_m
    water.opening_pu = opening_pu


@kernel
def _throttle(circuit: Circuit, water: Water, tank: int, step_s: float) -> None:
    """Correct the flows on both sides of a tank for its throttle. The turbine sees it a step later."""
    node, flow = circuit.tank_node[tank], water.flow_m3_s
    above = 0.0 if node - 1 == circuit.turbine_branch else step_s / circuit.inductance[node - 1]
    below = 0.0 if node == circuit.turbine_branch else step_s / circuit.inductance[node]
    unthrottled = flow[node - 1] - flow[node]
    coefficient = throttle_coefficient(circuit, tank, unthrottled)
    inflow = signed_root(coefficient * (above + below), 1.0, unthrottled)
    water.throttle_head_m[tank] = coefficient * inflow * abs(inflow)
    flow[node - 1] -= above * water.throttle_head_m[tank]
    flow[node] += below * water.throttle_head_m[tank]
