"""What each imperfection does to the level control of Vesipa et al. (2023), at their point B."""

from scenarios import load_scenario
from scenarios.stability import stability

POINT_B = {"plant": "vesipa", "plant.level_control.kp": 45, "plant.level_control.ki": 5.1}
CASES = {
    "none": {},
    "a delay of 30 s": {"sensors.delay_s": 30},
    "backlash": {"plant.servo.backlash_pu": 0.0024, "plant.servo.backlash_friction": 0.005},
    "noise, with instant vanes": {"sensors.level_noise_m": 0.1, "plant.servo.rate_pu_s": 1e6},
    "noise, with vanes at 2.5 %/s": {"sensors.level_noise_m": 0.1},
    "the same, with a PI that is not incremental": {
        "sensors.level_noise_m": 0.1,
        "plant.level_control.incremental": False,
    },
}

for name, keys in CASES.items():
    found = stability(load_scenario(overrides=POINT_B | keys), simulate=True)
    print(f"{name}: the level {found.response.swing}")
