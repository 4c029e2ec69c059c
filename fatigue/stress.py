"""Stress in the wall of a pipe."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_MPA_PER_M = 1000 * 9.81 / 1e6


def hoop_stress_mpa(
    pressure_head_m: ArrayLike, diameter_m: ArrayLike, wall_m: ArrayLike
) -> NDArray[np.float64]:
    """Thin-wall hoop stress ρ g h D / 2e of an open-air penstock (Cassano and Sossan 2022, eq. 5).

    The pressure head is the piezometric head minus the elevation. The arguments broadcast.
    """
    diameter, wall = np.asarray(diameter_m, dtype=float), np.asarray(wall_m, dtype=float)
    if not (np.all((diameter > 0) & np.isfinite(diameter)) and np.all((wall > 0) & np.isfinite(wall))):
        raise ValueError("The diameter and the wall thickness must be positive numbers.")
    return np.asarray(pressure_head_m, dtype=float) * (_MPA_PER_M * diameter / (2 * wall))
