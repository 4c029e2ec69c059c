"""Two-slope S-N curves. They take stress ranges, never amplitudes."""

import difflib
import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class SnCurve:
    """N = knee_cycles · (knee_range / range)^m, with m = slopes[0] above the knee and slopes[1] below.

    A range that would last longer than `cutoff_cycles` does no damage.
    """

    knee_range_mpa: float
    knee_cycles: float
    slopes: tuple[float, float]
    cutoff_cycles: float | None = None

    def __post_init__(self) -> None:
        if len(self.slopes) != 2:
            raise ValueError("An S-N curve takes two slopes: one above the knee and one below it.")
        object.__setattr__(self, "slopes", (float(self.slopes[0]), float(self.slopes[1])))
        if not all(0 < number < math.inf for number in (self.knee_range_mpa, self.knee_cycles, *self.slopes)):
            raise ValueError("The knee and the slopes of an S-N curve must be positive numbers.")
        if self.cutoff_cycles is not None and not self.cutoff_cycles >= self.knee_cycles:
            raise ValueError("The cut-off of an S-N curve must not come before its knee.")

    @property
    def cutoff_range_mpa(self) -> float:
        """The range below which a cycle does no damage; zero without a cut-off."""
        if self.cutoff_cycles is None:
            return 0.0
        return self.knee_range_mpa * (self.knee_cycles / self.cutoff_cycles) ** (1 / self.slopes[1])

    def cycles_to_failure(self, range_mpa: ArrayLike) -> NDArray[np.float64]:
        """The life at a constant stress range: infinite at zero and below the cut-off."""
        ranges = np.asarray(range_mpa, dtype=float)
        if not np.all(ranges >= 0):
            raise ValueError("A stress range must be a number of zero or more.")
        slope = np.where(ranges >= self.knee_range_mpa, *self.slopes)
        with np.errstate(divide="ignore", over="ignore"):
            cycles = self.knee_cycles * (self.knee_range_mpa / ranges) ** slope
        return np.where(ranges < self.cutoff_range_mpa, np.inf, cycles)[()]


def _detail_class(
    range_mpa: float, knee_cycles: float, slope: float = 3, cutoff_cycles: float | None = None
) -> SnCurve:
    """All three standards class a detail by the range that it bears for two million cycles."""
    return SnCurve(range_mpa * (2e6 / knee_cycles) ** (1 / slope), knee_cycles, (slope, 5), cutoff_cycles)


_CLASSES_MPA = (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
_DNV_LETTERS = ("b1", "b2", "c", "c1", "c2", "d", "e", "f", "f1", "f3", "g", "w1", "w2", "w3")

_CURVES = {
    **{
        f"dnv-{letter}": _detail_class(mpa, 1e7, slope=4 if letter.startswith("b") else 3)
        for letter, mpa in zip(_DNV_LETTERS, _CLASSES_MPA, strict=True)
    },
    **{f"en-{mpa}": _detail_class(mpa, 5e6, cutoff_cycles=1e8) for mpa in _CLASSES_MPA},
    **{f"iiw-fat{mpa}": _detail_class(mpa, 1e7) for mpa in _CLASSES_MPA if mpa <= 125},
}


def curve_names() -> tuple[str, ...]:
    """The names that `named_curve` takes."""
    return tuple(_CURVES)


def named_curve(name: str) -> SnCurve:
    """A curve of DNV-RP-C203 in air (`dnv-d`), EN 1993-1-9 (`en-71`) or the IIW (`iiw-fat90`).

    The constants come from secondary sources, not from the standards. Two sources agree on DNV's; EN's
    are computed from the detail category; IIW's shape rests on one source and its classes are unverified.
    """
    key = re.sub(r"[\s_]+", "-", name.strip().lower())
    if key in _CURVES:
        return _CURVES[key]
    near = [known for known in _CURVES if known.endswith(f"-{key}")] or difflib.get_close_matches(
        key, _CURVES
    )
    hint = f"Did you mean {near[0]}?" if near else f"The curves are {', '.join(_CURVES)}."
    raise ValueError(f"{name[:60]!r} is not a known S-N curve. {hint}")
