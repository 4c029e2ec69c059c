"""Drive `MpcGovernor` from a plant model of your own.

The plant here uses nothing from the package: it is one pipe, solved by the method of characteristics,
with a valve and a servo at its end. Its figures are those of the `medium-head` preset.
"""

import math

import numpy as np

from mpcgov import MpcGovernor

PERIOD_S = 0.1
REACHES = 20  # so that two time steps make a control period
LENGTH_M, DIAMETER_M, WAVE_SPEED_M_S = 1100, 5, 1100
STEP_S = LENGTH_M / REACHES / WAVE_SPEED_M_S
AREA_M2 = math.pi * DIAMETER_M**2 / 4
IMPEDANCE_S_M2 = WAVE_SPEED_M_S / (9.81 * AREA_M2)
FRICTION_S2_M5 = 0.02 * (LENGTH_M / REACHES) / (2 * 9.81 * DIAMETER_M * AREA_M2**2)
LEVEL_M = 319.23
VALVE_M5_S2 = 85.3**2 / 315  # flow² ÷ head, fully open


class Pipe:
    def __init__(self, opening: float) -> None:
        self.opening = opening
        flow_m3_s = math.sqrt(LEVEL_M / (REACHES * FRICTION_S2_M5 + 1 / (VALVE_M5_S2 * opening**2)))
        self.flows_m3_s = np.full(REACHES + 1, flow_m3_s)
        self.heads_m = LEVEL_M - FRICTION_S2_M5 * flow_m3_s**2 * np.arange(REACHES + 1)

    def step(self, command: float) -> None:
        speed_pu_s = min(max((command - self.opening) / 0.2, -0.1), 0.1)
        self.opening += speed_pu_s * STEP_S
        heads, flows = self.heads_m, self.flows_m3_s
        push_m = flows * (IMPEDANCE_S_M2 - FRICTION_S2_M5 * np.abs(flows))
        down_m, up_m = (heads + push_m)[:-1], (heads - push_m)[1:]
        heads[1:-1] = (down_m[:-1] + up_m[1:]) / 2
        flows[1:-1] = (down_m[:-1] - up_m[1:]) / (2 * IMPEDANCE_S_M2)
        flows[0] = (LEVEL_M - up_m[0]) / IMPEDANCE_S_M2
        valve = VALVE_M5_S2 * self.opening**2
        half = valve * IMPEDANCE_S_M2 / 2
        flows[-1] = math.sqrt(half**2 + valve * down_m[-1]) - half
        heads[-1] = down_m[-1] - IMPEDANCE_S_M2 * flows[-1]


def close_the_vanes(governor: MpcGovernor, bypass: bool) -> tuple[float, float]:
    """Ask for 0.5 from an opening of 0.9. Returns the largest rise of the head, and the last opening."""
    governor.reset()
    pipe = Pipe(opening=0.9)
    heads_m = [pipe.heads_m[-1]]
    for _ in range(round(30 / PERIOD_S)):
        command = governor.step(setpoint=0.5, opening=pipe.opening, inlet_head=heads_m[-1], bypass=bypass)
        for _ in range(round(PERIOD_S / STEP_S)):
            pipe.step(command.opening)
        heads_m.append(pipe.heads_m[-1])
    return max(heads_m) - heads_m[0], pipe.opening


if __name__ == "__main__":
    governor = MpcGovernor.for_plant("medium-head", band=1.0, period=PERIOD_S)
    for label, bypass in (("bypassed", True), ("protected", False)):
        rise_m, opening = close_the_vanes(governor, bypass)
        print(f"{label:>9}: the inlet head rises by {rise_m:.1f} m, and the opening ends at {opening:.3f}")
