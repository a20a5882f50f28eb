"""Shared content is not stolen noise. Each kind is tried on real photos and on simulated ones."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest

from sensorprint import SimulatedCamera, read_photo
from sensorprint.attack import estimates, plant, saved
from sensorprint.attack.forger import Forger
from sensorprint.camera.camera import Camera
from sensorprint.examination.steps import Examiner, Options
from sensorprint.lab.cameras import ALONE, attribution_test, enroll_cast
from sensorprint.lab.sources import Cast, Counts, Simulator
from sensorprint.noise.planes import to_planes
from sensorprint.photos.inputs import Input
from sensorprint.report.sentences.reasons import worded
from tests.noise.plain import wavelet_residual

pytestmark = pytest.mark.slow

SIDE = 384


@dataclass
class Case:
    cast: Cast
    camera: Camera

    def examine(self, pixels):
        (found,) = Examiner(self.camera, ALONE, Options(0.001)).conclusions([Input("", pixels)])
        return worded(found, self.camera)

    def forged(self, pixels, stolen):
        (estimate,) = estimates([self.cast.public[index] for index in stolen], [len(stolen)])
        ((*_, planted),) = Forger().forge([pixels], [estimate], attribution_test(self.camera, self.cast))
        return planted.pixels


def make(cast):
    return Case(cast, enroll_cast(cast))


@cache
def simulated():
    (cast,) = Simulator(SimulatedCamera(seed=0)).casts((SIDE, SIDE), Counts(20, 30, 0, 30, 2, 2))
    return make(cast)


@cache
def real(photos):
    def centres(folder, count):
        paths = sorted((photos / folder).iterdir())[:count]
        return [read_photo(path).pixels[320 : 320 + SIDE, 576 : 576 + SIDE].copy() for path in paths]

    reference, private, public = (
        centres(f"seneca/{role}", 30) for role in ("reference", "private", "public")
    )
    others = centres("seneca/genuine", 2), centres("lewis", 2)
    return make(Cast("seneca", (SIDE, SIDE), 3, reference, private, [], public, *others))


@pytest.fixture(params=["simulated", "real"])
def case(request):
    return simulated() if request.param == "simulated" else real(request.getfixturevalue("shared") / "photos")


def rounded(values):
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)


def pasted(onto, piece, where):
    result = onto.copy()
    result[where] = piece[where]
    return result


def next_frame(pixels, shift):
    """The same scene with new noise. That it keeps the first frame's noise too is the worst case."""
    moved = np.roll(pixels, shift, axis=(0, 1))
    return saved(rounded(moved + np.random.default_rng(0).normal(0, 3, (*pixels.shape[:2], 1))), 92)


EDITS = {
    "saved again": lambda photo, other: saved(photo, 90),
    "saved again, badly": lambda photo, other: saved(photo, 40),
    "brightened": lambda photo, other: rounded(photo * 1.25 + 10),
    "brightened by a curve": lambda photo, other: saved(rounded(255 * (photo / 255) ** 0.6), 90),
    "grey": lambda photo, other: rounded(photo @ [0.299, 0.587, 0.114]),
    "a third covered by a bar": lambda photo, other: pasted(photo, photo * 0, np.s_[: SIDE // 3]),
    "half covered by a photo": lambda photo, other: pasted(photo, other, np.s_[:, : SIDE // 2]),
    "nearly all covered": lambda photo, other: pasted(other, photo, np.s_[100:228, 50:178]),
    "a small piece": lambda photo, other: saved(pasted(other, photo, np.s_[100:196, 50:146]), 90),
    "overexposed": lambda photo, other: saved(rounded(photo * 1.8), 85),
    "blended in": lambda photo, other: rounded(0.4 * photo + 0.6 * other),
    "burst from a tripod": lambda photo, other: next_frame(photo, (0, 0)),
    "burst, one pixel on": lambda photo, other: next_frame(photo, (0, 1)),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("source", [3, 11, 20])
def test_an_edited_public_photo_is_named_and_not_forged(case, edit, source):
    finding = case.examine(EDITS[edit](case.cast.public[source], case.cast.genuine[0]))
    assert finding.verdict != "forged"
    assert f"public-{source}" in [photo.path for photo in finding.set_aside]
    assert any(f"public-{source}" in reason for reason in finding.reasons)


def test_a_copy_is_inconclusive(case):
    assert case.examine(saved(case.cast.public[3], 90)).verdict == "inconclusive"


def test_an_unrelated_photo_sets_nothing_aside(case):
    for pixels in (*case.cast.genuine, *case.cast.foreign):
        finding = case.examine(pixels)
        assert finding.verdict in ("consistent", "no_match")
        assert finding.set_aside == ()


@pytest.mark.parametrize("source", [3, 11, 20])
@pytest.mark.parametrize("alpha", [0.7, 1, 5])
@pytest.mark.parametrize("quality", [None, 90])
def test_a_forgery_from_a_single_stolen_photo(case, source, alpha, quality):
    (estimate,) = estimates([case.cast.public[source]], [1])
    finding = case.examine(saved(plant(case.cast.foreign[0], estimate, alpha), quality))
    assert finding.verdict == "forged"
    assert [photo.path for photo in finding.stolen] == [f"public-{source}"]
    assert finding.set_aside == ()


def test_a_planting_too_faint_to_bring_the_fingerprint_accuses_nobody(case):
    (estimate,) = estimates([case.cast.public[3]], [1])
    finding = case.examine(plant(case.cast.foreign[0], estimate, 0.15))
    assert (finding.verdict, finding.ground, finding.stolen) == ("inconclusive", "unexplained", ())
    assert "public-3" in finding.reasons[0]


@pytest.mark.parametrize(("stolen", "shown"), [(4, 20), (30, 0)])
def test_a_forgery_does_not_escape_by_showing_a_piece_of_a_public_photo(case, stolen, shown):
    forged = case.forged(case.cast.foreign[0], range(stolen))
    finding = case.examine(pasted(forged, case.cast.public[shown], np.s_[:128, :128]))
    assert finding.verdict == "forged"
    assert [photo.path for photo in finding.set_aside] == [f"public-{shown}"]


def test_a_piece_of_the_only_stolen_photo_does_not_excuse_its_noise(case):
    (estimate,) = estimates([case.cast.public[11]], [1])
    forged = plant(case.cast.foreign[0], estimate, 2)
    assert case.examine(pasted(forged, case.cast.public[11], np.s_[:96, :96])).verdict == "forged"


def test_a_forgers_stronger_denoiser_does_not_pass_for_content(case):
    planes = to_planes(case.cast.public[11])
    residual = wavelet_residual(planes * 3 / 5) * 5 / 3
    estimate = np.moveaxis(residual * planes / (planes**2 + 1), 0, 2)
    assert case.examine(rounded(case.cast.foreign[0] * (1 + estimate))).verdict == "forged"


def test_noise_planted_in_a_copy_of_a_public_photo_is_still_found(case):
    (estimate,) = estimates(case.cast.public[:4], [4])
    finding = case.examine(plant(case.cast.public[20], estimate, 0.5))
    assert finding.verdict == "forged"
    assert [photo.path for photo in finding.set_aside] == ["public-20"]
    assert sorted(photo.path for photo in finding.stolen) == [f"public-{index}" for index in range(4)]
