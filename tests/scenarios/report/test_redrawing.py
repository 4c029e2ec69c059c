import json
import random

import pytest


def test_a_folder_of_format_1_still_opens(cli, stored):
    assert cli("report", stored, "--json").json == {"report": str(stored / "report.html")}
    page = (stored / "report.html").read_text("utf-8")
    result = json.loads((stored / "summary.json").read_text())["controllers"]["low-pass"]
    assert f"RDI {result['rdi']:#.3g}" in page
    assert sorted(path.name for path in stored.iterdir()) == ["report.html", "study.json", "summary.json"]


def test_a_redrawn_report_is_the_first_one_and_its_folder_can_be_used_again(cli, tmp_path):
    arguments = "run", "--controller", "low-pass", "--duration", 5, "--out", tmp_path / "out"
    cli(*arguments)
    report = tmp_path / "out/report.html"
    first = report.read_bytes()
    report.unlink()
    assert cli("report", tmp_path / "out").status == 0
    assert report.read_bytes() == first
    assert cli(*arguments).status == 0


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:500], "it is damaged"),
        (lambda text: "", "it is damaged"),
        (lambda text: "[" * 100_000, "it is damaged"),
        (lambda text: "[1]", "did not write"),
        (lambda text: text.replace('"format": 1', '"format": 2', 1), "Upgrade"),
        (lambda text: text.replace('"elements": [', '"other": ['), "'elements' is missing"),
    ],
)
def test_a_damaged_study_gets_one_message_and_the_old_report_stays(cli, stored, damage, cause):
    (stored / "report.html").write_text("earlier")
    (stored / "study.json").write_text(damage((stored / "study.json").read_text()))
    finished = cli("report", stored)
    assert (finished.status, finished.out, finished.err.count("\n")) == (2, "", 1)
    assert "study.json" in finished.err
    assert cause in finished.err
    assert (stored / "report.html").read_text() == "earlier"


def test_a_folder_without_a_study_is_refused(cli, tmp_path):
    assert "not a result folder" in cli("report", tmp_path).err


def test_no_change_to_a_study_gives_a_traceback(cli, stored, study):
    chance, text, statuses = random.Random(0), json.dumps(study), set()
    for _ in range(60):
        owner = document = json.loads(text)
        while True:
            key = chance.choice(list(owner) if isinstance(owner, dict) else range(len(owner)))
            if not (isinstance(owner[key], dict | list) and owner[key]) or chance.random() < 0.2:
                break
            owner = owner[key]
        owner[key] = chance.choice([None, "<b>", -1, 0, 1e308, float("nan"), [], {}, [[]], True])
        (stored / "study.json").write_text(json.dumps(document))
        statuses.add(status := cli("report", stored).status)
        assert status == 2 or "<b><" not in (stored / "report.html").read_text("utf-8")
    assert statuses == {0, 2}
