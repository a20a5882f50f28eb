"""A pattern that a photo shares with a public one, and that the controls lack, never gives `forged`."""

import shutil
from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

from sensorprint import attack, enroll, examine, read_photo
from sensorprint.attack import saved
from sensorprint.roles import ROLES

HEIGHT, WIDTH = 512, 640
PATTERN = np.random.default_rng(0).standard_normal((HEIGHT, WIDTH, 1))
CORNER = np.zeros((HEIGHT, WIDTH, 1))
CORNER[:160, :160] = 1


def jpeg(pixels):
    return saved(np.clip(np.rint(pixels), 0, 255).astype(np.uint8), 95)


def night(pixels):
    fresh = np.random.default_rng(int(pixels.sum())).standard_normal(pixels.shape)
    return jpeg(0.3 * pixels + 0.7 * PATTERN + 2 * fresh)


def watermarked(pixels):
    mark = Image.new("L", (WIDTH, HEIGHT))
    for y in range(20, HEIGHT, 90):
        ImageDraw.Draw(mark).text((30, y), "A. Photographer, all rights reserved", fill=64, font_size=28)
    return jpeg(pixels + np.asarray(mark)[..., None] / 255 * (255 - pixels))


KINDS = {
    "night": night,
    "dither": lambda pixels: jpeg(pixels + 1.5 * PATTERN),
    "glow": lambda pixels: jpeg(pixels + 2 * CORNER * PATTERN),
    "watermark": watermarked,
    "shifted": lambda pixels: np.roll(pixels, (40, 64), (0, 1)),
    "turned": lambda pixels: ndimage.rotate(pixels, 8, reshape=False, order=0, mode="reflect"),
}


@pytest.fixture(scope="module")
def photos(shared):
    """The middles of a folder's real photos, without their tags."""

    @cache
    def of(folder):
        paths = sorted((shared / "photos" / folder).iterdir())[:40]
        return [read_photo(path).pixels[256 : 256 + HEIGHT, 448 : 448 + WIDTH].copy() for path in paths]

    return of


@pytest.fixture(scope="module")
def clean(photos, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean") / "camera"
    enroll(folder, **{role: photos(f"seneca/{role}") for role in ROLES})
    return folder


@pytest.fixture
def mixed(clean, tmp_path):
    return shutil.copytree(clean, tmp_path / "camera")


def verdicts(camera, questioned):
    return [result.verdict for result in examine(camera, questioned, search=False).results]


def forgeries(photos):
    public, scenes = photos("seneca/public"), photos("lewis")
    return [attack.plant(scenes[count], attack.estimate(public[:count]), 1) for count in (1, 4)]


@pytest.mark.parametrize("count", [1, 2, 10])
def test_another_cameras_photos_accuse_none_of_its_own(photos, mixed, count):
    strays = enroll(mixed, public=photos("caliterra/public")[:count]).added
    assert set(verdicts(mixed, photos("caliterra/genuine"))) <= {"no_match", "inconclusive"}
    for result in examine(mixed, forgeries(photos)).results:
        assert result.verdict == "forged"
        assert not {photo.path for photo in result.stolen} & set(strays)


@pytest.mark.parametrize(
    ("kind", "count"),
    [(kind, 1) for kind in KINDS if kind != "glow"]
    + [(kind, 4) for kind in ("night", "dither", "glow", "shifted")],
)
def test_photos_that_were_treated_alike_are_no_forgeries_and_no_copies(photos, mixed, kind, count):
    treated = [*map(KINDS[kind], photos("seneca/genuine")[: count + 5])]
    enrolled = enroll(mixed, public=treated[:count]).camera
    if kind == "night":
        assert not any(photo.stray for photo in enrolled.photos)
    for result in examine(mixed, treated[count:]).results:
        assert result.verdict != "forged"
        assert "copy" not in " ".join([*result.reasons, *(photo.reason for photo in result.set_aside)])
    # Several public photos with one strong pattern echo each other as loudly as a forgery would.
    allowed = {"forged", "inconclusive"} if (kind, count) == ("dither", 4) else {"forged"}
    assert set(verdicts(mixed, forgeries(photos))) <= allowed


def test_a_forgery_from_a_stolen_night_photo_is_never_consistent(photos, mixed):
    stolen = night(photos("seneca/genuine")[0])
    enroll(mixed, public=stolen)
    planted = [attack.plant(photos("lewis")[0], attack.estimate([stolen]), alpha) for alpha in (0.1, 0.5, 2)]
    assert set(verdicts(mixed, planted)) <= {"forged", "inconclusive"}


def test_a_piece_that_was_planted_from_four_photos_is_no_pattern(photos, clean):
    piece = attack.plant(photos("lewis")[4], attack.estimate(photos("seneca/public")[:4]), 0.5)
    (result,) = examine(clean, np.where(CORNER > 0, piece, photos("seneca/genuine")[0]), maps=True).results
    assert (result.verdict, len(result.stolen), result.set_aside) == ("forged", 4, ())
    assert "in one part of the photo" in " ".join(result.reasons)
    assert np.mean((result.map.mask() > 0) == CORNER[..., 0]) > 0.95
