import pickle
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import numpy as np
import pytest

from plant.errors import InputError
from scenarios.signals import ReadOptions, open_source


def wave_hz(time_s):
    return 50 + 0.02 * np.sin(np.asarray(time_s) / 30)


def write(path, times_s, shift_hz=0.0, spelling="%F %T", start=datetime(2024, 3, 12, 23, 55)):
    """Rows of `wave_hz`, dated from `start` or, with no spelling, in seconds from zero."""
    stamps = [f"{start + timedelta(seconds=t):{spelling}}" if spelling else t - times_s[0] for t in times_s]
    rows = (f"{stamp},{hz}\n" for stamp, hz in zip(stamps, wave_hz(times_s) + shift_hz, strict=True))
    path.write_text("time,f\n" + "".join(rows))


@pytest.fixture
def folder(tmp_path):
    """Three files whose names are not in the order of their times."""
    folder = tmp_path / "grid [2024]"
    folder.mkdir()
    for name, first_s in zip("cab", (0, 300, 600), strict=True):
        write(folder / f"{name}.csv", range(first_s, first_s + 300))
    (folder / "README.txt").write_text("Three files")
    return folder


def test_a_folder_a_pattern_and_an_archive_are_one_record(folder, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, path.name)
    time_s = np.arange(-5, 905, 0.25)
    expected = np.interp(time_s, np.arange(900), wave_hz(np.arange(900)))
    sources = [open_source(path, "frequency") for path in (folder, folder / "*.csv", tmp_path / "all.zip")]
    for source in sources:
        assert source.sample(time_s) == pytest.approx(expected, abs=1e-12)
        assert (source.duration_s, source.warnings, source.clock(600)) == (899, (), "2024-03-13T00:05:00")
        assert source.statistics()["std"] == pytest.approx(wave_hz(np.arange(900)).std())
        assert np.concatenate([times for times, _ in source.samples()]).tolist() == list(range(900))
    assert len({source.fingerprint for source in sources}) == 1


def test_windows_in_any_order_threads_and_copies_agree(folder):
    source = open_source(folder, "frequency")
    windows = [np.arange(start, start + 200.0) for start in (690, 0, 250, 550, 100, 600)]
    with ThreadPoolExecutor(2) as pool:
        sampled = list(pool.map(source.sample, windows))
    assert np.array(sampled) == pytest.approx(wave_hz(windows), abs=1e-12)
    assert pickle.loads(pickle.dumps(source)).sample(windows[2]).tolist() == sampled[2].tolist()


def test_the_fingerprint_follows_contents_and_options(folder):
    before = open_source(folder, "frequency")
    assert open_source(folder, "frequency", ReadOptions(timezone="UTC")).fingerprint != before.fingerprint
    write(folder / "a.csv", range(300, 600), shift_hz=1e-6)
    assert open_source(folder, "frequency").fingerprint != before.fingerprint
    with pytest.raises(InputError, match=r"a\.csv: the file changed"):
        before.sample([400])


def test_a_missing_file_is_a_gap(folder):
    (folder / "a.csv").unlink()
    source = open_source(folder, "frequency")
    assert (source.gap_s(0, 899), source.gap_s(400, 700), source.statistics()["gaps"]) == (300, 200, 1)


def test_files_that_share_a_few_rows_count_them_once(folder):
    write(folder / "a.csv", range(290, 601))
    source = open_source(folder, "frequency")
    assert np.concatenate([times for times, _ in source.samples()]).tolist() == list(range(900))
    assert source.warnings == ()


@pytest.mark.parametrize("spelling", ["%F %T", None])
def test_a_join_never_becomes_a_step(tmp_path, spelling):
    write(tmp_path / "day2.csv", range(300), spelling=spelling)
    write(tmp_path / "day10.csv", range(300, 600), shift_hz=0.08, spelling=spelling)
    source = open_source(tmp_path, "frequency")
    values = source.sample(np.arange(source.duration_s))
    assert values[:300] == pytest.approx(wave_hz(range(300)))
    assert np.abs(np.diff(values)).max() < 0.0015
    assert source.gap_s(0, source.duration_s) == pytest.approx(80, abs=2)
    assert "slow ramp" in source.warnings[0]


def test_the_thirteenth_settles_the_day_order_of_the_twelfth(tmp_path):
    write(tmp_path / "a.csv", range(300), spelling="%d/%m/%Y %T")
    write(tmp_path / "b.csv", range(300, 600), spelling="%d/%m/%Y %T")
    source = open_source(tmp_path, "frequency")
    assert source.sample(np.arange(600)) == pytest.approx(wave_hz(range(600)))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({}, "same time"), ({"shift_hz": 10}, "grid frequency"), ({"spelling": None}, "has dates")],
)
def test_files_that_do_not_belong_together_are_refused(folder, changes, cause):
    write(folder / "d.csv", range(300), **changes)
    with pytest.raises(InputError, match=cause):
        open_source(folder, "frequency")


def test_the_samples_held_do_not_grow_with_the_number_of_files(tmp_path):
    for day in range(6):
        write(tmp_path / f"{day}.csv", range(5000), spelling=None)
    source = open_source(tmp_path, "frequency")
    tracemalloc.start()
    source.sample(np.arange(0, source.duration_s, 100))
    arrays = tracemalloc.take_snapshot().filter_traces(
        [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
    )
    tracemalloc.stop()
    file_bytes = 5000 * 16
    assert file_bytes < sum(trace.size for trace in arrays.traces) < 2.5 * file_bytes


@pytest.mark.parametrize(
    ("name", "cause"), [("none.csv", "no such file"), ("*.csv", "no file matches"), ("", "folder holds no")]
)
def test_nothing_to_read(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        open_source(tmp_path / name, "frequency")
