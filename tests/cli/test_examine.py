import csv
import html
import shutil
from pathlib import Path

import pytest

import sensorprint
from tests.cli.case import STOLEN
from tests.report.made_up import HOSTILE, UNPRINTABLE

pytestmark = pytest.mark.usefixtures("case")

VERDICTS = {
    "questioned/foreign.jpg": "no_match",
    "questioned/forged.jpg": "forged",
    "questioned/genuine.jpg": "consistent",
}


def table(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_json_csv_and_report_agree(run):
    outcome = run("examine camera questioned --json --csv out.csv --report out.html --case", "7/30 B")
    assert (outcome.status, outcome.verdicts) == (0, VERDICTS)
    results = outcome.json["results"]
    assert sorted(photo["path"] for photo in results[1]["stolen"]) == STOLEN
    for result, row in zip(results, table("out.csv"), strict=True):
        assert (row["path"], row["verdict"]) == (result["path"], result["verdict"])
        assert float(row["p_value"]) == result["pooled"]["p_value"]
    page = html.unescape(Path("out.html").read_text("utf-8"))
    assert all(result["sha256"] in page for result in results)
    assert (
        "sensorprint examine camera questioned --json --csv out.csv --report out.html --case '7/30 B'" in page
    )
    # The forgery also lies under its map.
    assert page.count("data:image/jpeg") == len(results) + len(STOLEN) + 1
    assert [result["regions"] for result in results] == [None] * len(results)


def test_the_line_in_the_pooled_figure_is_where_the_verdict_turns():
    (result,) = (examination := sensorprint.examine("camera", "questioned/forged.jpg")).results
    ax = sensorprint.plot_pooled(result, examination.camera, pfa=result.pooled.p_value)
    (line,) = (line for line in ax.lines if line.get_linestyle() == "--")
    assert line.get_xdata()[0] == pytest.approx(result.pooled.score)


def test_text_leads_with_the_forgery_and_explains_the_verdicts(run):
    outcome = run("examine camera questioned")
    headings = [line.split() for line in outcome.out.splitlines() if line.endswith(tuple(VERDICTS))]
    assert [verdict for verdict, _ in headings] == ["forged", "consistent", "no_match"]
    assert all(f"stolen: {path}" in outcome.out for path in STOLEN)
    assert "does not prove the photo genuine" in outcome.out


def test_two_runs_agree_whatever_the_order_of_the_files(run):
    first = run("examine camera --json", *VERDICTS)
    assert run("examine camera --json", *VERDICTS).out == first.out
    assert run("examine camera --json", *reversed(VERDICTS)).json["results"] in (
        first.json["results"],
        first.json["results"][::-1],
    )


def test_the_batch_goes_on_after_unusable_files(run):
    Path("questioned/broken.jpg").write_bytes(Path("questioned/genuine.jpg").read_bytes()[:900])
    outcome = run("examine camera missing.jpg questioned --json --report out.html")
    assert outcome.status == 1
    assert outcome.verdicts == VERDICTS | {"missing.jpg": "error", "questioned/broken.jpg": "error"}
    assert "Error: missing.jpg" in outcome.err
    assert "Error: questioned/broken.jpg" in outcome.err
    assert Path("out.html").read_text("utf-8").count("<article") == 5


def test_hostile_names_stay_text(run):
    shown = {name: name for name in HOSTILE} | UNPRINTABLE
    for name in shown:
        shutil.copy("questioned/genuine.jpg", name)
    outcome = run("examine camera --csv out.csv --report out.html", *shown)
    assert outcome.status == 0
    lines = outcome.out.splitlines()
    page = html.unescape(Path("out.html").read_text("utf-8"))
    for name in shown.values():
        assert f"consistent    {name}" in lines
        assert f">{name}</text>" in page
    assert {row["path"] for row in table("out.csv")} == {"'=1+1.jpg", *shown.values()} - {"=1+1.jpg"}
    matches = run("match --against camera", *shown).out
    assert all(name in matches for name in shown.values())


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--report questioned/genuine.jpg", 2, "left alone"),
        ("--csv public/public-000.jpg", 2, "left alone"),
        ("--csv camera/new/out.csv", 2, "inside the camera folder"),
        ("--report questioned", 2, "is a folder"),
        ("--csv out --report ./out", 2, "both name"),
        ("--report questioned/genuine.jpg/out.html", 1, "not a folder"),
    ],
)
def test_outputs_are_checked_before_any_work(run, monkeypatch, options, status, message):
    monkeypatch.setattr("sensorprint.examine", lambda *_, **__: pytest.fail("too late"))
    outcome = run(f"examine camera questioned {options}")
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err
    with pytest.raises(pytest.fail.Exception, match="too late"):
        run("examine camera questioned")


def test_verdicts_are_printed_even_if_a_file_cannot_be_written(run, monkeypatch):
    def full(examination, path):
        raise sensorprint.PhotoError(f"{path}: cannot be written (No space left on device).")

    monkeypatch.setattr("sensorprint.write_csv", full)
    outcome = run("examine camera questioned --json --csv out.csv")
    assert (outcome.status, outcome.verdicts) == (1, VERDICTS)
    assert "No space left" in outcome.err


@pytest.mark.parametrize("pfa", ["0", "1", "-0.1", "nan", "often"])
def test_an_impossible_rate_is_a_wrong_call(run, pfa):
    outcome = run(f"examine camera questioned --pfa {pfa}")
    assert (outcome.status, outcome.out) == (2, "")


def test_a_folder_that_is_no_camera_is_named(run):
    outcome = run("examine public questioned --json")
    assert (outcome.status, outcome.out) == (1, "")
    assert "public" in outcome.err
