"""Says what one cell of a table holds."""

import math
import re
from enum import Enum

from scenarios.signals.dates import CLOCK, CLOCK_MARK, CLOCKS_WITHOUT_COLONS, read_day

UNIT_SUFFIX = r"%|m?Hz|MW|MPa|kPa|bar|pu|min|ms|m|s"
_NUMBER = re.compile(
    r"[+\-−]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?"
    r"|[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d*)?|(?:[.'’\u00a0\u202f]\d{3})+(?:[.,]\d*)?|(?: \d{3})+,\d+))"
    rf"\s?(?:{UNIT_SUFFIX})?"
)
_MISSING = re.compile(r"(?i)|[-?.]+|[+-]?(nan|inf(inity)?)|n/?a|nat|null|none|#[a-z/0]+[!?]?")


class Content(Enum):
    EMPTY = "empty"
    NUMBER = "number"
    STAMP = "date and time"
    DATE = "date"
    CLOCK = "time of day"
    TEXT = "text"


TIMES = (Content.STAMP, Content.DATE, Content.CLOCK)


def content_of(cell: str) -> Content:
    """What a trimmed cell holds. A word for a missing value counts as empty."""
    if len(cell) > 80:
        return Content.TEXT
    if _MISSING.fullmatch(cell):
        return Content.EMPTY
    if len(cell) >= 12 and any(re.match(pattern, cell) for pattern in CLOCKS_WITHOUT_COLONS):
        return Content.STAMP
    if _NUMBER.fullmatch(cell):
        return Content.NUMBER
    around, clocks = re.subn(CLOCK, CLOCK_MARK, cell, count=1)
    day = read_day(around)
    if day is None:
        return Content.TEXT
    if math.isnan(day.day_first) and math.isnan(day.month_first):
        return Content.CLOCK if clocks else Content.TEXT
    return Content.STAMP if clocks else Content.DATE
