"""What a new user does to a case, and the correction that must not get lost."""

import csv
import json
import re
import shutil
from html import unescape
from pathlib import Path

import pytest
from PIL import Image

from sensorprint import enroll, fingerprint, info, write_fingerprint
from sensorprint.roles import ROLES
from sensorprint.store.layout import UNFINISHED
from sensorprint.web.actions import as_field
from sensorprint.web.casework.bounds import CAMERAS
from tests.case import ALICE, COUNTS, EVE, SHAPE, Sensor, contents, save
from tests.web.visit import Visit


def roles(camera="camera"):
    return {Path(photo.path).name: photo.role for photo in info(camera).photos}


def report(visit):
    visit.add("exhibits", "questioned/genuine.png")
    assert "Examination: finished" in visit.examine()
    return visit.ask("/download/report.html").text


def test_a_photo_whose_copy_was_published_can_be_made_public(base):
    Image.open("private/s0.png").resize((112, 84), Image.LANCZOS).save("public/small.png")
    base.add("photos?camera=0", "public")
    assert "s0.png: this private photo is the same picture" in base.run("/enrol")
    assert base.tiles()["s0.png"].marks == ["Private ✓", "Left out"]
    assert f"is the same picture as {Path('public/small.png')}" in base.ask("/cameras/0").text
    base.change("public", "s0.png")
    assert "--" not in base.run("/enrol")
    assert roles()["s0.png"] == "public" and base.tiles()["s0.png"].marks == ["Public ✓"]


def test_folder_names_never_overrule_a_role_that_was_given_by_hand(base):
    base.change("public", "s0.png")
    base.change("unused", "s1.png")
    for expected in (["Public", "To withdraw"], ["Public ✓", "Not used"]):
        base.add("photos?camera=0", *ROLES)
        assert [base.tiles()[name].marks[0] for name in ("s0.png", "s1.png")] == expected
        base.run("/enrol")
    assert roles()["s0.png"] == "public"


def test_not_a_stray_keeps_the_role_is_marked_and_can_be_undone(base):
    save(Path("public/new.png"), ALICE.photo(40))
    base.add("photos?camera=0", "public")
    base.change("keep", "new.png", "p3.png")
    assert base.tiles()["new.png"].marks == ["Public", "Not a stray"]
    assert re.search(r"vouched for 2 photos[^<]*p3\.png", report(base))
    assert base.tiles()["p3.png"].marks == ["Public ✓", "Not a stray"]
    base.change("unkeep", "p3.png")
    assert "vouched for 1 photo " in report(base)
    assert base.tiles()["p3.png"].marks == ["Public ✓"] and roles()["p3.png"] == "public"


def test_a_byte_copy_is_one_photo_with_one_role_and_both_names(base):
    shutil.copyfile("private/s0.png", "public/again.png")
    base.add("photos?camera=0", "public")
    assert "public/again.png is the same file as private/s0.png" in base.ask("/cameras/0").text
    assert len(tiles := base.tiles()) == sum(COUNTS.values())
    assert tiles["s0.png = again.png"].marks == ["Private ✓"]
    base.change("public", "s0.png = again.png")
    base.run("/enrol")
    assert roles()["s0.png"] == "public" and "again.png" not in roles()


def test_roles_carry_over_to_a_new_name_and_to_a_new_camera(base):
    before = roles()
    base.post("/cameras/0/describe", label="The phone", controls_after="2024-05-31")
    base.run("/enrol")
    assert (info("camera").label, info("camera").controls_after, roles()) == (
        "The phone",
        "2024-05-31",
        before,
    )
    base.change("move", "r0.png", "s0.png", "p0.png", target="")
    assert "Enrolment: finished" in base.run("/enrol")
    moved = {name: before.pop(name) for name in ("r0.png", "s0.png", "p0.png")}
    assert (roles(), roles(CAMERAS / "camera-1")) == (before, moved)


def test_a_photo_that_only_its_camera_still_has_is_not_moved(base):
    for name in ("r0.png", "r1.png"):
        Path("reference", name).rename(name)
    enroll("lone", reference=["r0.png", "r1.png"])
    Path("r0.png").unlink()
    base.add("cameras", "lone")
    assert (
        "r0.png has changed or is gone" in base.change("move", "r0.png", "r1.png", camera=1, target="").text
    )
    assert [tile.marks for tile in base.tiles(1).values()] == [["Reference ✓"]] * 2


def test_starting_again_gives_a_fresh_camera(base):
    for number in range(3):
        save(Path(f"other/reference/{number}.png"), EVE.flat(number))
    for folder in ("reference", "other"):
        base.post("/clear")
        base.add("cameras", folder)
        base.run("/enrol")
    assert list(base.cameras()) == ["other"]
    assert [len(roles(path)) for path in ("camera", *sorted(CAMERAS.iterdir()))] == [23, 4, 3]


@pytest.mark.parametrize("broken_off", [False, True])
def test_a_camera_is_finished_once_refused_photos_are_off_the_list(case, tmp_path, broken_off):
    with Visit(folder := shutil.copytree(case.root, tmp_path / "case")) as visit:
        if broken_off:
            Path("camera", UNFINISHED).mkdir()
        visit.change("unused", *(f"r{number}.png" for number in range(4)))
        page = visit.run("/enrol")
        assert "Enrolment: failed" in page and "role “Reference”" in page
        visit.change("reference", *(f"r{number}.png" for number in range(4)))
    with Visit(folder) as visit:
        assert ("<button>Enrol" in visit.ask("/cameras").text) == broken_off
        assert "unfinished" not in report(visit) + visit.ask("/cameras/0").text
        assert "✓ Ready" in visit.ask("/cameras").text


def test_a_page_that_was_read_amid_an_enrolment_is_not_remembered(base):
    Path("camera", UNFINISHED).mkdir()
    assert "An enrolment is unfinished" in base.ask("/cameras/0").text
    Path("camera", UNFINISHED).rmdir()
    assert "unfinished" not in base.ask("/cameras/0").text


def test_strays_are_in_the_one_count(base):
    for number in range(2):
        save(Path(f"private/stray{number}.png"), EVE.photo(number + 5))
    base.add("photos?camera=0", "private")
    page = base.run("/enrol", "/cameras/0")
    assert set(re.findall(r"(\d+) private", page)) == {str(info("camera").counts["private"])} == {"11"}
    assert "among them 2 strays" in page and base.tiles()["stray0.png"].marks == ["Private ✓", "Stray"]


@pytest.mark.parametrize("steps", [["remove"], ["unused", "remove"]])
def test_a_photo_that_is_taken_off_the_list_is_withdrawn(base, steps):
    for step in steps:
        assert "withdraws 1 photo" in base.change(step, "p0.png").text
    assert base.tiles()["p0.png"].marks == ["To withdraw"]
    base.run("/enrol")
    assert "p0.png" not in roles() | base.tiles()


def test_the_demo_is_a_case_of_its_own_and_says_that_it_is_simulated(case, tmp_path):
    shutil.copytree(case.questioned, tmp_path / "real")
    with Visit(tmp_path) as visit:
        assert "This is a simulation" in visit.run("/demo", "/")
        for listing in ("exhibits", "cameras", "photos?camera=1"):
            assert "a case of its own" in visit.add(listing, "real").text
        visit.post("/remove/cameras", id=visit.cameras()["Seized phone"])
        assert "Examined 6 exhibits" in visit.examine(search="")
        for name in ("report.html", "answers.csv", "results.json"):
            assert "This is a simulation" in visit.ask(f"/download/{name}").text
        visit.post("/clear")
        assert "Added 3 exhibits" in visit.add("exhibits", "real").text
        assert "a case of its own" in visit.add("exhibits", "sensorprint-demo/questioned").text
        assert visit.post("/demo").status == 400 and "simulation" not in visit.ask("/").text


def test_what_was_typed_reaches_every_download(base):
    base.post("/settings", number="17/26", examiner="A. Núñez", opinion="First <b>line.\nSecond line.")
    page = report(base)
    assert "17/26" in page and "A. Núñez" in page and "First &lt;b&gt;line.</p>" in page
    for name in ("answers.csv", "verdicts.csv"):
        (row,) = csv.DictReader(base.ask(f"/download/{name}").text.splitlines())
        assert (row["case"], row["examiner"]) == ("17/26", "A. Núñez")
    assert (base.document()["case"], base.document()["examiner"]) == ("17/26", "A. Núñez")
    assert "First <b>line.\nSecond line.</textarea>" in unescape(base.ask("/report").text)
    assert base.post("/settings", pfa="2").status == 400 and 'value="0.02"' in base.ask("/").text


def test_changes_that_wait_and_exhibits_without_a_result_are_named(base):
    assert "waiting" not in report(base)
    base.change("public", "s0.png")
    base.add("exhibits", "questioned/forged.png")
    for path in ("/", "/exhibits/1", "/report", "/download/report.html", "/download/results.json"):
        assert "Changes to camera are waiting" in base.ask(path).text
    for path in ("/report", "/download/report.html", "/download/answers.csv", "/download/results.json"):
        assert "not examined yet: questioned/forged.png" in base.ask(path).text


def test_a_camera_cannot_be_its_own_sibling(base):
    shutil.copytree("camera", "library/copy")
    for listing, path in (("siblings", "camera"), ("siblings", "library/copy"), ("cameras", "library/copy")):
        base.add(listing, path)
        assert "is in the case already, as camera" in base.ask("/cameras").text
    assert (base.case.state.siblings, list(base.cameras())) == ([], ["camera"])


def test_a_sibling_serves_only_the_cameras_of_its_frame(base):
    small = [Sensor((64, 80), seed) for seed in (5, 6)]
    enroll("small", reference=[*map(small[0].flat, range(3))])
    write_fingerprint("unit.npz", fingerprint([*map(small[1].flat, range(3))]).fingerprint)
    base.add("cameras", "small")
    base.add("siblings", "unit.npz")
    report(base)
    assert [each["siblings"] for each in base.document()["examinations"]] == [[]]


def test_a_skipped_file_is_named(base):
    Path("public/notes.txt").write_text("no photo")
    assert "public/notes.txt: skipped" in base.add("exhibits", "public").text
    base.add("photos?camera=0", "public")
    assert "public/notes.txt: skipped" in base.ask("/cameras/0").text


def test_the_list_marks_extrapolations_and_is_found_again_as_it_was_filtered(base):
    base.add("exhibits", "questioned")
    rows = {
        re.search(r"(\w+)\.png", row)[1]: row.partition("</tr>")[0]
        for row in base.examine().split("<tr><td>")[1:]
    }
    assert [name for name, row in rows.items() if "†" in row] == ["forged"]
    filtered = f"/?standing=forged&camera={as_field('camera')}&name=png&order=-pce&page=1"
    (link,) = re.findall(r'href="(/exhibits/.*?)"', base.ask(filtered).text)
    assert f'href="{filtered}">Back to the list' in unescape(base.ask(unescape(link)).text)


def test_a_folder_of_photos_may_be_named_camera(case, tmp_path):
    before = contents(shutil.copytree(case.root / "reference", tmp_path / "camera"))
    with Visit(tmp_path) as visit:
        visit.add("cameras", "camera")
        assert "camera: Added 4 photos" in visit.run("/enrol")
    assert contents(tmp_path / "camera") == before


def test_a_camera_that_is_not_ready_is_only_matched_and_no_page_names_a_flag(folder):
    with Visit(folder) as visit:
        visit.add("exhibits", "questioned/genuine.png")
        assert " disabled>Examine" in visit.ask("/").text
        visit.post("/add/cameras", path=as_field("private"))
        visit.finished()
        page = visit.examine()
        assert "Examination: finished" in page and "too few photos to test" in page and ">not tested<" in page
        assert visit.document()["examinations"] == []
        pages = [
            visit.ask(path).text for path in ("/", "/exhibits/1", "/cameras", "/cameras/2", "/pick/cameras")
        ]
        visit.post("/add/photos?camera=2", path=as_field("public"))
        visit.finished()
        assert "Consistent" in visit.examine()
        pages += [visit.ask(path).text for path in ("/exhibits/1", "/cameras/2")]
    assert re.findall(r".{30}(?:--[a-z]+|`sensorprint)", " ".join(pages)) == []


def test_a_mixed_album_is_split_into_cameras(tmp_path):
    for name, sensor, count in (("a", ALICE, 7), ("e", EVE, 5), ("lone", Sensor((*SHAPE, 3), 7), 1)):
        for number in range(count):
            save(tmp_path / f"album/{name}{number}.png", sensor.photo(number))
    with Visit(tmp_path) as visit:
        visit.add("cameras", "album")
        assert "Make a camera of each group" in visit.run("/cameras/1/sort", "/cameras/1")
        said = json.loads(visit.post("/cameras/1/photos", change="split").body)["said"]
        assert said == ["Made 1 further camera.", "Not used, since in no group: 1 photo of album."]
        visit.run("/enrol")
        found = {info(path).label: "".join(name[0] for name in roles(path)) for path in CAMERAS.iterdir()}
    assert found == {"album": "a" * 7, "album, group 2": "e" * 5}


def test_a_clip_can_be_uploaded_picked_and_answered(base):
    from tests.api.test_clips import encode

    clip = encode(Path("clip.mp4"), [ALICE.photo(100 + number) for number in range(24)]).read_bytes()
    assert base.ask("/upload/photos?name=clip.mp4", "PUT", clip).status == 415
    assert base.ask("/upload/exhibits?name=clip.mp4", "PUT", clip).status == 200
    assert "clip.mp4" in base.ask(f"/pick/exhibits?at={as_field('uploads/exhibits')}").text
    base.add("exhibits", "uploads")
    base.examine()
    assert [each["answer"] for each in base.document()["matching"]["exhibits"]] == ["match"]
    assert base.verdicts() == {"uploads/exhibits/clip.mp4": "inconclusive"}
    assert "in each stretch of the clip" in base.ask("/exhibits/1").text
    assert {base.ask(f"/exhibits/1/{size}").status for size in ("small", "large")} == {200}


def test_a_photo_that_the_command_line_brings_back_is_not_withdrawn_again(base):
    base.change("unused", "p0.png")
    base.run("/enrol")
    enroll("camera", private="public/p0.png")
    assert base.tiles()["p0.png"].marks == ["Private ✓"]
