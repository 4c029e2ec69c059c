"""Reading a month of one-second frequency beside pandas, and how time and memory grow with the record."""

import subprocess
import sys
import tempfile
from datetime import datetime
from functools import partial
from pathlib import Path
from timeit import repeat

import numpy as np
import polars as pl

from scenarios.signals import open_source, synthetic_frequency

DAY_S = 86_400

PLAY_THROUGH = """
import re, sys, numpy
from scenarios.signals import open_source
source = open_source(sys.argv[1], "frequency")
for start_s in numpy.arange(0, source.duration_s, 400):
    source.sample(start_s + numpy.arange(4000) / 10)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def write(path: Path, days: range) -> Path:
    """Date, time and frequency, laid out as the German operators publish them."""
    time_s = np.arange(days.start * DAY_S, days.stop * DAY_S)
    moments = (pl.Series(time_s * 1000).cast(pl.Duration("ms")) + datetime(2025, 1, 1)).dt
    frequency_hz = synthetic_frequency(days.stop * DAY_S).sample(time_s)
    columns = {"DATE": moments.strftime("%d.%m.%Y"), "TIME": moments.strftime("%T"), "F_[HZ]": frequency_hz}
    pl.DataFrame(columns).write_csv(path, separator=";", decimal_comma=True, float_precision=3)
    return path


def read_with_pandas(path: Path) -> None:
    """pandas is told the layout, and checks nothing."""
    import pandas

    table = pandas.read_csv(path, sep=";", decimal=",")
    pandas.to_datetime(table["DATE"] + " " + table["TIME"], format="%d.%m.%Y %H:%M:%S")


def peak_mb(path: Path) -> float:
    """The peak memory of a fresh process that opens a record and samples all of it. Linux only."""
    return int(subprocess.check_output([sys.executable, "-c", PLAY_THROUGH, path])) / 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        month, tenth = write(folder / "month.csv", range(30)), write(folder / "tenth.csv", range(3))
        month_s, tenth_s, peer_s = (
            min(repeat(work, number=1, repeat=2))
            for work in (
                partial(open_source, month, "frequency"),
                partial(open_source, tenth, "frequency"),
                partial(read_with_pandas, month),
            )
        )
        print(f"A month at 1 s: {month_s:.2f} s; pandas: {peer_s:.2f} s; ratio {peer_s / month_s:.1f}")
        print(f"Ten times the rows: {month_s:.2f} s against {tenth_s:.2f} s; ratio {month_s / tenth_s:.1f}")
        if sys.platform == "linux":
            days = [write(folder / f"day{day}.csv", range(day, day + 1)) for day in range(10)]
            one_mb, ten_mb = peak_mb(days[0]), peak_mb(folder / "day*.csv")
            print(f"Ten daily files: {ten_mb:.0f} MB; one: {one_mb:.0f} MB; ratio {ten_mb / one_mb:.2f}")


if __name__ == "__main__":
    main()
