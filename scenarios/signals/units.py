"""Brings a column to the unit of its kind, and finds the values that can't be what it claims to hold."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from plant.errors import InputError
from scenarios.signals.header import stated_unit, words_of
from scenarios.signals.options import Kind, ReadOptions

Floats = NDArray[np.float64]
Refusal = Callable[[str, int | None], InputError]
"""Makes the error for a cause and a row."""

# Grids collapse within 6 % of nominal, so a value beyond this is the meter's doing.
_FREQUENCY_REACH = 0.15
_MISSING_VALUE_CODES = (-9999.0, -99999.0, -999999.0, -9999.9, -9999.99)
_SCALES: dict[Kind, dict[str, tuple[float, str]]] = {
    "frequency": {"hz": (1, "hz"), "mhz": (1e-3, "hz"), "pu": (1, "pu")},
    "setpoint": {"pu": (1, "pu"), "percent": (0.01, "pu")},
    "regulation": {
        "pu": (1, "pu"), "percent": (0.01, "pu"), "mw": (1, "mw"), "kw": (1e-3, "mw"), "gw": (1e3, "mw"),
    },
    "inflow": {
        "m3/s": (1, "m3/s"), "l/s": (1e-3, "m3/s"), "m3/h": (1 / 3600, "m3/s"), "cfs": (0.3048**3, "m3/s"),
    },
    "load": {
        "mpa": (1, "mpa"), "ksi": (6.894757, "mpa"), "m": (1, "m"), "ft": (0.3048, "m"), "bar": (1, "bar"),
        "mbar": (1e-3, "bar"), "kpa": (0.01, "bar"), "pa": (1e-5, "bar"), "psi": (0.06894757, "bar"),
    },
}  # fmt: skip
_REGULATION_HINT = (
    "For a signal that moves the plant around its opening, use --regulation FILE --amplitude X."
)


@dataclass
class Converted:
    values: Floats  # NaN where missing or impossible
    unit: str | None
    spelling: str
    nominal_hz: float | None = None
    assumption: str | None = None


def convert(values: Floats, name: str, kind: Kind, options: ReadOptions, refuse: Refusal) -> Converted:
    """Convert from the unit that `--unit` or else the column's name states."""
    scales = _SCALES[kind]
    unit = stated_unit(name)
    if options.unit is not None:
        unit = stated_unit(options.unit.lower()) or ("deviation" if options.unit == "deviation" else None)
        if unit == "deviation" and kind == "frequency":
            unit = "mhz" if stated_unit(name) == "mhz" else "hz"
        if unit not in scales:
            raise InputError(f"--unit for a {kind} must be one of {', '.join(scales)}, not {options.unit!r}.")
    elif unit is not None and unit not in scales:
        hint = _REGULATION_HINT if kind == "setpoint" and unit == "mw" else "Check --column, or give --unit."
        raise refuse(f"column {name[:60]!r} is in {unit}, which is no unit of a {kind}. {hint}", None)
    if kind == "frequency":
        return _frequency(values, name, unit, options, refuse)

    scale, target = scales[unit] if unit else (1.0, None)
    if kind == "setpoint":
        if len(outside := np.flatnonzero(np.abs(values * scale - 0.5) > 0.5 + 1e-9)):
            cause = (
                f"{values[outside[0]]:g} is not an opening from 0 to 1. For per cent, give --unit percent."
            )
            raise refuse(f"{cause} {_REGULATION_HINT}", outside[0])
        return Converted(np.clip(values * scale, 0, 1), "pu", unit or "pu")
    impossible = np.isin(values, _MISSING_VALUE_CODES) | (np.abs(values) >= 1e15)
    if kind == "inflow":
        impossible |= values < 0
        unit, target = unit or "m3/s", "m3/s"
    return Converted(np.where(impossible, np.nan, values) * scale, target, unit or "no stated unit")


def _frequency(
    values: Floats, name: str, unit: str | None, options: ReadOptions, refuse: Refusal
) -> Converted:
    values = np.where(np.abs(values) < 1e15, values, np.nan)
    # Meters write zero when they lose the voltage, which says nothing about the scale.
    telling = values[np.isfinite(values) & (values != 0) & ~np.isin(values, _MISSING_VALUE_CODES)]
    telling = telling[:: len(telling) // 100_000 + 1]
    typical = float(np.median(telling)) if len(telling) else 0.0
    named_nominal = re.match(r"f([56]0)\b", words_of(name))  # f50 is the deviation in mHz, by custom
    if unit is None and (_near_nominal(typical / 1000) or (named_nominal and not _near_nominal(typical))):
        unit = "mhz"
    scale = 1e-3 if unit == "mhz" else 1.0
    nominal_hz = _near_nominal(typical * scale)

    if nominal_hz is not None:
        if options.nominal_hz not in (None, nominal_hz):
            raise refuse(
                f"it is from a {nominal_hz:g} Hz grid, but --nominal is {options.nominal_hz:g}.", None
            )
        converted = Converted(values * scale, "hz", "mHz" if unit == "mhz" else "Hz", nominal_hz)
        if unit is None and np.ptp(np.percentile(telling, [30, 70])) > 3:
            raise refuse(
                "the values spread too far for a grid frequency in Hz. Check --column and --unit.", None
            )
    elif unit is not None and abs(typical * scale) < 2.5:
        stated_hz = options.nominal_hz or (float(named_nominal[1]) if named_nominal else None)
        nominal_hz = float(stated_hz or 50)
        if unit == "pu":
            converted = Converted((values + (typical < 0.5)) * nominal_hz, "hz", "pu", nominal_hz)
        elif not len(telling) and options.unit is None and not re.search(r"dev|delta|df", name.lower()):
            raise refuse("every value is zero. If they are deviations from nominal, give --unit hz.", None)
        else:
            spelling = f"deviation in {'mHz' if unit == 'mhz' else 'Hz'}"
            converted = Converted(values * scale + nominal_hz, "hz", spelling, nominal_hz)
        if stated_hz is None:
            converted.assumption = (
                "The file does not state the grid's frequency: 50 Hz is assumed (--nominal)."
            )
    else:
        row = int(np.nanargmin(np.abs(values - typical))) if np.isfinite(values).any() else None
        first = np.flatnonzero(np.abs(values - typical) <= 0.01 * abs(typical))
        raise _not_a_frequency(values, int(first[0]) if len(first) else row, refuse)

    impossible = np.abs(converted.values / nominal_hz - 1) > _FREQUENCY_REACH
    suspect = np.flatnonzero(impossible & (values > 0) & ~np.isin(values, (99, 999, 9999, 99999)))
    shifted = sum(_has_moved_point(value) for value in values[suspect[:1000]]) / max(1, len(suspect[:1000]))
    if len(suspect) > max(3, (0.01 if shifted > 0.5 else 0.2) * len(values)):
        raise _not_a_frequency(values, int(suspect[0]), refuse, mangled=shifted > 0.5)
    converted.values[impossible] = np.nan
    return converted


def _near_nominal(value_hz: float) -> float | None:
    return next((nominal for nominal in (50.0, 60.0) if abs(value_hz / nominal - 1) < 0.08), None)


def _has_moved_point(value: float) -> bool:
    return value > 0 and any(abs(value / 10 ** np.floor(np.log10(value)) - lead) < 0.03 for lead in (5, 6))


def _not_a_frequency(values: Floats, row: int | None, refuse: Refusal, mangled: bool = False) -> InputError:
    value = 0.0 if row is None else float(values[row])
    if mangled or (value > 100 and _has_moved_point(value)):
        hint = "A spreadsheet may have moved the decimal point; export the file again."
    else:
        hint = "If it is a deviation from nominal, give --unit hz or --unit mhz; if not, check --column."
    return refuse(f"{value:.10g} is not a grid frequency. {hint}", row)
