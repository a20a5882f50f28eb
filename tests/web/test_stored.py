"""The case that a release wrote must open whole in every later one."""

import re
from dataclasses import dataclass
from html import unescape

import pytest

from sensorprint import Examination, PhotoResult
from sensorprint.web.bounds import STATE
from sensorprint.web.stored import codec
from tests.case import contents
from tests.report import made_up
from tests.web.visit import Visit

VERDICTS = {
    "copy.png": "Inconclusive",
    "empty.jpg": "Error",
    "foreign.png": "No match",
    "forged.png": "Forged",
    "genuine.png": "Consistent",
    "mirrored.png": "Consistent",
}


def state(folder):
    """Every name, byte and time of change, but the lock's."""
    files = {name: sha256 for name, sha256 in contents(folder).items() if not name.endswith("lock")}
    return files, [(folder / name).stat().st_mtime_ns for name, sha256 in sorted(files.items()) if sha256]


def check_lists_and_settings(served):
    album, results = served.ask("/").text, served.ask("/results").text
    assert "Camera group 1: 3 photos" in album
    assert re.findall(r'<b class="role \w+">(.*?)</b>', album) == ["Public ✓", "Reference ✓", "Private"]
    assert 'name="pfa" value="0.02"' in results and 'name="search" checked' in results
    assert "sibling.npy" in results and "7 questioned photos" in results


def test_a_case_of_format_1_opens_whole_without_a_write(serve, released):
    before, served = state(released), serve(released)
    check_lists_and_settings(served)
    assert "Examined 6 photos" in served.ask("/results").text
    assert "3 reference, 8 private, 11 public" in served.ask("/camera").text
    assert "Another version of sensorprint" in served.ask("/report").text
    assert served.ask("/results").text.count("badge outdated") == 6
    pages = {name: served.ask(f"/results/{number}") for number, name in enumerate(VERDICTS, 4)}
    for name, page in pages.items():
        heading = re.search("<h1>.*</h1>", page.text)[0]
        assert page.status == 200 and name in heading and "Out of date" in heading
        assert VERDICTS[name] in heading
    forged = unescape(pages["forged.png"].text)
    for part in ("PCE 84.4", "planted share 0.90", "named as stolen (1)", "The triangle plot", 'id="map"'):
        assert part in forged
    assert {served.ask(f"/photo/{number}/small").status for number in (1, 2, 3, 4, 7, 11)} == {200}
    served.kill()
    assert state(released) == before


def test_its_first_change_keeps_all_else_and_its_photos_can_be_examined_again(released):
    with Visit(released) as visit:
        before = visit.ask("/results/7").text.partition("<main")[2]
        assert "Added 0 photos" in visit.add("questioned", "questioned").text
    with Visit(released) as visit:
        check_lists_and_settings(visit)
        assert visit.ask("/results/7").text.partition("<main")[2] == before
        assert "Examined 7 photos" in visit.examine()
        assert visit.verdicts()["questioned/forged.png"] == "forged"


@dataclass
class Score:
    value: float
    remarks: tuple[str, ...] = ()


def test_a_result_opens_after_its_class_has_gained_a_field():
    assert codec.decode(codec.encode([{"value": 2.5}]), tuple[Score, ...]) == (Score(2.5),)


@pytest.mark.parametrize("stored", [{"value": 2.5, "notes": ["few"]}, {"remarks": []}, {"value": "high"}])
def test_a_field_that_was_renamed_lost_or_retyped_is_refused(stored):
    with pytest.raises(codec.Damaged):
        codec.decode(codec.encode([stored]), tuple[Score, ...])


def test_the_stored_fields_that_the_frozen_case_lacks_keep_their_names():
    warp = {"size": [8, 8], "shift": [3, 4], "linear": [0, 0, 0, 0], "radial": [0, 0], "centre": [0, 0]}
    stored = {
        **{"path": "a.png", "sha256": None, "verdict": "consistent", "ground": "matched", "reasons": []},
        "attribution": {
            **{"rho": 0.1, "rho_threshold": None, "pce": 90, "matched": True, "overlaid": True},
            "warp_search": {"score": 90, "threshold": 80},
        },
        "placement": {"warp": warp},
        "view": {"span": [0, 0, 8, 8], "size": [4, 4], "quality": 90, "support": made_up.camera().support},
    }
    result = codec.decode(codec.encode(stored), PhotoResult)
    assert (result.placement.displacement, result.view.size) == (5, (4, 4))
    assert result.attribution.warp_search.threshold == 80


def test_a_name_that_is_not_text_and_a_number_that_is_not_finite_are_stored_as_they_are():
    results = [made_up.result(name, "forged", detection_rate=float("inf")) for name in made_up.UNPRINTABLE]
    examination = made_up.examination(results)
    assert codec.decode(codec.encode(examination), Examination) == examination


def test_no_picture_or_result_stays_of_a_photo_that_left_its_list(released):
    with Visit(released) as visit:
        records, parts = visit.case.records, {"thumbnail 7": b"late"}
        picture = codec.encode(records.read("thumbnail 7", bytes))
        visit.post("/remove/questioned", id=8)
        assert picture in (STATE / "records.sqlite").read_bytes()
        visit.post("/remove/questioned", id=7)
        # A job that had it in hand reports on it.
        records.update({"7": {"sensor": 1}}, parts)
        assert [records.read(name, bytes, needed=False) for name in ("thumbnail 7", "result 7")] == [None] * 2
        assert picture not in (STATE / "records.sqlite").read_bytes()
