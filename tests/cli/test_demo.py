from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


def test_the_demo_gives_the_three_verdicts_and_can_run_again(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = run("demo")
    assert first.status == 0
    assert "This is a simulation" in first.out
    lines = [line.split() for line in first.out.splitlines()]
    for verdict, name in [
        ("forged", "forged"),
        ("forged", "forged-small"),
        ("consistent", "genuine"),
        ("no_match", "foreign"),
    ]:
        assert [verdict, f"sensorprint-demo/questioned/{name}.jpg"] in lines
    assert Path("sensorprint-demo/report.html").read_text("utf-8").count("<article") == 4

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
