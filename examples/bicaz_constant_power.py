"""Bicaz at constant power (Răsvan 2020), as built and with a tank just above the Thoma area."""

from scenarios import load_scenario
from scenarios.stability import stability

for area_m2 in (599, 150):
    keys = {"plant": "bicaz", "plant.waterway.2.surge_tank.area_m2": area_m2}
    found = stability(load_scenario(overrides=keys), "power")
    print(f"A tank of {area_m2} m², against Thoma's {found.thoma_area_m2:.1f} m²:")
    for equilibrium in found.power.equilibria:
        verdict = "stable" if equilibrium.stable else "unstable"
        print(f"  {equilibrium.flow_m3_s:.0f} m³/s under {equilibrium.net_head_m:.0f} m is {verdict}")
    for name, steps in {"with": found.power.steps, "without": found.power.unthrottled_steps}.items():
        rise = steps["ideal_rise"]
        print(f"  {name} the throttle, unlimited vanes hold {rise.change_mw:+.0f} MW; then {rise.beyond}")
