"""Gains for the head pond of Ocaña II, in normal flow and in a flood, tried on the nonlinear plant."""

from scenarios import load_scenario
from scenarios.stability import stability

POND = "plant.waterway.0.head_pond"
FLOWS = {"normal": {}, "flood": {f"{POND}.level_m": 451.4, f"{POND}.inflow_m3_s": 25.4}}

for name, keys in FLOWS.items():
    found = stability(load_scenario(overrides={"plant": "ocana"} | keys), tune=True)
    for tuning in found.tunings:
        own, least, _ = tuning.trials
        print(
            f"{name}, {tuning.rule}: kp {tuning.gains.kp:g}, ki {tuning.gains.ki:g}. The pond rises "
            f"{own.response.peak_m:.3f} m and settles in {own.response.settling_s:,.0f} s. "
            f"At {least.inflow_m3_s:.1f} m³/s its swing {least.response.swing.verdict}."
        )
