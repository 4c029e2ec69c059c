"""One record, written in many ways, must always come back as the same numbers."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

START = datetime(2024, 1, 31, 23, 59)


def lines(template, values):
    """Fields: t the moment, s seconds, f Hz, c Hz with a comma, d mHz off nominal, and day numbers."""
    for second, hz in enumerate(values):
        t = START + timedelta(seconds=second)
        unix = int(t.replace(tzinfo=UTC).timestamp())
        yield template.format(
            t=t, s=second, f=f"{hz:.3f}", hz=hz, c=f"{hz:.3f}".replace(".", ","), d=round(1000 * (hz - 50)),
            unix=unix, serial=unix / 86400 + 25569, days=second / 86400, dev=hz - 50, pu=hz / 50,
        )  # fmt: skip


def assert_same(source, grid_hz, dated=True):
    assert source.statistics()["rows"] == len(grid_hz)
    assert source.duration_s == pytest.approx(len(grid_hz) - 1)
    assert source.sample(np.arange(len(grid_hz))) == pytest.approx(grid_hz, abs=1e-6)
    assert (source.clock(0) or "")[:19] == (START.isoformat() if dated else "")
    assert source.nominal_hz == 50


DATED = {
    "plain": ("time,frequency", "{t},{f}"),
    "no header": ("", "{t:%Y/%m/%d %H:%M:%S},{f}"),
    "zulu, start and end": (
        '"startTime";"endTime";"Frequency - real time data"',
        '"{t:%FT%T}.000Z";"{t:%FT%T}.999Z";{f}',
    ),
    "offset after a space": ("dtm,f", "{t} +0000,{f}"),
    "zone by name": ("time,f", "{t} CET,{f}"),
    "split, decimal comma": ("DATE;TIME;FREQUENCY_[HZ]", "{t:%d.%m.%Y;%T};{c}"),
    "weekday, short year": ("Datum Zeit;A:f_soll_aktiv [Hz]", "Mi. {t:%d.%m.%y %T};{f}"),
    "French with a title": ("Fréquence du réseau\nDATE;FREQUENCE_RETENUE(EN Hz)", "{t:%d/%m/%Y %T};{c}"),
    "American": ("Timestamp,Frequency", "{t.month}/{t.day}/{t:%Y %I:%M:%S %p},{f}"),
    "month by name": ("time,f", "{t:%d-%b-%Y %T},{f}"),
    "long date in quotes": ("time,f", '"{t:%A, %B %d, %Y %T}",{f}'),
    "ctime": ("time,f", "{t:%a %b %d %T %Y},{f}"),
    "clock before date": ("time,f", "{t:%T %d.%m.%Y},{f}"),
    "Finnish clock": ("Aika;Taajuus", "{t:%d.%m.%Y %H.%M.%S};{c}"),
    "Chinese date": ("时间,频率", "{t.year}年{t.month}月{t.day}日 {t:%T},{f}"),
    "compact with tags": ("HDR,SYSTEM FREQUENCY DATA", "FREQ,{t:%Y%m%d%H%M%S},{f}"),
    "compact date, clock apart": ("", "{t:%Y%m%d,%T},Frequ,{f}"),
    "clock without colons": ("date,time,f", "{t:%Y%m%d,%H%M%S},{f}"),
    "unix under any name": ("y,x", "{f},{unix}"),
    "details that look like a row": ("2024-02-05 10:00:00,exported\ntime,df_mhz", "{t},{d}"),
    "semicolon inside the stamp": ("Time,f", "{t:%d.%m.%Y;%T},{f}"),
    "a column for each part": ("Year,Month,Day,Hour,Minute,Second,Freq", "{t:%Y,%m,%d,%H,%M,%S},{f}"),
    "comma in the fraction": ("time;f", "{t},000;{c}"),
    "milliseconds after a colon": ("time,f", "{t}:000,{f}"),
    "spaces": ("time   frequency", "{t}    {f}"),
    "spaces and PM": ("", "{t:%F %I:%M:%S %p} {f}"),
    "bars": ("| time | f |\n|---|---|", "| {t} | {f} |"),
    "quoted decimal comma": ("time,f", '{t},"{c}"'),
    "whole rows in quotes": ('"time,f"', '"{t},{f}"'),
    "unix": ("time\treading", "{unix}\t{f}"),
    "unix ms": ("timestamp,value", "{unix}000,{f}"),
    "unix ns without header": ("", "{unix}000000000,{f}"),
    "day numbers": ("time,f", "{serial:.8f},{f}"),
    "row numbers": (",Time,Value", "{s},{t},{f}"),
    "row names without a heading": ('"Time" "Value"', '"{s}" "{t}" {f}'),
    "many columns": ("Timestamp,Id,Voltage,Frequency,DFDT,Status", "{t},1,230.1,{f},0.0,0"),
    "found by its values": ("Time,a,b", "{t},230.1,{f}"),
    "found beside its deviation": ("Time,Frequency,Frequency deviation", "{t},{f},{d}"),
    "deviation by custom": ("Time;f50_DE_OL;QI_DE_OL", "{t};{d};0"),
    "deviation in mHz": ("Time,df [mHz]", "{t},{d}"),
    "deviation in Hz": ("Time,deviation_hz", "{t},{dev:.3f}"),
    "absolute mHz": ("Time,f", "{t},{hz:.3f}e3"),
    "per unit": ("Time,f_pu", "{t},{pu}"),
    "units row": ("Time,Signal\nUTC,mHz", "{t},{d}"),
    "data logger": ("TOA5,st\nTIMESTAMP,RECORD,Freq\nTS,RN,mHz\n,,Smp", '"{t}",{s},{d}'),
    "unit in the cells": ("Time,Signal", "{t},{d} mHz"),
    "signal first": ("f,time", "{f},{t}"),
    "details above": ("Exported,2024-02-05 10:00\nRows,120\n\ntime,f", "{t},{f}"),
    "header in a comment": ("# logger 7\n# time,df_mhz", "{t},{d}"),
    "separator for Excel": ("sep=;\ntime;f;", "{t}; {f};"),
}
UNDATED = {
    "seconds": ("time_s,frequency_hz", "{s},{f}"),
    "milliseconds": ("t [ms];f [Hz]", "{s}000;{c}"),
    "no header": ("", "{s} {hz:.6e}"),
    "units row": ("time,value\nms,Hz", "{s}000,{f}"),
    "unit in the cells": ("time,value", "{s}000 ms,{f} Hz"),
    "spaces inside the names": ("Log of station 7\nTime (ms)  df (mHz)", "{s}000  {d}"),
    "header with another separator": ("time_ms,f", "{s}000;{f}"),
    "numbers above the header": ("2024,7\ntime_ms,f", "{s}000,{f}"),
    "short names below a title": ("Export,Oslo\nt,f", "{s},{f}"),
    "times of day over midnight": ("Time,f", "{t:%T},{f}"),
    "minutes and seconds": ("Time,f", "{t:%M:%S}.0,{f}"),
    "fractions of a day": ("Time,f", "{days:.9f},{f}"),
}


@pytest.mark.parametrize(("header", "row"), DATED.values(), ids=DATED)
def test_dated_layouts(read, grid_hz, header, row):
    assert_same(read([header, *lines(row, grid_hz)]), grid_hz)


@pytest.mark.parametrize(("header", "row"), UNDATED.values(), ids=UNDATED)
def test_undated_layouts(read, grid_hz, header, row):
    assert_same(read([header, *lines(row, grid_hz)]), grid_hz, dated=False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(read, grid_hz, encoding):
    line_end = "\r" if encoding == "cp1252" else "\r\n"
    text = line_end.join(["date;Fréquence", *lines("{t};{c}", grid_hz)])
    assert_same(read(text.encode(encoding), column="Fréquence"), grid_hz)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"a/f.csv": data, "README.txt": "x"})],
)
def test_packed_files_are_known_by_their_contents(read, refusal, grid_hz, pack):
    packed = pack("\n".join(lines("{t},{f}", grid_hz)).encode())
    assert_same(read(packed), grid_hz)
    assert "damaged or cut short" in refusal(packed[:-30])


@pytest.mark.parametrize("time", ["naive", "zoned", "duration"])
def test_parquet(read, grid_hz, time):
    moments = pl.Series([START + timedelta(seconds=second) for second in range(len(grid_hz))])
    times = {
        "naive": moments,
        "zoned": moments.dt.replace_time_zone("Europe/Oslo"),
        "duration": moments - START,
    }
    buffer = io.BytesIO()
    pl.DataFrame({"when": times[time], "f": grid_hz, "tags": [[1]] * len(grid_hz)}).write_parquet(buffer)
    assert_same(read(buffer.getvalue()), grid_hz, dated=time != "duration")


def workbook(**sheets):
    """A minimal xlsx. Cell style 1 shows a number as a date and time."""
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    relations = '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{}</Relationships>'
    numbered = list(enumerate(sheets, 1))
    listed = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>' for n, name in numbered)
    links = (
        f'<Relationship Id="r{n}" Type="{office}/worksheet" Target="worksheets/s{n}.xml"/>'
        for n, _ in numbered
    )
    root = f'<Relationship Id="r" Type="{office}/officeDocument" Target="xl/workbook.xml"/>'
    styles = '<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
    return zipped({
        "_rels/.rels": relations.format(root),
        "xl/workbook.xml": f'<workbook {main} xmlns:r="{office}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": relations.format("".join(links)),
        "xl/styles.xml": f"<styleSheet {main}>{styles}</styleSheet>",
        **{
            f"xl/worksheets/s{n}.xml": f"<worksheet {main}><sheetData>{sheets[name]}</sheetData></worksheet>"
            for n, name in numbered
        },
    })  # fmt: skip


def sheet(header, rows):
    """All columns but the last are formatted as dates."""
    names = "".join(
        f'<c r="{c}2" t="inlineStr"><is><t>{n}</t></is></c>' for c, n in zip("ABC", header, strict=False)
    )
    return f'<row r="2">{names}</row>' + "".join(
        f'<row r="{r}">'
        + "".join(
            f'<c r="{"ABC"[c]}{r}" s="{int(c < len(row) - 1)}"><v>{v}</v></c>' for c, v in enumerate(row)
        )
        + "</row>"
        for r, row in enumerate(rows, 3)
    )


def test_workbooks(read, refusal, grid_hz):
    rows = list(zip(map(float, lines("{serial}", grid_hz)), grid_hz, strict=True))
    data = sheet(["time", "f"], rows)
    assert_same(read(workbook(Notes=sheet(["About"], []), Data=data)), grid_hz)
    apart = sheet(["date", "time", "f"], [(day // 1, day % 1, hz) for day, hz in rows])
    assert_same(read(workbook(Data=apart)), grid_hz)
    assert "--sheet: A, B" in refusal(workbook(A=data, B=apart))
    assert_same(read(workbook(A=data, B=apart), sheet="B"), grid_hz)
    assert "line 3: 50" in refusal(workbook(A=data), "setpoint")
    assert "limit" in refusal(workbook(A=data + '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'))


def test_titles_comments_empty_rows_and_footers_are_no_faults(read, grid_hz):
    rows = list(lines("{t},{f}", grid_hz))
    source = read(
        ["Grid 7", "", "time,f", *rows[:9], "", ",", "# restarted", *rows[9:], "Total,6000.1", "End"]
    )
    assert_same(source, grid_hz)
    assert source.warnings == ()
    assert "lines skipped: 1 above, 2 below" in source.description


def test_newest_first(read, grid_hz):
    assert_same(read(reversed(list(lines("{t},{f}", grid_hz)))), grid_hz)


def test_a_spreadsheets_bare_date_is_midnight(read, grid_hz):
    assert_same(read(row.replace(" 00:00:00", "") for row in lines("{t},{f}", grid_hz)), grid_hz)


@pytest.mark.parametrize("row", ["{f}", "{c}"])
@pytest.mark.parametrize("header", ["", "frequency"])
def test_a_lone_column_needs_its_period(read, refusal, grid_hz, header, row):
    assert "--period" in refusal([header, *lines(row, grid_hz)])
    assert_same(read([header, *lines(row, grid_hz)], period_s=1), grid_hz, dated=False)


def test_sixty_hertz_is_detected(read, refusal, grid_hz):
    assert read(lines("{t},{f}", grid_hz + 10)).nominal_hz == 60
    assert "60 Hz grid" in refusal(lines("{t},{f}", grid_hz + 10), nominal_hz=50)


def test_deviations_need_their_unit_and_say_which_grid_is_assumed(read, refusal, grid_hz):
    rows = list(lines("{t},{d}", grid_hz))
    assert "--unit" in refusal(rows)
    assert_same(read(rows, unit="mHz"), grid_hz)
    assert "50 Hz is assumed" in read(rows, unit="mhz").warnings[0]
    sixty = read(rows, unit="mhz", nominal_hz=60)
    assert (sixty.sample([5]), sixty.warnings) == (pytest.approx(grid_hz[5] + 10), ())


def test_two_candidate_columns_need_a_name(read, refusal, grid_hz):
    rows = ["time,Oslo,Bergen [Hz] ,Bodø Hz", *lines("{t},50.2,{f},50.1", grid_hz)]
    assert "--column" in refusal(rows)
    for name in ("bergen", "Bergen [Hz]", "3"):
        assert_same(read(rows, column=name), grid_hz)
    assert "'Oslo'" in refusal(rows, column="Olso")
    assert "is the time" in refusal(rows, column="time")


def test_phases_are_one_signal_only_if_they_agree(read, refusal, grid_hz):
    header = "time;Freq phase A;Freq phase B"
    assert "first of 2 phases" in read([header, *lines("{t};{f};{f}", grid_hz)]).description
    assert "--column" in refusal([header, *lines("{t};{f};50.3", grid_hz)])


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("time,f", "{t},{c}", "decimal mark"),
        ("", "{t},{c}", "decimal mark"),
        ("time,power_mw", "{t},{f}", "is in mw"),
        ("time,f", "{t:%F %H:%M},{f}", "--period"),
        ("time,f", "{t:%H:%M},{f}", "--time-unit"),
        ("time,f", "{t},{hz:.3f}e1", "moved the decimal point"),
        ("sample,f", "{s},{f}", "--time-column"),
        ("time,f", "{t},", "holds no numbers"),
        ("", "{s},{s}0,{f}", "--time-column"),
        ("T [°C],f", "12,{f}", "--time-column"),
        ("time,power,voltage", "{t},{f},230", "--column"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(refusal, grid_hz, header, row, cause):
    assert cause in refusal([header, *lines(row, grid_hz)])


@pytest.mark.parametrize(("cell", "decimal"), [('"1,250"', "point"), ("1.250", "comma")])
def test_a_mark_before_three_digits_is_not_guessed(read, refusal, cell, decimal):
    rows = ["t;afrr_mw", "0;980", f"1;{cell}", "2;990"]
    assert "line 3" in refusal(rows, "regulation")
    assert read(rows, "regulation", decimal=decimal).value_range == (980, 1250)


@pytest.mark.parametrize("cell", ["1,250.5", "1.250,5", "1'250.5", "1 250,5", "１２５０.５"])
def test_thousands_marks_that_leave_no_doubt(read, cell):
    assert read(["t;afrr_mw", "0;−980", f"1;{cell}", "2;990"], "regulation").value_range == (-980, 1250.5)


def test_a_file_of_many_blocks_keeps_its_line_numbers(read):
    rows = [f"{second},50.00{second % 7}" for second in range(200_000)]
    rows[180_000] = "180000,#N/A"
    source = read(["time_s,f", *rows])
    assert (source.duration_s, source.statistics()["rows"]) == (199_999, 200_000)
    assert "line 180002" in source.warnings[0]
