"""The report on a matching, and on a whole case."""

import re
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import pytest

from sensorprint import UsageError, write_report
from sensorprint.geometry.placement import Placement
from sensorprint.report.error_rates import MEASURED
from sensorprint.report.match_wording import PLANTING, UNTESTED, false_matches
from tests.report import made_up
from tests.report.made_up import exhibit, fingerprint, matching

PHONE = fingerprint("camera", "The phone", kind="camera", sha256=made_up.camera().sha256)
OTHER = fingerprint("other.npz", photos=("reference/a.jpg",))


@pytest.fixture
def page(tmp_path):
    def render(result, **options):
        (path := tmp_path / "report.html").unlink(missing_ok=True)
        write_report(result, path, **options)
        return unescape(path.read_text("utf-8"))

    return render


def test_a_whole_case_joins_exhibits_and_cameras_by_their_hashes(page):
    advice = f"{UNTESTED} `sensorprint examine` tests that, against the camera camera."
    answers = matching([replace(exhibit("a.jpg", "match", ["camera"]), reasons=(advice,))], [PHONE, OTHER])
    alone = page(answers)
    assert alone.count(UNTESTED) == 2
    assert PLANTING in alone

    forged = replace(made_up.result("a.jpg", "forged"), path="elsewhere/a.jpg")
    examination = made_up.examination([forged], camera=made_up.camera(path="./camera"))
    whole = page(answers, examinations=[examination], command=["sensorprint match", "sensorprint examine"])
    assert re.findall(r'data-verdict="(\w+)"', whole) == ["forged"]
    assert re.findall(r"<dt>(Camera \w|Command)", whole) == ["Command", "Command", "Camera A", "Camera B"]
    assert "photos of camera A (The phone)" in whole
    assert "Match" not in whole.partition('id="findings"')[0]
    assert UNTESTED not in whole
    assert PLANTING not in whole


def test_a_match_stays_untested_if_another_camera_was_examined(page):
    answers = matching([exhibit("a.jpg", "match", ["other.npz"])], [PHONE, OTHER])
    html = page(answers, examinations=[made_up.examination([made_up.result("a.jpg", "no_match")])])
    summary, _, rest = html.partition('id="findings"')
    assert f"camera B (other.npz) was found. {UNTESTED}" in summary
    assert ("No match" in summary, "No match" in rest) == (False, True)


def test_a_whole_case_is_not_replaced_by_a_part_of_it(tmp_path):
    answers = matching([exhibit("a.jpg", "none")], [PHONE])
    examination = made_up.examination([made_up.result("a.jpg", "error")])
    write_report(answers, tmp_path / "case.html", examinations=[examination])
    for part in (answers, examination):
        with pytest.raises(UsageError, match="left alone"):
            write_report(part, tmp_path / "case.html")


def test_of_a_library_only_the_tested_cameras_are_shown(page):
    library = [fingerprint(f"{number}.npz", screened=True) for number in range(1000)]
    exhibits = [exhibit("a.jpg", "match", ["700.npz"], ["3.npz"]), exhibit("b.jpg", "none", (), ["9.npz"])]
    html = page(matching(exhibits, library))
    assert set(re.findall(r"(\d+)\.npz", html)) == {"3", "9", "700"}
    assert "camera A (700.npz)" in html
    assert "Not shown: 997 cameras" in html
    assert html.count('class="dismissed"') == 3


def test_a_copy_of_an_unpublished_photo_is_shown_only_when_asked_for(page):
    answers = matching([exhibit("a.jpg", "copy", ["other.npz"])], [OTHER])
    assert "data:image/jpeg" not in page(answers)
    assert "data:image/jpeg" in page(answers, show_private=True)


@pytest.mark.parametrize("examined", [False, True])
def test_a_screenshots_box_and_a_rotation_are_drawn(page, examined):
    cos, sin = np.cos(np.radians(30)), np.sin(np.radians(30))
    where = Placement(scale=0.5, offset=(100, 400), linear=(cos, sin, -sin, cos), box=(20, 300, 200, 100))
    known = {"size": (400, 800), "placement": where}
    if examined:
        html = page(made_up.examination([made_up.result("a.jpg", "no_match", **known)]))
    else:
        html = page(matching([exhibit("a.jpg", "match", ["camera"], **known)], [PHONE]))
    assert '<rect x="20" y="300" width="200" height="100"/>' in html
    assert 'points="100.0,400.0 446.4,200.0 546.4,373.2 200.0,573.2"' in html
    assert "rotated by 30.0° clockwise" in html


def test_a_whole_file_gets_no_box(page):
    assert 'class="box"' not in page(matching([exhibit("a.jpg", "match", ["camera"])], [PHONE]))


def test_the_false_match_rate_is_rounded_to_the_safe_side():
    said = false_matches(matching([exhibit(f"{number}.jpg", "none") for number in range(10)], [PHONE]))
    assert re.findall(r"1 in ([\d,]*\d)", said) == ["430,000", "43,000"]


@pytest.mark.parametrize("rate", MEASURED, ids=lambda rate: rate.result)
def test_a_cited_rate_stands_in_one_line_of_its_source(rate):
    def numbers(text):
        return set(re.findall(r"\d(?:[\d,.]*\d)?%?", text))

    source = (Path(__file__).parents[2] / rate.page).read_text("utf-8")
    for part in rate.result.split(";"):
        assert any(numbers(part) <= numbers(line) for line in source.splitlines())
