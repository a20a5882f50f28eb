"""Windows' C library cuts a final Ctrl-Z off a file that is opened as text for reading and writing."""

import os
from pathlib import Path

import pytest

from sensorprint import enroll, info
from sensorprint.files import atomic_file
from tests.case import ALICE, save
from tests.web.visit import Visit

CTRL_Z = b"\x1a"


@pytest.fixture(autouse=True)
def text_mode(monkeypatch):
    def open_as_text(path, flags, *mode, open_as_is=os.open, **options):
        descriptor = open_as_is(path, flags, *mode, **options)
        if flags & os.O_RDWR and (content := Path(path).read_bytes()).endswith(CTRL_Z):
            os.ftruncate(descriptor, len(content) - 1)
        return descriptor

    if os.name != "nt":
        monkeypatch.setattr(os, "open", open_as_text)


def test_the_rule_bites(tmp_path):
    (path := tmp_path / "file").write_bytes(b"end" + CTRL_Z)
    os.close(os.open(path, os.O_RDWR))
    assert path.read_bytes() == b"end"


def test_a_synced_file_keeps_its_last_byte(tmp_path):
    with atomic_file(tmp_path / "file", sync=True) as file:
        file.write(b"\r\n\n" + CTRL_Z)
    assert (tmp_path / "file").read_bytes() == b"\r\n\n" + CTRL_Z


def test_so_does_a_cameras_array(camera):
    photo = ALICE.photo(30)
    photo[-1, -1] = ord(CTRL_Z)
    enroll(camera, public=photo)
    assert any(path.read_bytes().endswith(CTRL_Z * 3) for path in camera.rglob("*.npy"))
    assert info(camera, verify=True).damage == ()


def test_and_an_uploaded_exhibit(tmp_path):
    content = save(tmp_path / "photo.png", ALICE.photo(30)).read_bytes() + CTRL_Z
    with Visit(tmp_path / "case") as visit:
        visit.ask("/upload/exhibits?name=photo.png", "PUT", content)
    assert (tmp_path / "case/uploads/exhibits/photo.png").read_bytes() == content
