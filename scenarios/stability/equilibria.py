"""Steady states at constant power. As in Thoma's and Răsvan's analyses, the efficiency is constant."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from mpcgov.level import SteadyFlow, rigid_network
from plant import InputError, Plant
from scenarios.scenario import Scenario
from scenarios.stability.poles import is_stable, poles_of
from scenarios.stability.tank import main_tank


@dataclass(frozen=True)
class Equilibrium:
    flow_m3_s: float
    net_head_m: float
    tank_level_m: float
    within_travel: bool
    """Whether the turbine can pass this flow at this head."""
    stable: bool


class PowerCurve:
    """Steady power against flow: it rises until the conduits lose a third of the head, and then falls."""

    def __init__(self, plant: Plant) -> None:
        turbine, self._plant, self.network = plant.turbine, plant, rigid_network(plant)
        self.mw_s_m4 = turbine.power_mw / (turbine.flow_m3_s * turbine.head_m)
        self.resistance_s2_m5 = float(self.network.resistance_s2_m5.sum())
        self.steady = SteadyFlow(plant)
        self.peak_m3_s = math.inf
        if self.resistance_s2_m5:
            self.peak_m3_s = math.sqrt(plant.gross_head_m / (3 * self.resistance_s2_m5))
        self.peak_mw = self.mw_s_m4 * self.peak_m3_s * 2 / 3 * plant.gross_head_m
        self.full_m3_s = self.steady.turbine_m3_s(plant.servo.max_opening_pu)

    def net_head_m(self, flow_m3_s: float) -> float:
        return self._plant.gross_head_m - self.resistance_s2_m5 * flow_m3_s**2

    def power_mw(self, flow_m3_s: float) -> float:
        return self.mw_s_m4 * flow_m3_s * self.net_head_m(flow_m3_s)

    @property
    def operating_mw(self) -> float:
        return self.power_mw(self.steady.turbine_m3_s(self._plant.governor.opening_pu))

    def flows_m3_s(self, power_mw: float) -> list[float]:
        """The forward flows that give a power, the smaller first (Răsvan 2020, eq. 21-22)."""
        roots = np.roots([self.resistance_s2_m5, 0, -self._plant.gross_head_m, power_mw / self.mw_s_m4])
        return sorted(float(root.real) for root in roots if root.imag == 0 and root.real >= 0)

    def opening_pu(self, power_mw: float) -> float:
        name, servo = self._plant.name, self._plant.servo
        if not 0 < power_mw < math.inf:
            raise InputError(f"--power is {power_mw:g} MW, but must be above zero.")
        if not (flows_m3_s := self.flows_m3_s(power_mw)):
            raise InputError(
                f"{name}: there is no equilibrium at {power_mw:g} MW. With any turbine, the losses of the "
                f"waterway leave at most {self.peak_mw:.4g} MW."
            )
        least_m3_s = self.steady.turbine_m3_s(servo.min_opening_pu)
        if not least_m3_s <= flows_m3_s[0] <= self.full_m3_s:
            raise InputError(
                f"{name}: there is no equilibrium at {power_mw:g} MW. Its vanes' travel gives "
                f"{self.power_mw(least_m3_s):.4g} to {self.power_mw(self.full_m3_s):.4g} MW."
            )
        travel_pu = servo.min_opening_pu, servo.max_opening_pu
        return float(brentq(lambda at: self.steady.turbine_m3_s(at) - flows_m3_s[0], *travel_pu))


def equilibria(scenario: Scenario) -> list[Equilibrium]:
    """Both steady states at the power of the governor's opening.

    Beyond the peak of the power curve, opening the vanes loses power, so that one is never stable.
    """
    plant = scenario.true_plant
    stable, curve, found = is_stable(poles_of(scenario, "power", "surge")), PowerCurve(plant), []
    node, resistance = curve.network.node_of(main_tank(plant) or 0), curve.network.resistance_s2_m5
    upstream = node <= curve.network.turbine_branch
    rest_m = plant.upper_level_m if upstream else plant.tail_level_m
    rise_s2_m5 = float(-resistance[:node].sum() if upstream else resistance[node:].sum())
    for flow_m3_s in curve.flows_m3_s(curve.operating_mw):
        level_m, head_m = rest_m + rise_s2_m5 * flow_m3_s**2, curve.net_head_m(flow_m3_s)
        within = flow_m3_s <= curve.full_m3_s * (1 + 1e-9)
        found.append(Equilibrium(flow_m3_s, head_m, level_m, within, stable and flow_m3_s < curve.peak_m3_s))
    return found
