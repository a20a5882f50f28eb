"""Seeded damage to each kind of file in a case gives the sound answer or a refusal that says what to do."""

import json
import re
import shutil

import numpy as np
import pytest

from sensorprint import SensorprintError
from sensorprint.web.casework.bounds import STATE, VIEWS
from tests.case import ALICE, save
from tests.web.make_frozen import CAMERA, HERE
from tests.web.visit import Visit

pytestmark = pytest.mark.slow

RECORDS = f"{STATE}/records.sqlite"
LISTS = ("/", "/cameras", "/cameras/0", "/report", "/exhibits/8/small", "/exhibits/11/small")
DOWNLOAD = "/download/results.json"


def damaged(content, rng):
    """Mostly small faults, since those are the ones that can go unnoticed."""
    data = np.frombuffer(content or b"\0", np.uint8).copy()
    # A database is mostly empty space and pictures, so half of the faults are aimed at its text.
    words = [found.start() for found in re.finditer(rb"[a-z_/]{6}", content)]
    at = rng.choice(words) + rng.integers(6) if words and rng.random() < 0.5 else rng.integers(len(data))
    match rng.integers(8):
        case 0:
            data = data[: at * rng.integers(2)]
        case 1:
            data[at : at + rng.choice([8, 4096, len(data)])] = 0
        case 2:
            data[at : at + 64] = rng.integers(256, size=len(data[at : at + 64]))
        case _:
            data[at] ^= 1 << rng.integers(8)
    return data.tobytes()


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """The frozen case, with two of its photos examined by this release."""
    folder = shutil.copytree(HERE / "frozen-1", tmp_path_factory.mktemp("damage") / "case")
    shutil.copytree(CAMERA, folder / "camera")
    with Visit(folder) as visit:
        visit.post("/remove/exhibits", id=[4, 5, 6, 7, 9])
        assert "Examined 2 exhibits" in visit.examine(search="")
    return folder


def answers(visit, paths):
    found = {path: visit.ask(path) for path in paths}
    return {
        path: (each.status, re.sub(rb'data-revision=".*"', b"", each.body)) for path, each in found.items()
    }


def check_each_damage(folder, pattern, count, check):
    """Call `check` on the case with each damage in turn. Returns how often the case did not open."""
    rng, refused = np.random.default_rng(list(pattern.encode())), 0
    targets = sorted(folder.glob(pattern)) or [folder / pattern]
    for target in rng.choice(targets, count):
        kept = {path: path.read_bytes() for path in (target, folder / RECORDS) if path.exists()}
        target.write_bytes(damaged(kept.get(target, kept[folder / RECORDS]), rng))
        try:
            visit = Visit(folder)
        except SensorprintError as error:
            assert "records.sqlite" in str(error)
            refused += 1
        else:
            with visit:
                check(visit, target.relative_to(folder))
        target.unlink(missing_ok=True)
        for path, content in kept.items():
            path.write_bytes(content)
    return refused


@pytest.mark.parametrize(
    ("pattern", "count"), [(RECORDS, 100), (f"{RECORDS}-journal", 10), (f"{STATE}/lock", 5)]
)
def test_damaged_records(sound, pattern, count):
    with Visit(sound) as visit:
        expected = answers(visit, (*LISTS, DOWNLOAD))
    assert {status for status, _ in expected.values()} == {200}

    def check(visit, target):
        for path, (status, body) in answers(visit, expected).items():
            assert (status, body) == expected[path] or (status == 400 and b"move the file away" in body)

    assert check_each_damage(sound, pattern, count, check) < count


def test_damaged_records_of_format_1(released):
    """Their names and roles have no checksums, but no verdict may change."""

    def verdicts(visit):
        return {
            each.id: list(each.tests.values()) for each in visit.case.state.exhibits.values() if each.tests
        }

    with Visit(released) as visit:
        expected = verdicts(visit)

    def check(visit, target):
        assert verdicts(visit) == expected
        assert all(status < 500 for status, _ in answers(visit, LISTS).values())

    assert 0 < check_each_damage(released, RECORDS, 60, check) < 60


@pytest.mark.parametrize(
    ("pattern", "count"),
    [("questioned/genuine.png", 15), ("uploads/*/*", 10), ("sibling.npy", 15), ("camera/*.json", 20)],
)
def test_a_damaged_input_leaves_no_current_result(sound, pattern, count):
    original = {path: path.read_bytes() for path in sound.glob(pattern)}

    def check(visit, target):
        found = answers(visit, (*LISTS, "/exhibits/8/large", "/exhibits/11/large", DOWNLOAD))
        assert all(status < 500 for status, _ in found.values())
        changed = target.read_bytes() != original[sound / target]
        assert (found[DOWNLOAD][0], b"Out of date" in found["/"][1]) == (
            409 if changed else 200,
            changed,
        )

    assert check_each_damage(sound, pattern, count, check) == 0


def test_a_damaged_photo_of_the_album_is_no_longer_taken_for_the_enrolled_one(sound):
    original = (sound / "album/public.png").read_bytes()

    def check(visit, target):
        assert ("File changed" in visit.tiles()["public.png"].marks) == (target.read_bytes() != original)

    assert check_each_damage(sound, "album/public.png", 10, check) == 0


@pytest.mark.parametrize(("pattern", "count"), [("camera/arrays/*", 12), (f"{VIEWS}/**/*.*", 8)])
def test_a_photo_is_examined_soundly_or_not_at_all_beside_damaged_arrays(case, tmp_path, pattern, count):
    def results(visit):
        visit.post("/remove/exhibits", id=list(visit.case.state.exhibits))
        visit.add("exhibits", "cropped.png")
        visit.examine(search="on")
        answer = visit.ask(DOWNLOAD)
        return (
            [each["results"] for each in json.loads(answer.body)["examinations"]]
            if answer.status == 200
            else None
        )

    # Only an edited photo is tested in a view.
    with Visit(folder := shutil.copytree(case.root, tmp_path / "case")) as visit:
        save(folder / "cropped.png", ALICE.photo(30)[:, 8:])
        expected = results(visit)
    assert expected[0][0]["verdict"] == "consistent" and list(folder.glob(pattern))

    def check(visit, target):
        assert results(visit) == expected or target.name in visit.case.state.outcome.sentences[0]

    assert check_each_damage(folder, pattern, count, check) == 0
