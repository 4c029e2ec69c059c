from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from plant.errors import InputError
from scenarios.signals import ReadOptions


def stamped(start, count, step_s, spelling="%F %T", zone=UTC):
    moments = [(start + timedelta(seconds=step_s * row)).astimezone(zone) for row in range(count)]
    return [f"{moment:{spelling}},{50 + row * 1e-5:.5f}" for row, moment in enumerate(moments)]


def test_one_date_that_reads_both_ways_needs_the_flag(read, refusal):
    rows = stamped(datetime(2024, 2, 1, tzinfo=UTC), 60, 1, "%d/%m/%Y %T")
    assert "--day-first" in refusal(rows)
    assert read(rows, day_first=True).clock(0) == "2024-02-01T00:00:00"
    assert read(rows, day_first=False).clock(0) == "2024-01-02T00:00:00"


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %T", "%m/%d/%Y %T"])
def test_passing_midnight_shows_the_order_of_day_and_month(read, spelling):
    source = read(stamped(datetime(2024, 2, 1, 23, 59, 30, tzinfo=UTC), 60, 1, spelling))
    assert (source.duration_s, source.clock(59)) == (59, "2024-02-02T00:00:29")


def test_a_flag_that_contradicts_the_dates_is_refused(refusal):
    rows = stamped(datetime(2024, 2, 20, tzinfo=UTC), 60, 1, "%d/%m/%Y %T")
    assert "--month-first does not fit" in refusal(rows, day_first=False)


CHANGES = [
    ("Europe/Berlin", datetime(2024, 3, 30, 23, tzinfo=UTC)),
    ("Europe/Berlin", datetime(2024, 10, 26, 23, tzinfo=UTC)),
    ("America/New_York", datetime(2024, 3, 10, 5, tzinfo=UTC)),
    ("America/New_York", datetime(2024, 11, 3, 4, tzinfo=UTC)),
]


@pytest.mark.parametrize(("zone", "start"), CHANGES)
def test_daylight_saving_loses_no_hour_and_doubles_none(read, refusal, zone, start):
    local = stamped(start, 1440, 10, zone=ZoneInfo(zone))
    assert "--timezone" in refusal(local)
    with_offsets = stamped(start, 1440, 10, "%FT%T%z", ZoneInfo(zone))
    for source in (read(local, timezone=zone), read(with_offsets), read(reversed(local), timezone=zone)):
        assert source.sample(np.arange(1440) * 10) == pytest.approx(50 + np.arange(1440) * 1e-5, abs=1e-9)
        assert source.gap_s(0, source.duration_s) == 0
        assert datetime.fromisoformat(source.clock(14000)) == start + timedelta(seconds=14000)


def test_a_time_that_the_zone_skipped_is_refused(refusal):
    assert "skipped 2024-03-31T02:00:00" in refusal(
        stamped(CHANGES[0][1], 1440, 10), timezone="Europe/Berlin"
    )


def test_an_hour_missing_on_another_night_is_a_gap(read):
    rows = stamped(datetime(2024, 3, 12, tzinfo=UTC), 1440, 10)
    assert read(rows[:720] + rows[1080:]).gap_s(0, 14400) == 3600


def test_a_period_replaces_stamps_that_lost_their_fractions(read, refusal):
    rows = stamped(datetime(2024, 1, 1, tzinfo=UTC), 100, 0.1)
    assert "about 10 rows share each time stamp" in refusal(rows)
    source = read(rows, period_s=0.1)
    assert (source.duration_s, source.clock(0.5)) == (9.9, "2024-01-01T00:00:00.500")


def test_thirty_frames_a_second_rounded_to_milliseconds(read):
    figures = read(f"{row / 30:.3f},60.0" for row in range(3001)).statistics()
    assert (figures["period_s"], figures["gaps"]) == (pytest.approx(1 / 30, rel=1e-5), 0)


def test_seconds_of_the_day_and_hourly_day_numbers_are_told_apart(read, refusal):
    assert read(["time,f", *(f"{43200 + row / 50},50" for row in range(51))]).duration_s == 1
    hourly = ["time,inflow", *(f"{45000 + row / 24},80" for row in range(25))]
    assert "--time-unit" in refusal(hourly, "inflow")
    assert read(hourly, "inflow", time_unit="d").duration_s == 86400


def test_daily_values_need_no_clock(read):
    source = read(["date,inflow_l_s", "2024-01-01,8000", "2024-01-02,9000", "2024-01-03,7000"], "inflow")
    assert source.sample([43200]) == pytest.approx([8.5])


def test_times_that_change_their_spelling_midway_are_refused(refusal):
    rows = stamped(datetime(2024, 1, 1, tzinfo=UTC), 1500, 1) + [f"45292.{row},50.0" for row in range(500)]
    assert "line 1501: the time can't be read" in refusal(rows)


@pytest.mark.parametrize(
    "options",
    [
        {"period_s": 0},
        {"period_s": np.nan},
        {"timezone": "Mars"},
        {"nominal_hz": 55},
        {"time_unit": "y"},
        {"decimal": "x"},
    ],
)
def test_impossible_options_name_their_flag(options):
    with pytest.raises(InputError, match="^--" + next(iter(options))[:4]):
        ReadOptions(**options)


def test_a_two_digit_year_in_front_is_not_read_as_the_day(refusal):
    assert "four digits" in refusal(stamped(datetime(2024, 1, 15, 23, 59, tzinfo=UTC), 99, 1, "%y-%m-%d %T"))
