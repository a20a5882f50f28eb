from pathlib import Path

import pytest

from tests.cli.case import COUNTS

pytestmark = pytest.mark.usefixtures("case")


def test_a_role_takes_a_glob_and_may_be_repeated(run):
    reference, public = sorted(Path("reference").iterdir()), sorted(Path("public").iterdir())
    words = ["--public", *public[:9], "--private=private", "--public", *public[9:], "--reference", *reference]
    outcome = run("enroll again", *words)
    assert outcome.status == 0
    assert "Added 82 photos." in outcome.out
    again = run("info again --json").json
    assert again["counts"] == COUNTS
    assert again["sha256"] == run("info camera --json").json["sha256"]


def test_the_camera_may_come_last(run):
    assert run("enroll --private more-private camera").status == 0
    assert run("info camera --json").json["counts"] == COUNTS | {"private": 33}


def test_photos_can_be_withdrawn_and_moved(run):
    withdraw = "--withdraw public/public-000.jpg public/public-001.jpg"
    outcome = run(f"enroll camera {withdraw} --move-to-public private/private-000.jpg")
    assert outcome.status == 0
    assert "2 withdrawn; 1 moved" in outcome.out
    assert "12 reference, 29 private, 39 public" in run("info camera").out


def test_unusable_photos_are_named_and_the_rest_enrolled(run):
    Path("more-private/empty.jpg").touch()
    outcome = run("enroll camera --private more-private public/public-000.jpg")
    assert outcome.status == 1
    assert "Added 3 photos; 2 could not be used." in outcome.out
    assert "empty.jpg" in outcome.err
    assert "public-000.jpg" in outcome.err


def test_too_few_photos_get_a_warning(run):
    outcome = run("enroll small --reference reference --private more-private --crop 128x128")
    assert outcome.status == 0
    assert "not ready" in outcome.out
    assert "128×128" in outcome.out
    assert "Warning:" in outcome.err


def test_damage_is_found_and_repaired(run):
    assert "intact" in run("info camera --verify").out
    stored = max(Path("camera").rglob("*.npy"), key=lambda path: (path.stat().st_size, path))
    content = bytearray(stored.read_bytes())
    content[-1] ^= 1
    stored.write_bytes(content)
    outcome = run("info camera --verify --json")
    assert outcome.status == 1
    assert stored.name in outcome.json["damage"][0]
    assert stored.name in outcome.err
    assert run("enroll camera --repair --reference reference --private private --public public").status == 0
    assert run("info camera --verify").status == 0
