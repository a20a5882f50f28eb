import sys
from pathlib import Path

import numpy as np
import pytest

import sensorprint
from sensorprint import PhotoError, UsageError, enroll, examine, experiment, fingerprint, forge, match
from sensorprint.lab.sources import Folders
from sensorprint.photos import write_photo
from sensorprint.photos.inputs import gather, gather_some
from tests.case import ALICE, save

PHOTO = ALICE.photo(0)
CALLS = {
    "enroll": lambda case, out, photos: enroll(out, reference=photos),
    "examine": lambda case, out, photos: examine(case.camera, photos),
    "fingerprint": lambda case, out, photos: fingerprint(photos),
    "match": lambda case, out, photos: match(photos, case.camera),
    "against": lambda case, out, photos: match(PHOTO, photos),
    "forge": lambda case, out, photos: forge(photos, stolen=PHOTO, output=out, alpha=1),
    "stolen": lambda case, out, photos: forge(PHOTO, stolen=photos, output=out, alpha=1),
    "experiment": lambda case, out, photos: experiment("setup-b", Folders(photos, PHOTO)),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("photos", [7, [None]])
def test_every_call_refuses_what_is_no_photo_as_a_wrong_call(case, tmp_path, call, photos):
    with pytest.raises(UsageError, match=r"not as (int|NoneType)"):
        CALLS[call](case, tmp_path / "out", photos)


def test_a_stack_of_arrays_is_several_photos_for_the_forger_too(tmp_path):
    stack = np.stack([ALICE.photo(number) for number in range(3)])
    forging = forge(stack, stolen=stack, output=tmp_path, alpha=1)
    assert (len(forging.stolen), [result.error for result in forging.results]) == (3, [None] * 3)


def test_an_error_has_the_name_as_it_was_given_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a").touch()
    for photo, name in zip(gather(["a", np.zeros(3)]).photos, ["a", "array 1"], strict=True):
        with pytest.raises(PhotoError) as error:
            photo.read()
        assert str(error.value).startswith(f"{name}: the ")


@pytest.mark.parametrize("name", ["a.jpg", "a.png"])
def test_reading_a_plain_file_runs_code_in_at_most_six_files(tmp_path, name):
    write_photo(tmp_path / name, PHOTO)
    files, before = set(), sys.getprofile()
    sys.setprofile(lambda frame, *_: files.add(Path(frame.f_code.co_filename)))
    try:
        (photo,) = gather(tmp_path / name).photos
        photo.identify(), photo.read()
    finally:
        sys.setprofile(before)
    package = Path(sensorprint.__file__).parent
    assert 0 < sum(path.is_relative_to(package) for path in files) <= 6


def test_a_file_that_is_reached_twice_is_listed_once_and_keeps_its_position(tmp_path):
    path = save(tmp_path / "a.png", PHOTO)
    inputs = gather([PHOTO, path, tmp_path])
    assert [photo.name for photo in inputs.found] == ["array 0", str(path)]
    assert [photo.name for photo in inputs.photos] == [str(path), "array 0"]


@pytest.mark.parametrize(("count", "words"), [(1, "; 1 other file was skipped"), (2, "; 2 other files were")])
def test_a_folder_of_junk_is_counted(tmp_path, count, words):
    for number in range(count):
        (tmp_path / f"{number}.txt").write_text("notes")
    with pytest.raises(PhotoError, match=words):
        gather_some(tmp_path)
