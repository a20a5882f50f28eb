"""A camera from one folder, of which nobody knows what was published; and links between exhibits."""

import json

import numpy as np
import pytest
from PIL import Image

from sensorprint import UsageError, attack, enroll, examine, info, to_json, write_report
from sensorprint.noise.score import FAINT_VARIANCES, measure_compression
from tests.case import Sensor, save
from tests.locate.test_edits import jpeg

OWN, OTHER = (Sensor((192, 256, 3), seed, prnu=0.006) for seed in (11, 12))
ALBUM = [OWN.photo(n, contrast=12) for n in range(48)]


def forged(stolen, number=0):
    return attack.plant(OTHER.photo(number), attack.estimate(stolen), 1.0)


def dated(day):
    tags = Image.Exif()
    tags[0x0110] = "Phone"
    tags.get_ifd(0x8769)[0x9003] = f"2024:05:{day:02} 12:00:00"
    return {"exif": tags}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The last twelve photos are of a later day."""
    root = tmp_path_factory.mktemp("album")
    for number, pixels in enumerate(ALBUM):
        save(root / f"photos/{number:02}.png", pixels, **dated(20 if number < 36 else 21))
    enroll(root / "camera", photos=root / "photos")
    return root


def names(result):
    return sorted(int(each.path[-6:-4]) for each in result.stolen)


@pytest.mark.parametrize("stolen", [range(2, 6), range(0, 48, 3), range(22)])
def test_the_loud_group_is_named_as_stolen(folder, stolen):
    (result,) = examine(folder / "camera", forged([ALBUM[n] for n in stolen])).results
    assert (result.verdict, names(result)) == ("forged", list(stolen))


def test_consistent_claims_no_more_than_was_tested(folder, tmp_path):
    examination = examine(folder / "camera", [OWN.photo(100), forged(ALBUM)], thumbnails=True)
    for result in json.loads(to_json(examination))["results"]:
        assert (result["verdict"], result["ground"]) == ("consistent", "partly tested")
        assert "not ruled out" in result["headline"] and "--controls-after" in " ".join(result["reasons"])
        assert 4 <= result["reach"]["stolen"] <= 24 < result["reach"]["candidates"]
    write_report(examination, tmp_path / "report.html")
    assert "48 unsorted" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("how", ["date", "role"])
def test_later_photos_expose_a_forgery_from_all_the_others(folder, tmp_path, how):
    later = (
        {"controls_after": "2024-05-20"}
        if how == "date"
        else {"private": sorted((folder / "photos").iterdir())[36:]}
    )
    camera = enroll(tmp_path, photos=folder / "photos", **later).camera
    assert ("Tags can be false" in " ".join(camera.support.limits)) == (how == "date")
    assert sum(each.later or each.role == "private" for each in camera.photos) == 12
    stolen, genuine = examine(tmp_path, [forged(ALBUM[:36]), OWN.photo(100)], pfa=0.01).results
    assert (stolen.verdict, genuine.verdict, genuine.ground) == ("forged", "consistent", "matched")
    assert max(names(stolen), default=0) < 36


def test_a_date_can_be_given_later_and_taken_away(folder, tmp_path):
    before = enroll(tmp_path, photos=folder / "photos").camera
    assert sum(each.later for each in enroll(tmp_path, controls_after="2024-05-20").camera.photos) == 12
    assert enroll(tmp_path).camera.controls_after == "2024-05-20"
    assert enroll(tmp_path, controls_after="").camera.sha256 == before.sha256
    with pytest.raises(UsageError, match="no date"):
        enroll(tmp_path, controls_after="20 May")


def test_a_role_overrules_the_folder_and_can_be_taken_back(folder, tmp_path):
    first = folder / "photos/00.png"
    enroll(tmp_path, photos=folder / "photos")
    assert enroll(tmp_path, public=first).camera.counts == {
        "reference": 0,
        "private": 0,
        "public": 1,
        "unsorted": 47,
    }
    assert enroll(tmp_path, photos=folder / "photos").problems == ()
    assert info(tmp_path).counts["public"] == 1
    assert enroll(tmp_path, move={"unsorted": first}).camera.counts["unsorted"] == 48


def test_resized_copies_in_the_folder_are_enrolled_too(tmp_path):
    small = [
        np.asarray(Image.fromarray(each).resize((224, 168), Image.Resampling.LANCZOS))
        for each in ALBUM[20:28]
    ]
    enrolment = enroll(tmp_path, photos=[*ALBUM[:20], *small])
    assert (enrolment.problems, enrolment.camera.counts["unsorted"], enrolment.camera.support.ready) == (
        (),
        28,
        True,
    )


def test_an_edited_forgery_is_caught_too(folder):
    (result,) = examine(folder / "camera", forged(ALBUM[7:11])[13:, 21:]).results
    assert (result.verdict, names(result)) == ("forged", [7, 8, 9, 10])


def test_forgeries_from_deleted_photos_are_linked_and_accuse_no_one(folder, tmp_path):
    deleted = [OWN.photo(n, contrast=12) for n in range(200, 204)]
    exhibits = [*(forged(deleted, n) for n in range(3)), *(OWN.photo(n) for n in range(100, 106))]
    a, b, c, *_ = paths = [str(save(tmp_path / f"{n}.png", each)) for n, each in enumerate(exhibits)]
    results = examine(folder / "camera", paths).results
    assert [each.linked for each in results] == [(b, c), (a, c), (a, b), *[()] * 6]
    assert [(each.verdict, each.ground) for each in results[:3]] == [("inconclusive", "linked")] * 3
    assert "depends on which other exhibits" in results[0].reasons[0]
    assert {each.verdict for each in results[3:]} == {"consistent"}


def test_copies_a_stamp_and_a_grain_are_no_links(folder):
    rng = np.random.default_rng(0)
    stamp, grain = np.zeros((192, 256, 1)), rng.normal(0, 1.5, (192, 256, 1))
    stamp[20:60, 30:130] = rng.normal(0, 12, (40, 100, 1))
    marked = [
        (OWN.photo(n, contrast=45) + mark).round().clip(0, 255).astype(np.uint8)
        for n, mark in enumerate([stamp, stamp, grain, grain])
    ]
    exhibits = [
        OWN.photo(100),
        jpeg(Image.fromarray(OWN.photo(100)), 95),
        OWN.flat(1),
        OWN.flat(1) + 1,
        *marked,
    ]
    results = examine(folder / "camera", exhibits).results
    assert all(each.attribution.matched for each in results)
    assert [each.linked for each in results] == [()] * 8


def test_a_slight_change_of_colour_since_a_jpeg_is_seen():
    canvas = jpeg(Image.fromarray(OTHER.photo(0) // 4), 85)
    planted = attack.plant(
        canvas, np.random.default_rng(0).normal(0, 0.0045, (3, 192, 256)).astype(np.float32), 1.0
    )
    assert measure_compression(canvas).since == 0
    assert (
        measure_compression(planted).faint_variance < FAINT_VARIANCES[0]
        and measure_compression(planted).since == 1
    )
