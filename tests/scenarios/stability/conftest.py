import pytest

from scenarios import load_scenario

_SHORT = {
    "kp": "plant.level_control.kp",
    "ki": "plant.level_control.ki",
    "measure": "plant.level_control.measure",
    "incremental": "plant.level_control.incremental",
    "pond_m2": "plant.waterway.0.head_pond.area_m2",
    "level_m": "plant.waterway.0.head_pond.level_m",
    "inflow_m3_s": "plant.waterway.0.head_pond.inflow_m3_s",
    "tank_m2": "plant.waterway.2.surge_tank.area_m2",
    "throttle": "plant.waterway.2.surge_tank.throttle",
    "backlash_pu": "plant.servo.backlash_pu",
    "rate_pu_s": "plant.servo.rate_pu_s",
    "duration_s": "input.duration_s",
    "steps": "input.inflow_steps",
}


@pytest.fixture(scope="session")
def case():
    """A preset's scenario. Keywords are the short names above, or keys with `__` for each dot."""

    def load(plant, **keys):
        overrides = {_SHORT.get(key, key.replace("__", ".")): value for key, value in keys.items()}
        return load_scenario(overrides={"plant": plant} | overrides)

    return load
