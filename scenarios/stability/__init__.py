"""Stability of the water: poles, maps, tuning of the level controller, and the plant at constant power."""
