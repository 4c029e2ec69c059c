"""Stress, rainflow counting, S-N curves and Miner's sum. This package knows nothing of water."""

from fatigue.curves import SnCurve, curve_names, named_curve
from fatigue.damage import DamageCounter, ScoredCycle, life_years
from fatigue.rainflow import CycleCounter, Cycles, count_cycles
from fatigue.stress import hoop_stress_mpa

__all__ = [
    "CycleCounter",
    "Cycles",
    "DamageCounter",
    "ScoredCycle",
    "SnCurve",
    "count_cycles",
    "curve_names",
    "hoop_stress_mpa",
    "life_years",
    "named_curve",
]
