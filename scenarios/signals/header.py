"""Reads the lines above a table: the names of its columns, and the units that they state."""

import re
import unicodedata

from scenarios.signals.cells import Content

_TIME_WORDS = re.compile(
    r"t|ts|dt|dtm|utc|unix|epoch|elapsed|\w*(time|zeit|stamp)\w*|dat[eoa]|datum|temps|heure|tiempo|fecha|tempo"
    r"|tid|tijd|aika|s|secs?|seconds?|sekunden?|ms|millis(econds)?|minutes|hours|days"
)
# Each unit under its usual spellings, longest first where one holds another.
_UNITS = {
    "pu": r"p u|pu|mw mw|per unit",
    "percent": r"%|pct|percent|prozent",
    "m3/s": r"m3 ?s|m 3 s|cumecs?|cms",
    "l/s": r"l s|lps",
    "cfs": r"cfs|ft3 ?s",
    "mhz": r"m ?hz|milli ?hertz",
    "hz": r"hz|hertz",
    "mw": r"m ?w",
    "kw": r"k ?w",
    "gw": r"g ?w",
    "mpa": r"m ?pa|n mm2",
    "kpa": r"k ?pa",
    "pa": r"pa",
    "mbar": r"m ?bar|h ?pa",
    "bar": r"bar[ag]?",
    "psi": r"psi[ag]?",
    "ksi": r"ksi",
    "m3/h": r"m3 ?h",
    "ft": r"ft|feet",
    "mm": r"mm",
    "m": r"m|mwc|mws|mh2o|masl|met(er|re)s?",
    "v": r"k?v|volts?",
    "rpm": r"rpm",
}
_TIME_UNITS = {
    "ns": r"ns|nanos(econds?)?",
    "us": r"[uμ]s|micros(econds?)?",
    "ms": r"ms|msec|millis(econds?)?",
    "s": r"s|secs?|seconds?|sek(unden?)?",
    "min": r"mins?|minute[sn]?",
    "h": r"h|hrs?|hours?|stunden?",
    "d": r"d|days?|tage?",
}


def words_of(name: str) -> str:
    """A name in lower case, without accents, and with one space between its words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced)).lower()
    return " ".join(re.findall(r"[^\W_]+|%", plain))


def stated_unit(name: str) -> str | None:
    """The unit of a signal that its column's name states."""
    return _first_match(_UNITS, words_of(name))


def stated_time_unit(name: str) -> str | None:
    """The unit of time that a column's name states, as a key of `SECONDS_PER`."""
    return _first_match(_TIME_UNITS, re.sub(r"\bof (the )?day\b", "", words_of(name)))


def names_time(name: str) -> bool:
    """Whether the name is that of a time, and not of a signal in some unit per second."""
    measured = stated_unit(name) is not None or "°" in name
    return not measured and any(map(_TIME_WORDS.fullmatch, words_of(name).split()))


def _first_match(spellings: dict[str, str], words: str) -> str | None:
    return next(
        (unit for unit, pattern in spellings.items() if re.search(f" ({pattern}) ", f" {words} ")), None
    )


def column_names(above: list[list[str]], contents: list[Content], spaced: bool) -> tuple[list[str], int]:
    """The columns' names, empty without a header, and how many of the lines above the table gave them."""
    rows = [[row[0].lstrip("#%/ "), *row[1:]] for row in above if not re.fullmatch(r"[-=:_`]*", "".join(row))]
    rows = [row[1:] if row[0] == "" and len(row) > len(contents) else row for row in rows]
    if spaced:  # Any sentence has words enough, so only an exact fit is a header.
        rows = [row if len(row) <= len(contents) else _units_attached(row) for row in rows]
        rows = [row for row in rows if len(row) <= len(contents)]
    elif rows and len(rows[-1]) == 1 and len(cells := re.split("[,;\t]", rows[-1][0])) == len(contents):
        rows[-1] = [cell.strip() for cell in cells]  # a header that was typed with another separator
    if len(rows) >= 3 and set(rows[-1]) <= {"", "Smp", "Avg", "Min", "Max", "Std"}:
        rows.pop()  # a Campbell logger's row on how it sampled
    if len(rows) >= 2 and all(map(_is_unit, rows[-1])) and (names := _fitted(rows[-2], contents)):
        units = rows[-1] + [""] * len(names)
        return [f"{n} [{u.strip('[]()')}]" if u else n for n, u in zip(names, units, strict=False)], 2
    for row in reversed(rows[-3:]):
        if names := _fitted(row, contents):
            return names, 1
    return [""] * len(contents), 0


def _is_unit(cell: str) -> bool:
    pattern = "|".join([*_UNITS.values(), *_TIME_UNITS.values(), r"|utc|local|ts|rn|units?|[ymdhs ]{4,}"])
    return bool(re.fullmatch(pattern, words_of(cell)) or re.fullmatch(r"[\[(].*[\])]", cell))


def _units_attached(words: list[str]) -> list[str]:
    names = words[:1]
    for word in words[1:]:
        if _is_unit(word):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _fitted(row: list[str], contents: list[Content]) -> list[str] | None:
    """The row as one name for each column, or None if it can't be their header."""
    missing = len(contents) - len(row)
    if missing <= 0:
        # Names to spare belong to columns that are empty so far, unless the row is a sentence.
        is_title = len(contents) == 1 and len(row) > 3
        return None if is_title else row
    if missing == 1 and contents[:2] == [Content.DATE, Content.CLOCK] and len(row) > 1:
        return [row[0], *row]
    return None
