"""The case that a release wrote must open whole in every later one."""

import re
from dataclasses import make_dataclass
from html import unescape

from sensorprint.web.stored import codec
from tests.case import contents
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


def test_a_result_opens_after_its_class_has_gained_and_lost_fields():
    gone = make_dataclass("Gone", [])()
    saved = make_dataclass("Support", ["ready", "lost", "limits"])(True, gone, ("few",))
    opened = codec.decode(codec.encode(saved))
    assert (opened.ready, opened.limits, opened.quality, opened.periods) == (True, ("few",), None, ())
