"""A result is shown as current only while its photo's bytes and its terms hold."""

import os
import shutil
from pathlib import Path

import pytest

from sensorprint import enroll, fingerprint, write_fingerprint
from sensorprint.web.actions import as_field
from sensorprint.web.casework import examining, findings, hashes
from tests.case import ALICE, EVE, Sensor, load, save
from tests.web.visit import Visit

DOWNLOADS = (
    "/download/report.html",
    "/download/answers.csv",
    "/download/verdicts.csv",
    "/download/results.json",
)


@pytest.fixture(scope="module")
def examined(case, tmp_path_factory):
    """A case with one genuine photo, and a camera and a fingerprint file as siblings."""
    folder = tmp_path_factory.mktemp("terms") / "case"
    case.copy_camera(folder)
    # As bitmaps, all have one size.
    for name in ("genuine", "forged"):
        save(folder / f"{name}.bmp", load(case.questioned / f"{name}.png"))
    enroll(folder / "sibling", reference=[*map(EVE.flat, range(3))])
    for name, first in (("sibling.npz", 3), ("other.npz", 6)):
        write_fingerprint(folder / name, fingerprint([*map(EVE.flat, range(first, first + 3))]).fingerprint)
    with Visit(folder) as visit:
        visit.add("exhibits", "genuine.bmp")
        visit.add("siblings", "sibling", "sibling.npz")
        visit.examine()
    return folder


@pytest.fixture
def visit(examined, tmp_path):
    with Visit(shutil.copytree(examined, tmp_path / "case")) as visit:
        assert visit.verdicts() == {"genuine.bmp": "consistent"}
        yield visit


def overwrite(target="genuine.bmp", source="forged.bmp"):
    """Its size, its inode and its time of modification stay."""
    before = os.stat(target)  # noqa: PTH116
    shutil.copyfile(source, target)
    os.utime(target, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert os.stat(target).st_size == before.st_size  # noqa: PTH116


def check_outdated(visit, cause):
    for path in ("/", "/exhibits/1", "/report"):
        page = visit.ask(path).text
        assert "Out of date" in page and cause in page and "badge consistent" not in page
    assert visit.ids("/?standing=outdated")[-1] == "1"
    assert "1" not in visit.ids("/?standing=consistent")
    for answer in map(visit.ask, DOWNLOADS):
        assert answer.status == 409 and cause in answer.text


CHANGES = {
    "overwritten": (lambda visit: overwrite(), "genuine.bmp has changed"),
    "deleted": (lambda visit: os.remove("genuine.bmp"), "genuine.bmp can no longer be read"),  # noqa: PTH107
    "enrolled": (lambda visit: enroll("camera", public=ALICE.photo(31)), "The cameras have changed"),
    "sibling added": (lambda visit: visit.add("siblings", "other.npz"), "The siblings have"),
    "sibling removed": (
        lambda visit: visit.post("/remove/siblings", id=as_field("sibling")),
        "The siblings have",
    ),
    "sibling grown": (lambda visit: enroll("sibling", reference=EVE.flat(9)), "The siblings have"),
    "sibling replaced": (lambda visit: shutil.copyfile("other.npz", "sibling.npz"), "The siblings have"),
    "library": (lambda visit: visit.add("library", "other.npz"), "The fingerprint files have"),
    "camera removed": (lambda visit: visit.post("/remove/cameras", id=0), "The cameras have"),
    "rate": (lambda visit: visit.post("/settings", pfa=0.5), "rate has changed"),
    "search": (lambda visit: visit.post("/settings", search=""), "The search for copies"),
}


@pytest.mark.parametrize(("change", "cause"), CHANGES.values(), ids=CHANGES)
def test_a_change_of_any_input_outdates_the_result_everywhere(visit, change, cause):
    revision = visit.status()["revision"]
    change(visit)
    # Windows keeps no time of the last change, so there only the next page tells of this one.
    if not (os.name == "nt" and change is CHANGES["overwritten"][0]):
        assert visit.status()["revision"] != revision
    check_outdated(visit, cause)


def test_another_method_outdates_it(visit, monkeypatch):
    monkeypatch.setattr(findings, "method_digest", lambda: "another")
    check_outdated(visit, "another method")


@pytest.mark.parametrize("page", ["/", "/exhibits/1", "/report", *DOWNLOADS, "examine"])
def test_a_forgery_is_noticed_where_files_have_no_time_of_change(visit, monkeypatch, page):
    monkeypatch.setattr(hashes, "stamp", lambda path: "100")
    visit.verdicts()
    overwrite()
    if page == "examine":
        assert "Examined 1 exhibit" in visit.examine() and visit.verdicts() == {"genuine.bmp": "forged"}
    else:
        assert "genuine.bmp has changed" in visit.ask(page).text


def test_it_is_current_again_once_its_inputs_are_back(visit):
    before = visit.ask("/download/results.json").body
    shutil.copy("genuine.bmp", "kept.bmp")
    overwrite()
    visit.add("siblings", "other.npz")
    overwrite(source="kept.bmp")
    visit.post("/remove/siblings", id=as_field("other.npz"))
    assert "Examined 0 exhibits" in visit.examine()
    assert visit.ask("/download/results.json").body == before


def test_nothing_is_stored_if_a_sibling_changes_amid_the_examination(visit, monkeypatch):
    def examine(*arguments, examine=examining.examine, **options):
        shutil.copyfile("other.npz", "sibling.npz")
        return examine(*arguments, **options)

    monkeypatch.setattr(examining, "examine", examine)
    assert "changed meanwhile" in visit.examine(pfa=0.03)
    check_outdated(visit, "The siblings have")


def test_a_verdict_holds_only_for_the_exhibits_that_were_tested_together(visit):
    visit.add("exhibits", "forged.bmp")
    assert "Examined 2 exhibits" in visit.examine()
    visit.post("/remove/exhibits", id=2)
    check_outdated(visit, "tested together")


def test_a_file_of_the_library_counts_like_any_other(visit):
    os.mkdir("library")  # noqa: PTH102
    write_fingerprint("library/a.npz", fingerprint([*map(Sensor((64, 64), 9).flat, range(3))]).fingerprint)
    visit.add("library", "library")
    assert "Out of date" not in visit.examine()
    cameras = visit.document()["matching"]["cameras"]
    assert [each["path"] for each in cameras] == ["camera", str(Path("library/a.npz"))]
    shutil.copyfile("other.npz", "library/b.npz")
    check_outdated(visit, "The fingerprint files have")


def test_a_photo_whose_file_has_changed_is_marked_and_never_enrolled_for_what_it_was(base):
    save(Path("new.png"), ALICE.photo(40))
    base.add("photos?camera=0", "new.png")
    for path in ("new.png", "public/p0.png"):
        shutil.copyfile("questioned/foreign.png", path)
    assert "new.png: the file has changed" in base.run("/enrol")
    tiles = base.tiles()
    assert tiles["p0.png"].marks == ["Public ✓", "File changed"]
    assert tiles["new.png"].marks == ["Not used", "Refused", "File changed"]
    assert base.ask(f"/cameras/0/photo/{tiles['new.png'].sha256}").status == 404
    save(Path("new.png"), ALICE.photo(40))
    base.add("photos?camera=0", "new.png")
    base.run("/enrol")
    assert base.tiles()["new.png"].marks == ["Unsorted ✓"]
