"""Whatever a file holds, the reader gives a usable signal or one message."""

import gzip
import io
import json
import random

import numpy as np
import polars as pl
import pytest

from plant.errors import InputError
from scenarios.signals import limits

SEEDS = [
    "time_s,frequency_hz\n" + "".join(f"{s / 10},50.0{s % 7}\n" for s in range(25)),
    "Title\nDATE;TIME;F [Hz]\n"
    + "".join(f"28.04.2025;00:00:{s:02};49,98{s % 9}\n" for s in range(25))
    + "End;25",
    "".join(f'"2024-10-27T02:00:{s:02}.5+01:00"\t{s}\t50.01\n' for s in range(25)),
    "".join(f"1/13/24 11:59:{s:02} PM 0.{s}\n" for s in range(25)),
    "t,setpoint_pu\n0,0.9\n10,0.9\n10.1,0.5\n120,0.5\n",
]
PIECES = [
    *'\n\r,;\t ".:-+/#%@e0\x00٣²é',
    "nan",
    "1e308",
    "-1e19",
    "9" * 25,
    "0001-01-01",
    "+99:99",
    "Z",
    "\n\n",
]


def mutated(rng):
    text = rng.choice(SEEDS)
    for _ in range(rng.randint(1, 5)):
        at, choice = rng.randrange(len(text) + 1), rng.random()
        if choice < 0.6:
            text = text[:at] + rng.choice(PIECES) + text[at + rng.randint(0, 4) :]
        elif choice < 0.85:
            text = text.replace(text[at : at + rng.randint(1, 2)] or "\n", rng.choice(PIECES))
        else:
            text = rng.choice([text[:at], text[at:], text + text[at:]])
    return text


def check(read, contents, kind, **options):
    try:
        source = read(contents, kind, **options)
    except InputError as error:
        return "grid.csv" in str(error)
    json.dumps(source.statistics(), allow_nan=False)
    values = source.sample(np.linspace(0, source.duration_s, 50))
    return np.isfinite(values).all() and 0 <= source.gap_s(0, source.duration_s) < source.duration_s


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
def test_mutated_text(read, seed):
    rng = random.Random(seed)
    for _ in range(40):
        text, kind = mutated(rng), rng.choice(["frequency", "frequency", "setpoint", "load"])
        options = rng.choice([{}, {}, {"period_s": 1}, {"timezone": "Europe/Oslo"}, {"column": "2"}])
        assert check(read, text, kind, **options), text


def test_mutated_parquet(read):
    rng, buffer = random.Random(0), io.BytesIO()
    pl.DataFrame({"time_s": range(20), "f": [50.0] * 20}).write_parquet(buffer)
    for _ in range(30):
        data = bytearray(buffer.getvalue())
        data[rng.randrange(len(data))] = rng.randrange(256)
        assert check(read, bytes(data), "frequency")


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "empty"),
        (b"time,f\n", "no rows of numbers"),
        (b"time,f\n0,50\n", "two usable rows"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not text"),
        (b'{"data": [50.0, 50.1]}', "JSON"),
        (b"<!DOCTYPE html><p>404</p>", "web page"),
        (b"7z\xbc\xaf\x27\x1c", "Unpack it first"),
        (b"PAR1 and nothing more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and nothing more", "damaged"),
        (b"0,50\n1," + b"5" * 2_000_000, "line 2: the line is over the limit"),
        ((b"1," * 3000 + b"\n") * 3, "limit of 2,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused_with_its_cause(refusal, contents, cause):
    assert cause in refusal(contents)


def test_a_file_that_unpacks_without_end_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(limits, "FREELY_UNPACKED_BYTES", 10**6)
    assert "200 times its size" in refusal(gzip.compress(b"0,50.0\n" * 10**6))


@pytest.mark.parametrize(("limit", "cause"), [("ROWS", "20 rows"), ("FILE_BYTES", "GB")])
def test_a_file_over_a_limit_is_refused(refusal, monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 20)
    assert cause in refusal(SEEDS[0])
