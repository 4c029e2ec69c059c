import pytest

OWNERS_READINGS = {
    "german-date-time-decimal-comma.csv": {"rows": 86400, "period_s": 1, "mean_hz": 50.00986, "gaps": 0},
    "elexon-title-and-footer.csv": {"rows": 5513, "period_s": 15, "mean_hz": 50.00702},
    "pmu-bom-semicolon-gaps.csv": {"rows": 19305, "nulls": 264, "longest_gap_s": 113},
    "pmu-many-columns-60hz.csv": {"rows": 11173, "period_s": 1 / 30, "mean_hz": 59.98112, "nominal_hz": 60},
    "unix-time-tabs.tsv": {"rows": 7200, "period_s": 1},
    "no-header.csv": {"rows": 4113, "period_s": 1, "mean_hz": 50.00091},
}


@pytest.mark.parametrize("name", OWNERS_READINGS)
def test_real_layouts(cli, shared, name):
    figures = cli("signal", shared / "layouts" / name, "--json").json
    assert {key: figures[key] for key in OWNERS_READINGS[name]} == pytest.approx(
        OWNERS_READINGS[name], abs=6e-6
    )


def test_a_real_file_that_a_spreadsheet_ruined_is_refused_with_both_causes(cli, shared):
    done = cli("signal", shared / "layouts/mangled-by-a-spreadsheet.csv")
    assert (done.status, "decimal point" in done.err, "seconds" in done.err) == (2, True, True)


def test_a_real_regulation_file_needs_its_column(cli, shared):
    path = shared / "layouts/afrr-semicolon-inside-stamp.csv"
    assert "--column" in cli("signal", path).err
    figures = cli("signal", path, "--column", "GERMANY_aFRR_SETPOINT_(MW)", "--json").json
    assert [figures[key] for key in ("rows", "period_s", "kind", "unit")] == [7200, 1, "regulation", "mw"]


def test_the_british_power_cut_comes_through_whole(cli, shared):
    figures = cli("signal", shared / "recordings/britain-2019-08-09-event-1s.csv", "--json").json
    assert (figures["min"] < 48.8, figures["warnings"]) == (True, [])


def test_the_figures_and_the_faults_are_printed(cli, tmp_path):
    path = tmp_path / "grid.csv"
    path.write_text(
        "time_s,f\n" + "".join(f"{s},{59.99 + s % 2 * 0.02}\n" for s in [*range(50), *range(60, 110)])
    )
    figures = cli("signal", path, "--json").json
    keys = ("rows", "period_s", "nominal_hz", "mean_hz", "gaps", "longest_gap_s")
    assert [figures[key] for key in keys] == pytest.approx([100, 1, 60, 60, 1, 11])
    done = cli("signal", path)
    assert "100 rows every 1 s, 60 Hz grid; frequency in column 'f'" in done.out.splitlines()[0]
    assert done.err.startswith("Warning: Gaps: 1")


def test_flags_reach_the_reader(cli, tmp_path):
    path = tmp_path / "grid.csv"
    path.write_text("when,a,b\n" + "01/02/2024 10:00,1,20\n" * 10)
    flags = ["--column", "b", "--unit", "mhz", "--nominal", 60, "--period", 0.5, "--timezone", "Asia/Tokyo"]
    figures = cli("signal", path, *flags, "--month-first", "--json").json
    assert (figures["mean_hz"], figures["end"]) == (pytest.approx(60.02), "2024-01-02T10:00:04.500+09:00")


@pytest.mark.parametrize(
    ("name", "kind"),
    [("setpoint_pu", "setpoint"), ("RegD", "regulation"), ("inflow_m3_s", "inflow"), ("head_m", "load")],
)
def test_the_kind_follows_from_the_name(cli, tmp_path, name, kind):
    (tmp_path / "a.csv").write_text(f"time_s,{name}\n0,0.5\n1,0.6\n")
    assert cli("signal", tmp_path / "a.csv", "--json").json["kind"] == kind


def test_a_name_cannot_act_on_the_terminal(cli, tmp_path):
    (tmp_path / "a.csv").write_text("time_s,f \x1b[2J[bold]\n0,50\n1,50\n")
    assert r"\x1b[2J[bold]" in cli("signal", tmp_path / "a.csv").out
