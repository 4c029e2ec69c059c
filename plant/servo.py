"""The guide-vane actuator: a first-order lag with limits on speed and travel."""

import math

from plant.compiled import Struct, clip, kernel
from plant.schema import Servo


class Actuator(Struct):
    step_s: float
    time_constant_s: float
    decay: float
    rate_pu_s: float
    min_pu: float
    max_pu: float


def set_up_actuator(actuator: Actuator, servo: Servo, step_s: float) -> None:
    actuator.step_s, actuator.time_constant_s, actuator.rate_pu_s = (
        step_s,
        servo.time_constant_s,
        servo.rate_pu_s,
    )
    actuator.decay = math.exp(-step_s / servo.time_constant_s) if servo.time_constant_s else 0.0
    actuator.min_pu, actuator.max_pu = servo.min_opening_pu, servo.max_opening_pu


@kernel
def next_position(actuator: Actuator, position_pu: float, command_pu: float) -> float:
    """The exact position one step later, with the command held."""
    target_pu = clip(command_pu, actuator.min_pu, actuator.max_pu)
    error_pu = target_pu - position_pu
    linear_pu = actuator.rate_pu_s * actuator.time_constant_s
    if abs(error_pu) < 1e-15:  # An endless decay towards zero would reach slow denormal numbers.
        return target_pu
    if abs(error_pu) <= linear_pu:
        return target_pu - error_pu * actuator.decay
    at_full_speed_s = (abs(error_pu) - linear_pu) / actuator.rate_pu_s
    if at_full_speed_s >= actuator.step_s:
        return position_pu + math.copysign(actuator.rate_pu_s * actuator.step_s, error_pu)
    if linear_pu == 0:
        return target_pu
    left_pu = linear_pu * math.exp((at_full_speed_s - actuator.step_s) / actuator.time_constant_s)
    return target_pu - math.copysign(left_pu, error_pu)
