"""What the reader of a result must learn, and what the other side must not see."""

import base64
import csv
import json
import re

import numpy as np
import pytest

from sensorprint import enroll, examine, write_report
from sensorprint.api.info import with_thumbnails
from sensorprint.cli import main
from tests.case import Sensor, save

ALICE, EVE = (Sensor((192, 256, 3), seed=seed, prnu=0.01) for seed in (11, 12))
MARKED = "consistent, but the fingerprint is missing in a part"


@pytest.fixture(scope="module")
def pasted(tmp_path_factory):
    """The arguments that examine a photo with a pasted piece, and an untouched one."""
    root, photo = tmp_path_factory.mktemp("pasted"), ALICE.photo(40)
    roles = {"private": [*map(ALICE.photo, range(10))], "public": [*map(ALICE.photo, range(10, 22))]}
    enroll(root / "camera", reference=[*map(ALICE.flat, range(6))], **roles)
    save(root / "q/plain.png", photo)
    photo[32:128, 128:224] = EVE.photo(0)[32:128, 128:224]
    save(root / "q/with-piece.png", photo)
    return ["examine", str(root / "camera"), str(root / "q")]


def test_a_pasted_piece_shows_in_the_terminal_and_the_table_by_default(pasted, tmp_path, capsys):
    assert main([*pasted, "--csv", str(tmp_path / "results.csv")]) == 0
    out = capsys.readouterr().out
    assert re.findall(r"^(consistent.*?)  +\S+[/\\](\S+)$", out, re.MULTILINE) == [
        (MARKED, "with-piece.png"),
        ("consistent", "plain.png"),
    ]
    assert re.search("2 consistent: .* In 1 of them the fingerprint is missing", out)
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as table:
        plain, marked = csv.DictReader(table)
    assert (plain["headline"], plain["regions"], marked["headline"]) == ("consistent", "", MARKED)
    assert marked["reasons"].startswith("The fingerprint is missing") and "pixels at" in marked["regions"]


def test_it_shows_in_the_json_and_the_reports_summary(pasted, tmp_path, capsys):
    assert main([*pasted, "--json"]) == 0
    out = capsys.readouterr().out
    plain, marked = json.loads(out)["results"]
    assert (plain["headline"], plain["regions"], marked["headline"]) == ("consistent", None, MARKED)
    assert marked["regions"] == [{"kind": "missing", "box": pytest.approx([128, 32, 96, 96], abs=20)}]
    assert main([*pasted, "--json", "--report", str(tmp_path / "report.html")]) == 0
    assert capsys.readouterr().out == out
    summary = (tmp_path / "report.html").read_text("utf-8").partition('id="findings"')[0]
    rows = [row for row in summary.split("<tr>") if "is missing in a part" in row]
    assert ["with-piece.png" in row for row in rows] == [True]


@pytest.mark.parametrize("asked", [False, True])
def test_private_and_reference_photos_are_shown_only_when_asked_for(case, tmp_path, asked):
    photos, report = [case.files(role)[0] for role in case.roles], tmp_path / "report.html"
    if asked:
        main(["examine", str(case.camera), *map(str, photos), "--report", str(report), "--show-private"])
    else:
        write_report(examine(case.camera, photos, thumbnails=True), report)
    page, (camera, picture) = report.read_text("utf-8"), with_thumbnails(case.camera)
    shown = np.array(
        [base64.b64encode(picture(index)).decode() in page for index in range(len(camera.photos))]
    )
    roles = sorted(camera.photos[index].role for index in np.flatnonzero(shown))
    assert roles == (["private", "public", "reference"] if asked else ["public"])
    assert page.count("data:image/jpeg") == (6 if asked else 2)
    assert all(photo.name in page for photo in photos)
