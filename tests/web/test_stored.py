"""The case that a release wrote must open whole in every later one."""

import re
import shutil
from dataclasses import dataclass
from html import unescape

import pytest

from sensorprint import Examination, PhotoResult
from sensorprint.web.casework.bounds import STATE
from sensorprint.web.stored import codec
from sensorprint.web.stored.state import result_part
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
    assert served.cameras() == {"camera": "0"} and "sibling.npy" in served.ask("/cameras").text
    assert "Group 1: 3 photos" in served.ask("/cameras/0").text
    tiles, answers = served.tiles(), served.ask("/").text
    marks = [tiles[f"{name}.png"].marks for name in ("public", "reference", "waiting")]
    assert marks == [["Public ✓"], ["Reference ✓"], ["Private"]]
    assert served.ask("/cameras/0").text.count("✓</b>") == 3 + 8 + 11
    assert 'name="pfa" value="0.02"' in answers and 'name="search" checked' in answers
    assert "7 exhibits" in answers


def test_a_case_of_format_1_opens_whole_without_a_write(released):
    before = state(released)
    with Visit(released) as visit:
        check_lists_and_settings(visit)
        assert "Examined 6 photos" in visit.ask("/").text
        assert "Another version of sensorprint" in visit.ask("/report").text
        assert visit.ask("/").text.count("badge outdated") == 6
        assert visit.ask("/download/report.html").status == 409
        pages = {name: visit.ask(f"/exhibits/{number}") for number, name in enumerate(VERDICTS, 4)}
        for name, page in pages.items():
            heading = re.search("<h1>.*</h1>", page.text)[0]
            assert page.status == 200 and name in heading and "Out of date" in heading
            assert VERDICTS[name] in heading
        forged = unescape(pages["forged.png"].text)
        for part in (
            "PCE 84.4",
            "planted share 0.90",
            "named as stolen (1)",
            "The triangle plot",
            'id="map"',
        ):
            assert part in forged
        pictures = [f"/cameras/0/photo/{tile.sha256}" for tile in visit.tiles().values()]
        pictures += [f"/exhibits/{number}/small" for number in (4, 7, 11)]
        assert {visit.ask(path).status for path in pictures} == {200}
    assert state(released) == before


def test_its_first_change_keeps_all_else_and_its_photos_can_be_examined_again(released):
    with Visit(released) as visit:
        before = visit.ask("/exhibits/7").text.partition("<main")[2]
        assert "Added 0 exhibits" in visit.add("exhibits", "questioned").text
    with Visit(released) as visit:
        check_lists_and_settings(visit)
        assert visit.ask("/exhibits/7").text.partition("<main")[2] == before
        assert "Examined 7 exhibits" in visit.examine()
        assert visit.verdicts()["questioned/forged.png"] == "forged"
        assert visit.tiles()["waiting.png"].marks == ["Private ✓"]


def test_a_case_of_format_1_whose_camera_was_a_folder_of_photos_gets_its_own(released):
    shutil.rmtree(released / "camera")
    shutil.copytree(released / "album", released / "camera")
    with Visit(released) as visit:
        visit.change("reference", "reference.png")
        assert "Added 2 photos" in visit.run("/enrol")
    assert contents(released / "camera") == contents(released / "album")


def test_an_exhibit_gets_its_answer_though_its_path_is_spelled_as_on_another_system(released):
    with Visit(released) as visit:
        visit.post("/remove/exhibits", id=[4, 5, 6, 8, 9, 11])
        with visit.case.records.editing() as state:
            state.exhibits["7"].path, state.exhibits["7"].real = "questioned//forged.png", "elsewhere"
        assert "Added 0 exhibits" in visit.add("exhibits", "questioned/forged.png").text
        visit.examine(search="")
        assert visit.verdicts() == {"questioned/forged.png": "forged"}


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


def test_no_picture_or_result_stays_of_an_exhibit_that_left_its_list(released):
    with Visit(released) as visit:
        records, part = visit.case.records, result_part(visit.case.state.exhibits["7"], "camera")
        visit.post("/remove/exhibits", id=8)
        # A long part is stored in pieces.
        start = codec.encode(records.read(part, dict))[100:200]
        assert start in (STATE / "records.sqlite").read_bytes()
        visit.post("/remove/exhibits", id=7)
        # A job that had it in hand reports on it.
        with records.editing({part: b"late"}):
            pass
        assert records.read(part, bytes, needed=False) is None
        assert start not in (STATE / "records.sqlite").read_bytes()
