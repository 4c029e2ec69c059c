"""Controllers that sit between the governor and the guide vanes."""

from mpcgov.controller import CONTROLLERS, Controller, MpcGovernor, make_controller
from mpcgov.settings import ControllerSettings
from mpcgov.status import Command, Status

__all__ = [
    "CONTROLLERS",
    "Command",
    "Controller",
    "ControllerSettings",
    "MpcGovernor",
    "Status",
    "make_controller",
]
