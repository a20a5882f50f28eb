import re
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


def test_the_demo_names_the_cameras_then_exposes_the_forgery_and_can_run_again(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = run("demo")
    assert first.status == 0
    assert "This is a simulation" in first.out
    assert re.findall(r"^(\w+) +sensorprint-demo/questioned/(\S+) *(\w*)", first.out, re.MULTILINE) == [
        ("copy", "copy.jpg", "Seized"),
        ("none", "foreign.jpg", ""),
        ("match", "forged.jpg", "Seized"),
        ("match", "genuine.jpg", "Seized"),
        ("match", "screenshot.png", "Witness"),
        ("forged", "forged-small.jpg", ""),
        ("forged", "forged.jpg", ""),
        ("consistent", "genuine.jpg", ""),
    ]
    for report, exhibits in (("cameras.html", 5), ("report.html", 3)):
        assert Path("sensorprint-demo", report).read_text("utf-8").count("<article") == exhibits

    notes = Path("sensorprint-demo/public/notes.txt")
    notes.write_text("mine")
    second = run("demo")
    assert (second.status, second.out) == (0, first.out)
    assert notes.read_text() == "mine"


@pytest.mark.parametrize("name", ["public/public-000.jpg", "SIMULATED.txt"])
def test_a_folder_that_the_demo_did_not_make_is_left_alone(run, tmp_path, name):
    evidence = tmp_path / name
    evidence.parent.mkdir(exist_ok=True)
    evidence.write_text("evidence")
    for target in (tmp_path, evidence):
        outcome = run("demo", target)
        assert outcome.status == 2
        assert "Name a new folder" in outcome.err
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [evidence]
    assert evidence.read_text() == "evidence"
