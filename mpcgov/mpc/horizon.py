"""The MPC's grid in time: when it may move the vanes, and when it looks at the heads."""

import math
from dataclasses import dataclass

import numpy as np

from mpcgov.settings import ControllerSettings
from plant import InputError, Plant
from plant.compiled import Indices

MAX_PERIODS = 400
MAX_MOVES = 20
MAX_TIMES = 48

_LOOKS_PER_REFLECTION = 20


@dataclass(frozen=True)
class Horizon:
    periods: int
    samples_per_period: int
    knots: Indices
    """The periods whose command is free. Between them it follows a straight line."""
    times: Indices
    """The samples at whose end the heads are bounded."""


def plan_horizon(plant: Plant, settings: ControllerSettings) -> Horizon:
    """By default the horizon is one reflection time, but long enough to see through the servo's lag."""
    period_s = settings.period_s
    default_s = max(plant.reflection_time_s, 1.0, 3 * plant.servo.time_constant_s, 4 * period_s)
    horizon_s = settings.horizon_s or default_s
    periods = max(2, math.ceil(horizon_s / period_s - 1e-6))
    if periods > MAX_PERIODS:
        raise InputError(
            f"controller.period_s: a horizon of {horizon_s:.3g} s takes {periods} periods of {period_s:g} s, "
            f"and the limit is {MAX_PERIODS}. Lengthen the period, or shorten controller.horizon_s."
        )
    wanted = math.ceil(period_s * _LOOKS_PER_REFLECTION / max(plant.reflection_time_s, 0.2) - 1e-6)
    samples = max(1, min(wanted, MAX_TIMES // periods))
    return Horizon(periods, samples, _spread(periods, MAX_MOVES), _spread(periods * samples, MAX_TIMES))


def _spread(total: int, most: int) -> Indices:
    """Up to `most` of the indices below `total`: every one at first, then ever fewer, and the last."""
    count = min(total, most)
    index = np.arange(count)
    return index + np.round((total - count) * (index / (count - 1)) ** 2).astype(np.int64)
