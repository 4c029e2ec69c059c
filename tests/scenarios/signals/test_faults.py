"""Faults of a meter are counted and bridged. Events, and curves drawn on purpose, come through unchanged."""

import numpy as np
import pytest


def table(times, values, header="time_s,frequency_hz"):
    return [header, *(f"{time},{value}" for time, value in zip(times, values, strict=True))]


def assert_bridged(source, grid_hz, **counts):
    figures = source.statistics()
    assert {fault: figures[fault] for fault in counts} == counts
    assert source.warnings
    assert source.sample(np.arange(120)) == pytest.approx(grid_hz, abs=0.006)


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        *((cell, "nulls") for cell in ("", "null", "NaN", "inf", "#N/A", "Bad", "50,2")),
        *((cell, "impossible") for cell in ("0", "-9999", "500.12", "5", "1e300")),
        *((cell, "spikes") for cell in ("50.2", "49.5", "55")),
    ],
)
def test_bad_samples_never_become_a_step(read, grid_hz, cell, fault):
    values = [cell if row in (30, 70, 71) else hz for row, hz in enumerate(grid_hz)]
    source = read(table(range(120), values))
    assert_bridged(source, grid_hz, **{fault: 3})
    assert "line 32" in source.warnings[0]


def test_a_meter_that_is_dead_for_most_of_the_record_leaves_a_gap(read, grid_hz):
    source = read(table(range(120), np.where(abs(np.arange(120) - 60) < 45, 0, grid_hz)))
    assert (source.gap_s(0, 119), source.value_range[0] > 49.9) == (89, True)


def test_a_meter_stuck_far_off_for_a_while_is_a_spike(read, grid_hz):
    assert_bridged(read(table(range(120), grid_hz + 2 * (np.arange(120) // 10 == 4))), grid_hz, spikes=10)


def test_the_samples_between_two_spikes_are_kept(read, grid_hz):
    assert_bridged(read(table(range(120), grid_hz + np.isin(range(120), [40, 60]))), grid_hz, spikes=2)


def test_a_last_row_that_was_cut_short_is_no_step(read, grid_hz):
    assert read(table(range(121), [*grid_hz, "49"])).value_range == (grid_hz.min(), grid_hz.max())


def test_spikes_can_be_kept(read, grid_hz):
    grid_hz[50] = 50.5
    assert read(table(range(120), grid_hz), drop_spikes=False).value_range[1] == 50.5


def test_a_pressure_peak_is_kept_and_pointed_out(read, grid_hz):
    grid_hz[50] = 70
    rows = table(np.arange(120) / 10, grid_hz, "time_s,pressure_bar")
    assert read(rows, "load").value_range[1] == 70
    assert "--drop-spikes" in read(rows, "load").warnings[0]
    assert read(rows, "load", drop_spikes=True).value_range[1] < 51


@pytest.mark.parametrize("period_s", [0.1, 1, 15])
def test_a_blackout_is_not_a_spike(read, period_s):
    time_s = np.arange(0, 900, period_s).round(1)
    fall_hz = np.interp(time_s, [100, 103, 108, 130, 400], [50, 48.8, 47.2, 49.2, 50])
    fall_hz += 0.001 * np.random.default_rng(1).normal(size=len(time_s))
    assert read(table(time_s, fall_hz)).sample(time_s) == pytest.approx(fall_hz, abs=1e-9)


def test_a_measured_frequency_that_leaps_for_good_is_pointed_out(read, grid_hz):
    assert "faster than a grid" in read(table(range(120), grid_hz + (np.arange(120) > 60))).warnings[0]


def test_a_gap_is_a_straight_line_and_is_not_time_in_service(read, grid_hz):
    times = np.r_[0:60, 360:420]
    source = read(table(times, grid_hz + 0.1 * (times > 100)))
    assert np.abs(np.diff(source.sample(np.arange(59, 361)))).max() < 0.0004
    assert [source.gap_s(*window) for window in [(0, 419), (0, 50), (100, 200), (350, 999)]] == [
        300,
        0,
        100,
        10,
    ]
    assert "the longest 301 s" in source.warnings[0]


@pytest.mark.parametrize(
    ("extra", "counts"),
    [
        (["50,50.3"], {"repeated": 1}),
        (["20,50.3", "21,50.3"], {"backward": 2}),
        (["99999,50.3"], {"backward": 1}),
        (["5O,50.3"], {"unreadable": 1}),
    ],
)
def test_bad_stamps_are_left_out(read, grid_hz, extra, counts):
    rows = table(range(120), grid_hz)
    assert_bridged(read(rows[:52] + extra + rows[52:]), grid_hz, **counts)


def test_an_export_pasted_twice_is_read_once(read, grid_hz):
    rows = table(range(120), grid_hz)
    assert_bridged(read(rows + rows[1:]), grid_hz, repeated=120)


def test_a_clock_that_restarts_is_refused(refusal, grid_hz):
    assert "line 62: the time goes backward" in refusal(
        table(np.arange(120) % 60, grid_hz + np.arange(120) / 1e4)
    )


def test_an_unset_clock_in_the_first_row_does_not_add_decades(read, grid_hz):
    assert read(table([0, *range(1_700_000_000, 1_700_000_119)], grid_hz)).duration_s == 118


@pytest.mark.parametrize(("period_s", "warned"), [(1, False), (10, True)])
def test_slow_sampling_is_warned_of(read, grid_hz, period_s, warned):
    warnings = read(table(np.arange(120) * period_s, grid_hz)).warnings
    assert any("underestimated" in warning for warning in warnings) == warned


@pytest.mark.parametrize(
    ("kind", "times", "values"),
    [
        ("setpoint", [0, 10, 10.1, 120], [0.9, 0.9, 0.5, 0.5]),
        ("setpoint", [0, 60], [1, 0]),
        ("setpoint", [*range(100), 500], [0.8] * 50 + [0.2] + [0.8] * 50),
        ("frequency", [0, 10, 10.1, 120], [50, 50, 49.8, 49.8]),
        ("frequency", [0, 10, 10.1, 10.2, 60, 120], [50, 50, 49.8, 50, 50, 50]),
        ("frequency", range(0, 100, 10), [50] * 4 + [49] + [50] * 5),
        ("frequency", np.arange(600) / 10, [50] * 100 + [49.8] * 500),
        ("frequency", np.arange(600) / 10, [50] + [49.8] * 599),
        ("frequency", range(100), [60] * 100),
        ("frequency", np.cumsum([9.9, 0.1] * 100).round(1) - 9.9, [50, 49.9, 49.9, 50] * 50),
        ("inflow", [0, 100, 101, 5000], [30, 30, 36, 36]),
        ("load", np.arange(9) / 10, [-2, 1, -3, 5, -1, 3, -4, 4, -2]),
    ],
)
@pytest.mark.parametrize("header", ["time_s,value", ""])
def test_a_curve_drawn_on_purpose_comes_through_unchanged(read, kind, times, values, header):
    source = read(table(times, values, header), kind)
    assert source.sample(times) == pytest.approx(values, abs=1e-9)
    assert (source.warnings, source.gap_s(0, source.duration_s)) == ((), 0)


@pytest.mark.parametrize("steps", [1, 40])
def test_a_time_given_twice_in_a_drawn_curve_is_a_step(read, steps):
    times, values = np.arange(1, 2 * steps + 3) // 2 * 10, [0.9, 0.9, 0.5, 0.5] * steps
    source = read(table(times, values[: len(times)], "time_s,setpoint_pu"), "setpoint")
    assert source.sample([9.99, 10.01]) == pytest.approx([0.9, 0.5])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("10,nan", "not a number"),
        ("10,", "missing"),
        ("10,-0.3", "--regulation FILE --amplitude X"),
        ("1O,0.9", "time can't be read"),
        ("-5,0.9", "backward"),
    ],
)
def test_a_faulty_setpoint_is_refused_with_its_line(refusal, row, cause):
    message = refusal(["time_s,setpoint_pu", "0,0.9", row, "20,0.5", "30,0.5"], "setpoint")
    assert "line 3" in message
    assert cause in message


@pytest.mark.parametrize("time", ["", "n/a", "inf", "#VALUE!", "about 0"])
def test_a_bad_first_time_is_not_taken_for_the_header(refusal, time):
    rows = ["time_s,setpoint_pu", f"{time},0.9", "10,0.9", "20,0.5", "30,0.5"]
    assert "line 2: the time can't be read" in refusal(rows, "setpoint")


@pytest.mark.parametrize(
    ("kind", "name", "cell", "value", "unit"),
    [
        ("setpoint", "opening [%]", "90", 0.9, None),
        ("setpoint", "opening", "90%", 0.9, None),
        ("setpoint", "opening [%]", "90%", 0.9, None),
        ("regulation", "regd_pu", "-0.5", -0.5, "pu"),
        ("regulation", "AGC_delta(MW/MW)", "-0.5", -0.5, "pu"),
        ("regulation", "aFRR_(MW)", "-17", -17, "mw"),
        ("regulation", "aFRR kW", "1700", 1.7, "mw"),
        ("regulation", "signal", "0.5", 0.5, None),
        ("inflow", "Q [m³/s]", "36", 36, None),
        ("inflow", "inflow_m3_s", "36", 36, None),
        ("load", "p_gauge_kPa", "420", 4.2, "bar"),
        ("load", "Pressure K Pa", "420", 4.2, "bar"),
    ],
)
def test_units_come_from_the_columns_name(read, kind, name, cell, value, unit):
    source = read([f"t,{name}", f"0,{cell}", f"1,{cell}"], kind)
    assert (source.sample([0.5])[0], source.unit) == (pytest.approx(value), unit)
