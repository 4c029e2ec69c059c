"""What a stability study finds, and its JSON form."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from scenarios.scenario import Scenario
from scenarios.stability.equilibria import Equilibrium
from scenarios.stability.gains import Gains
from scenarios.stability.load_steps import LargestStep, Surge
from scenarios.stability.maps import StabilityMap
from scenarios.stability.poles import ROUNDING_PER_S, Control, Model, Poles, is_stable
from scenarios.stability.response import Response
from scenarios.stability.time_scales import TimeScale


@dataclass(frozen=True)
class Trial:
    """One pair of gains at one inflow: the elastic model's slowest pole, and the nonlinear plant."""

    inflow_m3_s: float
    pole_per_s: complex
    response: Response


@dataclass(frozen=True)
class Tuning:
    rule: str
    gains: Gains
    trials: list[Trial]
    """At the pond's own inflow, and at the least and the greatest of the range."""

    def summary(self) -> dict[str, Any]:
        trials = [
            {"inflow_m3_s": t.inflow_m3_s, "pole": [t.pole_per_s.real, t.pole_per_s.imag]}
            | t.response.summary()
            for t in self.trials
        ]
        return self.gains._asdict() | {"trials": trials}


@dataclass(frozen=True)
class PowerStudy:
    power_mw: float
    equilibria: list[Equilibrium]
    time_scales: list[TimeScale]
    steps: dict[str, LargestStep]
    """`rise`, `fall` and `ideal_rise`, with no limit on vanes or tank. Empty if the plant is unstable."""
    unthrottled_steps: dict[str, LargestStep]
    """The same without the throttle, if there is one."""
    surges: dict[str, Surge] = field(repr=False)

    def summary(self) -> dict[str, Any]:
        return {
            "power_mw": self.power_mw,
            "equilibria": [asdict(equilibrium) for equilibrium in self.equilibria],
            "time_scales": [scale._asdict() for scale in self.time_scales],
            "largest_steps": {name: asdict(step) for name, step in self.steps.items()},
            "largest_steps_unthrottled": {
                name: asdict(step) for name, step in self.unthrottled_steps.items()
            },
        }


@dataclass(frozen=True)
class Stability:
    scenario: Scenario = field(repr=False)
    control: Control
    model: Model
    opening_pu: float
    poles: Poles
    """In 1/s, slowest first."""
    elastic_poles: Poles | None = field(repr=False)
    """Those of the full model, as a check on a simpler one."""
    tank_area_m2: float | None
    thoma_area_m2: float | None
    """None without a tank, and infinite without losses in its tunnel."""
    smallest_stable_area_m2: float | None
    map: StabilityMap | None = field(default=None, repr=False)
    elastic_map: StabilityMap | None = field(default=None, repr=False)
    """The same map on the full model, as a check on a simpler one."""
    response: Response | None = None
    tunings: list[Tuning] = field(default_factory=list)
    power: PowerStudy | None = None

    @property
    def stable(self) -> bool:
        return is_stable(self.poles)

    @property
    def modes(self) -> list[dict[str, float | None]]:
        """One for each real pole or pair of poles."""
        return [
            {
                "growth_per_s": pole.real,
                "damping_ratio": -pole.real / abs(pole) if abs(pole) > ROUNDING_PER_S else None,
                "period_s": 2 * math.pi / pole.imag if pole.imag else None,
            }
            for pole in self.poles.tolist()
            if pole.imag >= 0
        ]

    def summary(self) -> dict[str, Any]:
        """What `--json` prints, but for the notes."""
        return {
            "plant": self.scenario.plant.name,
            "control": self.control,
            "model": self.model,
            "opening_pu": self.opening_pu,
            "stable": self.stable,
            "poles": [[pole.real, pole.imag] for pole in self.poles.tolist()],
            "modes": self.modes,
            "elastic_growth_per_s": None if self.elastic_poles is None else float(self.elastic_poles[0].real),
            "tank_area_m2": self.tank_area_m2,
            "thoma_area_m2": None if self.thoma_area_m2 == math.inf else self.thoma_area_m2,
            "smallest_stable_area_m2": self.smallest_stable_area_m2,
            "map": self.map and self.map.summary(),
            "response": self.response and self.response.summary(),
            "tuning": {tuning.rule: tuning.summary() for tuning in self.tunings} or None,
            "constant_power": self.power and self.power.summary(),
        }
