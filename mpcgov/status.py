"""What a controller answers."""

from enum import StrEnum
from typing import NamedTuple


class Status(StrEnum):
    """Why the command is what it is. Where several apply, the one with the highest code is given."""

    TRACKING = "tracking"
    LIMITING = "limiting"
    HEAD_MISSING = "head-missing"
    HEAD_FROZEN = "head-frozen"
    HEAD_ABSURD = "head-absurd"
    OPENING_MISSING = "opening-missing"
    OSCILLATION = "oscillation"
    SOLVER_FAILED = "solver-failed"
    SOLVER_LATE = "solver-late"
    SETPOINT_MISSING = "setpoint-missing"
    BYPASS = "bypass"

    @property
    def code(self) -> int:
        """The number that registers and traces hold. New statuses go at the end, so codes never change."""
        return STATUSES.index(self)


STATUSES = tuple(Status)

# Compiled code works with the codes.
(
    TRACKING,
    LIMITING,
    HEAD_MISSING,
    HEAD_FROZEN,
    HEAD_ABSURD,
    OPENING_MISSING,
    OSCILLATION,
    SOLVER_FAILED,
    SOLVER_LATE,
    SETPOINT_MISSING,
    BYPASS,
) = range(len(STATUSES))


class Command(NamedTuple):
    """The opening to send to the servo, in per unit, and the MPC's estimate of the present band use."""

    opening: float
    status: Status
    band_use: float = 0.0
