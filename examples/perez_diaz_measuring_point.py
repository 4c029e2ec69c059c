"""Control the level of the surge tank, or of the pond? The low-head plant of Pérez-Díaz et al."""

from scenarios import load_scenario
from scenarios.stability import Axis, stability

AXES = Axis("plant.level_control.kp", 1, 100, 12), Axis("plant.level_control.ki", 0.01, 2, 12)

for measure in ("surge-tank", "pond"):
    scenario = load_scenario(overrides={"plant": "perez-diaz", "plant.level_control.measure": measure})
    found = stability(scenario, axes=AXES)
    poles = ", ".join(f"{pole:.3g}" for pole in found.poles)
    print(f"{measure}: {found.map.stable.mean():.0%} of the map is stable. At K = 10, T_i = 1: {poles} 1/s")
