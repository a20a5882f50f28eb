import os
import sys
from pathlib import Path

import pytest

from sensorprint.photos import find_photos, read_photo
from tests.photos.samples import COLOUR, pillow

JPEG = pillow(COLOUR, "JPEG")


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(files):
        for name, data in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(data)
        return tuple(sorted(map(Path, files)))

    return make


def test_a_phone_dump(make):
    photos = make({f"dump/{name}": JPEG for name in ("B.JPG", "a/no suffix", "a/照片.txt", "صورة [1].jpeg")})
    junk = make(
        {
            "dump/Thumbs.db": b"\xd0\xcf\x11\xe0",
            "dump/._B.JPG": b"\0\x05\x16\x07",
            "dump/.DS_Store": b"",
            "dump/B.xmp": b"<?xpacket",
            "dump/BMW.txt": b"BMW parked outside the house",
            "dump/clip.MOV": b"\0\0\0\x14ftypqt  \0\0\0\0qt  ",
            "dump/clip.THM": JPEG,
        }
    )
    make({"dump/.thumbnails/1.jpg": JPEG})
    found = find_photos("dump")
    assert (found.photos, found.problems) == (photos, ())
    assert set(found.skipped) == {*junk, Path("dump/.thumbnails")}


def test_broken_photos_and_named_files_are_kept_to_be_reported(make):
    broken = make({"d/empty.JPG": b"", "d/page.png": b"<html>", "d/newer": b"\xff\x0a jpeg xl"})
    make({"d/notes.txt": b"notes"})
    found = find_photos(["d", "d/notes.txt"])
    assert (found.photos, found.skipped) == ((*broken, Path("d/notes.txt")), ())


@pytest.mark.skipif(sys.platform != "linux", reason="needs links, pipes and names that are not UTF-8")
def test_links_pipes_and_undecodable_names(make):
    photos = make({"d/a.jpg": JPEG, os.fsdecode(b"d/caf\xe9.jpg"): JPEG})
    for name, target in {"up": "..", "here": ".", "self": "self", "b.jpg": "a.jpg", "lost.jpg": "x"}.items():
        Path("d", name).symlink_to(target)
    os.mkfifo("d/pipe.jpg")
    found = find_photos(["d", "d/../d/a.jpg", "d"])
    assert found.photos == photos
    assert set(found.skipped) == {Path("d/pipe.jpg"), Path("d/self")}
    assert [problem.path for problem in found.problems] == ["d/lost.jpg"]
    assert read_photo(photos[1]).pixels.shape == COLOUR.shape


def test_missing_and_unreadable_paths_are_problems(make, monkeypatch):
    def refuse(path):
        raise PermissionError(13, "Permission denied")

    photos = make({"a.jpg": JPEG})
    Path("locked").mkdir()
    monkeypatch.setattr(Path, "iterdir", refuse)
    found = find_photos(["gone", "locked", "a.jpg"])
    assert found.photos == photos
    assert [problem.message.split(".")[0] for problem in found.problems] == [
        "gone: no such file or folder",
        "locked: permission denied",
    ]


def test_an_empty_path_is_not_the_working_folder(make):
    make({"a.jpg": JPEG})
    found = find_photos([""])
    assert (found.photos, len(found.problems)) == ((), 1)
