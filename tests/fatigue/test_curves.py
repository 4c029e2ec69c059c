import csv

import numpy as np
import pytest

from fatigue import SnCurve, curve_names, hoop_stress_mpa, named_curve


def test_the_curve_takes_ranges_and_changes_slope_at_the_knee():
    curve = SnCurve(23, 2e7, (3, 5))
    assert curve.cycles_to_failure([46, 23, 11.5, 0]) == pytest.approx([2.5e6, 2e7, 6.4e8, np.inf])


def test_a_detail_category_bears_its_range_two_million_times():
    for name, range_mpa in [("en-71", 71), ("IIW FAT90", 90), ("dnv-d", 90), ("dnv-b1", 160)]:
        assert named_curve(name).cycles_to_failure(range_mpa) == pytest.approx(2e6)


def test_eurocode_limits_are_0_737_and_0_405_of_the_category():
    curve = named_curve("en-100")
    assert (curve.knee_range_mpa, curve.cutoff_range_mpa) == pytest.approx((73.7, 40.5), abs=0.05)
    assert curve.cycles_to_failure(40) == np.inf


def test_every_named_curve_matches_the_tabulated_constants(shared):
    with (shared / "reference/sn_curves.csv").open() as file:
        table = {f"{row['standard'][:3].strip()}-{row['curve']}".lower(): row for row in csv.DictReader(file)}
    assert set(table) == set(curve_names())
    for name, row in table.items():
        curve = named_curve(name)
        assert curve.cutoff_cycles == (float(row["N_cutoff"]) if row["N_cutoff"] else None)
        for branch, share in [("1", 2.0), ("2", 0.8)]:
            range_mpa = share * float(row["range_knee_MPa"])
            cycles = 10 ** float(row[f"log10_a{branch}"]) / range_mpa ** float(row[f"m{branch}"])
            assert curve.cycles_to_failure(range_mpa) == pytest.approx(cycles, rel=0.003), name


@pytest.mark.parametrize(("asked", "offered"), [("dvn-d", "dnv-d"), ("FAT90", "iiw-fat90"), ("?", "en-71")])
def test_an_unknown_curve_gets_a_suggestion(asked, offered):
    with pytest.raises(ValueError, match=offered):
        named_curve(asked)


@pytest.mark.parametrize(
    "arguments", [(0, 2e7, (3, 5)), (23, np.nan, (3, 5)), (23, 2e7, (3,)), (23, 2e7, (3, 5), 1e6)]
)
def test_an_impossible_curve_is_refused(arguments):
    with pytest.raises(ValueError, match="S-N curve"):
        SnCurve(*arguments)


def test_hoop_stress_is_pressure_times_radius_over_wall():
    ten_bar_m = 1e6 / 9810
    assert hoop_stress_mpa(ten_bar_m, 2.0, [0.01, 0.02]) == pytest.approx([100, 50])
    with pytest.raises(ValueError, match="positive"):
        hoop_stress_mpa(100, 2.0, 0.0)
