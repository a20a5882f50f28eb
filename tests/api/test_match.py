import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sensorprint import fingerprint, match
from sensorprint.errors import PhotoError, UsageError
from sensorprint.photos import write_fingerprint, write_photo
from tests.locate.test_recognition import rotate, shots
from tests.noise.plain import attributed, plain_fingerprint

(QUESTIONED, *REFERENCE), _ = shots((150, 202), 7)
(STRANGER,), _ = shots((150, 202), 1, seed=1)


class Pickling:
    """Sends everything through pickle, as a cluster does."""

    def map(self, function, items):
        for item in items:
            function, item = pickle.loads(pickle.dumps((function, item)))
            yield pickle.loads(pickle.dumps(function(item)))


@pytest.fixture(scope="module")
def made():
    return fingerprint(REFERENCE)


def test_the_fingerprint_is_the_plain_estimate(made):
    assert_array_equal(made.fingerprint.values, plain_fingerprint(REFERENCE))
    assert (made.fingerprint.count, made.turns, made.problems, made.notes) == (6, {}, (), ())


@pytest.mark.parametrize("turns", [(90, 0, 0, 270, 0, 0), (180, 0, 90, 0, 0, 270)])
@pytest.mark.parametrize("crop", [None, "160x96"])
def test_turned_photos_give_the_same_fingerprint(turns, crop):
    turned = fingerprint(list(map(rotate, REFERENCE, turns)), crop=crop, executor=Pickling())
    assert turned.turns == {f"array {i}": turn for i, turn in enumerate(turns) if turn}
    assert_allclose(
        turned.fingerprint.values, fingerprint(REFERENCE, crop=crop).fingerprint.values, atol=1e-6
    )


def test_an_untidy_folder_gives_the_same_fingerprint(made, tmp_path):
    for number, pixels in enumerate(REFERENCE):
        write_photo(tmp_path / f"good{number}.png", pixels)
    others = {"a": STRANGER[:100], "b": STRANGER[:90], "blank": STRANGER * 0, "twin": REFERENCE[0]}
    for name, pixels in others.items():
        write_photo(tmp_path / f"{name}.png", pixels)
    (tmp_path / "empty.jpg").touch()
    (tmp_path / "Thumbs.db").touch()
    steps = []
    result = fingerprint([tmp_path, tmp_path / "gone"], progress=lambda *step: steps.append(step[1:]))
    assert_array_equal(result.fingerprint.values, made.fingerprint.values)
    problems = {problem.path.removeprefix(str(tmp_path))[1:]: problem.message for problem in result.problems}
    assert set(problems) == {"a.png", "b.png", "blank.png", "empty.jpg", "gone"}
    assert "202×100" in problems["a.png"] and "202×150" in problems["a.png"]
    assert result.skipped == (str(tmp_path / "Thumbs.db"),)
    assert "twin.png: it is a copy" in result.notes[0]
    assert (11, 11) in steps


def test_a_stranger_among_the_photos_is_pointed_out():
    (note,) = fingerprint([*REFERENCE, STRANGER]).notes
    assert note.startswith("array 6: ")


def test_calls_that_can_give_nothing(tmp_path):
    with pytest.raises(PhotoError, match="No photo was found"):
        fingerprint(tmp_path)
    with pytest.raises(PhotoError, match=r"No photo could be used\. array 0: .*blank"):
        fingerprint(STRANGER * 0)
    with pytest.raises(UsageError, match="does not fit"):
        fingerprint(REFERENCE, crop="300x300")
    with pytest.raises(UsageError, match="No photo was given"):
        fingerprint([])
    with pytest.raises(UsageError, match="nothing to match"):
        match(QUESTIONED, [])
    with pytest.raises(PhotoError, match=r"k\.npz: no such file"):
        match(QUESTIONED, tmp_path / "k.npz")


def test_match_is_plain_attribution_for_every_kind_of_fingerprint(made, tmp_path):
    write_fingerprint(tmp_path / "k.mat", made.fingerprint)
    against = [made, made.fingerprint, made.fingerprint.values, tmp_path / "k.mat"]
    results = match([QUESTIONED, STRANGER], against, executor=Pickling()).results
    expected = [
        attributed(pixels, made.fingerprint.values) for pixels in (QUESTIONED, STRANGER) for _ in against
    ]
    assert [r.pce for r in results] == pytest.approx([e.pce for e in expected], rel=1e-4, abs=1e-6)
    assert [r.rho for r in results] == pytest.approx([e.rho for e in expected], rel=1e-4, abs=1e-8)
    assert [(r.matched, r.turn) for r in results] == [(True, 0)] * 4 + [(False, 0)] * 4
    assert (results[3].path, results[3].against) == ("array 0", str(tmp_path / "k.mat"))


@pytest.mark.parametrize("crop", [None, "160x96"])
@pytest.mark.parametrize("bare", [False, True])
def test_turned_photos_match_equally(crop, bare):
    against = fingerprint(REFERENCE, crop=crop).fingerprint
    photos = [rotate(QUESTIONED, turn) for turn in (0, 90, 180, 270)]
    results = match(photos, against.values if bare else against).results
    assert [(r.turn, r.pce, r.matched) for r in results] == [
        (t, results[0].pce, True) for t in (0, 90, 180, 270)
    ]
    assert bool(results[0].notes) == bool(bare and crop)


def test_a_bare_array_cut_from_the_very_centre_matches(made):
    (result,) = match(QUESTIONED, made.fingerprint.values[25:125, 51:151]).results
    assert result.matched and "100×100 region at (51, 25)" in result.notes[0]


def test_only_what_cannot_be_read_is_an_error_and_the_batch_goes_on(made, tmp_path):
    bad = [QUESTIONED[:100], QUESTIONED[:9, :9], QUESTIONED * 0, QUESTIONED | 255, np.zeros(3)]
    exhibits = match([*bad, QUESTIONED, tmp_path / "gone.jpg"], made, search=False).exhibits
    causes = ["match --search", "9×9", "blank", "saturated", "shape", "was found", "no such file"]
    assert [each.answer for each in exhibits] == ["none"] * 4 + ["error", "match", "error"]
    for exhibit, cause in zip(exhibits, causes, strict=True):
        (result,) = exhibit.results
        assert cause in exhibit.reasons[0]
        assert result.matched == (exhibit.answer == "match") == (result.pce is not None)
        assert (exhibit.answer == "error") == (result.error or "").startswith(result.path)


def test_search_takes_over_where_the_photo_does_not_fit(made):
    whole, cropped, stranger = match([QUESTIONED, QUESTIONED[21:121, 40:170], STRANGER], made).results
    assert whole == match(QUESTIONED, made, search=False).results[0]
    assert (cropped.matched, cropped.error, cropped.scale, cropped.offset) == (True, None, 1, (40, 21))
    assert (stranger.matched, stranger.scale) == (False, None)
    assert "found no fingerprint" in stranger.notes[0]


def test_the_two_sequoia_sensors_are_told_apart(shared):
    green, red = (sorted((shared / "photos/sequoia" / band).iterdir()) for band in ("GRE", "RED"))
    results = match(green[1::2] + red[1::2], [fingerprint(green[::2]), fingerprint(red[::2])]).results
    assert [result.matched for result in results] == [True, False] * 5 + [False, True] * 5


def test_dresden_photos_score_highest_against_their_own_body(shared):
    bodies = sorted((shared / "photos/dresden").iterdir())
    fingerprints = [fingerprint(body / "flat") for body in bodies]
    assert not any(made.turns or made.problems for made in fingerprints)
    right = []
    for own, body in enumerate(bodies):
        for photo in (body / "natural").iterdir():
            results = match(photo, fingerprints).results
            right.append(np.argmax([result.pce for result in results]) == own)
            assert not any(result.matched for other, result in enumerate(results) if other != own)
    assert len(right) == 16 and sum(right) >= 15
