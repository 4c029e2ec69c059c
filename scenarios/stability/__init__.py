"""Stability of the water: poles, maps, gains for the level controller, and the plant at constant power."""

from importlib import import_module
from typing import Any

# Imported on first use, since the closed loop needs `swing` and the rest needs the closed loop.
_HOMES = {"Axis": "maps", "Stability": "findings", "stability": "study"}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
