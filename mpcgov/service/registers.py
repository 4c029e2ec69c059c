"""The register map. Every value is a float32 in two registers, so that one typed request moves a block."""

import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

SAMPLE_ADDRESS = 0
READING_ADDRESS = 100

# A float32 holds every whole number below this one exactly.
COUNTER_WRAP = 2**24

# NaN is refused on the wire, where it means a fault. A register that nobody has wired up holds 0.
NOT_MEASURED = 0.0


class Sample(NamedTuple):
    """What the plant writes, in register order."""

    setpoint_pu: float
    opening_pu: float
    inlet_head_m: float
    frequency_hz: float
    bypass: float
    sequence: float

    @staticmethod
    def is_possible(name: str, value: float) -> bool:
        low, high = _RANGES[name]
        return low <= value <= high or value == NOT_MEASURED

    def fault(self) -> str | None:
        """Why no plant can have sent this sample; None if one can."""
        for name, value in zip(self._fields, self, strict=True):
            if not self.is_possible(name, value):
                return f"{name} is {value:g}, outside {_RANGES[name][0]} to {_RANGES[name][1]}"
            if name in ("bypass", "sequence") and value % 1:
                return f"{name} is {value:g}, not a whole number"
        return None


_RANGES = {
    "setpoint_pu": (0, 1),
    "opening_pu": (-0.1, 1.1),  # a position sensor reads a little past the stops
    "inlet_head_m": (-1000, 10000),
    "frequency_hz": (10, 200),
    "bypass": (0, 1),
    "sequence": (0, COUNTER_WRAP - 1),
}


class Reading(NamedTuple):
    """What the plant reads, in register order."""

    command_pu: float
    status: float
    sequence: float
    heartbeat: float
    band_use: float
    period_s: float
    lock_step: float

    @property
    def in_control(self) -> bool:
        """Whether the plant may follow the command."""
        return self.status < min(Standby)


class Standby(IntEnum):
    """Statuses under which the plant follows its own governor. Lower codes are the controller's."""

    WAITING = 100
    STALE = 101
    SYNCHRONISING = 102


def pack(values: Sequence[float], low_word_first: bool) -> bytes:
    registers = struct.pack(f">{len(values)}f", *values)
    return _swap_words(registers) if low_word_first else registers


def unpack(registers: bytes, low_word_first: bool) -> tuple[float, ...]:
    return struct.unpack(f">{len(registers) // 4}f", _swap_words(registers) if low_word_first else registers)


def _swap_words(registers: bytes) -> bytes:
    return b"".join(registers[at + 2 : at + 4] + registers[at : at + 2] for at in range(0, len(registers), 4))
