import hashlib
import html
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from tests.cli.test_examine import table
from tests.report.made_up import HOSTILE, UNPRINTABLE

pytestmark = pytest.mark.usefixtures("case")


def test_match_gives_a_result_for_each_photo_and_fingerprint(run):
    assert "256×256, from 12 photos" in run("fingerprint reference -o own.npz").out
    outcome = run(
        "match questioned/foreign.jpg questioned/genuine.jpg --against camera --against own.npz --json"
    )
    assert (outcome.status, outcome.json["schema"]) == (0, 1)
    results = outcome.json["results"]
    assert all(result.keys() >= {"path", "against", "rho", "pce", "matched", "error"} for result in results)
    assert {(Path(r["path"]).stem, r["against"]): r["matched"] for r in results} == {
        (photo, against): photo != "foreign"
        for photo in ("foreign", "genuine")
        for against in ("camera", "own.npz")
    }


def test_match_goes_on_after_an_unusable_file(run):
    outcome = run("match missing.jpg questioned/genuine.jpg --against camera")
    assert outcome.status == 1
    rows = {line.split()[0]: line for line in outcome.out.splitlines()[1:3]}
    assert "genuine.jpg" in rows["match"]
    assert "missing.jpg" in rows["error"]


def test_match_gives_each_exhibit_one_line_and_one_row(run):
    run("fingerprint reference -o own.npz --label", "The phone")
    Path("questioned/forged.jpg").unlink()
    outcome = run("match questioned reference/reference-000.jpg --against own.npz --csv out.csv")
    answers = [
        ("none", "questioned/foreign.jpg", ""),
        ("match", "questioned/genuine.jpg", "The phone"),
        ("copy", "reference/reference-000.jpg", "The phone"),
    ]
    lines, rows = outcome.out.splitlines(), table("out.csv")
    assert (outcome.status, lines[4]) == (0, "")
    assert [(*re.split("  +", line), "")[:3] for line in lines[1:4]] == answers
    assert [(row["answer"], row["path"], row["labels"]) for row in rows] == answers
    assert (rows[2]["copy_of"], rows[2]["pce"]) == ("reference/reference-000.jpg", "")
    assert f"PCE {float(rows[1]['pce']):.0f}" in lines[2]
    assert "A planted fingerprint matches too" in outcome.out
    assert "Over the whole search (1 camera" in outcome.out


def test_a_hostile_label_stays_text(run):
    label, shown = (
        " ".join([*HOSTILE, *each]) for each in (list(UNPRINTABLE)[1:], [*UNPRINTABLE.values()][1:])
    )
    printed = [
        run("enroll camera --label", label),
        run("info camera"),
        run("match questioned/genuine.jpg --against camera --csv out.csv"),
    ]
    assert [shown in outcome.out for outcome in printed] == [True] * 3
    assert table("out.csv")[0]["labels"] == f"'{shown}"
    run("examine camera questioned/genuine.jpg --report out.html")
    page = Path("out.html").read_text("utf-8")
    assert shown in html.unescape(page)
    assert "<b>" not in page


@pytest.mark.parametrize(
    "option", ["--csv public/public-000.jpg", "--report camera/a.html", "--csv a --report a"]
)
def test_the_outputs_of_match_are_checked_before_any_work(run, monkeypatch, option):
    monkeypatch.setattr("sensorprint.match", lambda *_, **__: pytest.fail("too late"))
    assert run(f"match questioned --against camera {option}").status == 2


def test_info_describes_a_fingerprint_file(run):
    run("fingerprint reference -o own.npz --crop 128x64 --label", "The phone")
    digest = hashlib.sha256(Path("own.npz").read_bytes()).hexdigest()
    facts = [line[14:] for line in run("info own.npz").out.splitlines()]
    assert facts[:6] == ["own.npz", "The phone", "256×256", "128×64 at (64, 96)", digest, "12"]
    assert sorted(facts[6:]) == sorted(map(str, Path("reference").iterdir()))


def test_a_fingerprint_is_written_from_the_usable_photos(run):
    outcome = run("fingerprint reference missing.jpg -o own.npy --crop 128x64")
    assert outcome.status == 1
    assert "128×64, from 12 photos" in outcome.out
    assert "missing.jpg" in outcome.err
    assert Path("own.npy").exists()


def test_a_users_own_variables_are_not_overwritten(run):
    scipy.io.savemat("notes.mat", {"measurements": np.eye(40)})
    outcome = run("fingerprint reference -o notes.mat")
    assert (outcome.status, "not overwritten" in outcome.err) == (1, True)
    assert "measurements" in scipy.io.loadmat("notes.mat")


@pytest.mark.parametrize("output", ["camera/own.npz", "reference/reference-000.jpg", "own.txt"])
def test_the_output_is_checked_before_any_work(run, monkeypatch, output):
    monkeypatch.setattr("sensorprint.fingerprint", lambda *_, **__: pytest.fail("too late"))
    outcome = run(f"fingerprint reference -o {output}")
    assert outcome.status == 2
    assert output in outcome.err
    with pytest.raises(pytest.fail.Exception, match="too late"):
        run("fingerprint reference -o own.npz")
