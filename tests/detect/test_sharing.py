"""A shared pattern is neither a copy nor a forgery. All photos are simulated."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

from sensorprint import SimulatedCamera
from sensorprint.attack import estimates, plant, saved
from sensorprint.detect.content import pieces
from sensorprint.lab.cameras import enroll_cast
from sensorprint.lab.sources import Counts, Simulator
from sensorprint.method import METHOD
from sensorprint.noise import cells
from tests.detect.content.test_shared_content import Case, rounded

SIDE = 384


def cast_of(**camera):
    (cast,) = Simulator(SimulatedCamera(seed=0, **camera)).casts((SIDE, SIDE), Counts(10, 12, 0, 12, 4, 4))
    return cast


def with_public(cast, photos):
    cast = replace(cast, public=[*cast.public, *photos])
    return Case(cast, enroll_cast(cast))


def in_the_dark(pixels, seed):
    pattern = np.random.default_rng(0).normal(0, 0.7, (SIDE, SIDE, 1))
    return saved(
        rounded(0.3 * pixels + pattern + np.random.default_rng(seed).normal(0, 2, pattern.shape)), 95
    )


@cache
def with_a_night_photo():
    cast = cast_of(prnu=0.03, texture=0.02)
    return with_public(cast, [in_the_dark(cast.genuine[0], 1)])


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_pattern_that_no_control_has_is_inconclusive(number):
    case = with_a_night_photo()
    finding = case.examine(in_the_dark(case.cast.genuine[number], 1 + number))
    assert finding.verdict == "inconclusive"
    assert "shares more noise with public-12 than" in finding.reasons[0]
    assert "copy" not in " ".join([*finding.reasons, *(photo.reason for photo in finding.set_aside)])


def test_a_fingerprint_taken_from_that_photo_is_still_forged():
    case = with_a_night_photo()
    (estimate,) = estimates([case.cast.public[12]], [1])
    finding = case.examine(plant(case.cast.foreign[0], estimate, 0.3))
    assert (finding.verdict, [photo.path for photo in finding.stolen]) == ("forged", ["public-12"])


def test_another_cameras_photo_among_the_public_ones_accuses_nobody():
    cast = cast_of(prnu=0.03)
    case = with_public(cast, [cast.foreign[0]])
    findings = [case.examine(pixels) for pixels in cast.foreign[1:]]
    assert "forged" not in {finding.verdict for finding in findings}
    assert any(photo.path == "public-12" for finding in findings for photo in finding.set_aside)


def test_a_series_from_a_tripod_holds_no_copy_until_one_is_made():
    cast, rng = cast_of(), np.random.default_rng(0)
    *series, questioned = (rounded(cast.genuine[0] + rng.normal(0, 2.2, (SIDE, SIDE, 1))) for _ in range(6))
    case = with_public(cast, series)
    finding = case.examine(questioned)
    assert min(finding.triangle.correlation[photo.index] for photo in finding.set_aside) > 0.25
    assert {photo.reason for photo in finding.set_aside} == {"It shows the same scene."}
    assert finding.verdict in ("consistent", "no_match")

    finding = case.examine(saved(series[2], 90))
    assert finding.verdict == "inconclusive"
    assert [photo.path for photo in finding.set_aside if "copy" in photo.reason] == ["public-14"]


def test_a_fixed_pattern_in_a_large_region_is_no_content(monkeypatch):
    camera, rng = SimulatedCamera((1024, 1024), seed=0, channels=1), np.random.default_rng(0)
    pattern = ndimage.gaussian_filter(rng.normal(0, 1, camera.shape), 2)
    first, second = (rounded(camera.flat(number) + 0.8 * pattern / pattern.std()) for number in (0, 1))
    assert not pieces.PixelComparison(lambda: first, lambda _: second, METHOD.denoiser).shares_content(0)
    monkeypatch.setattr(pieces, "FAINTEST_SCENE", 0)
    assert pieces.PixelComparison(lambda: first, lambda _: second, METHOD.denoiser).shares_content(0)


def test_a_piece_is_found_in_whichever_strip_it_lies(monkeypatch):
    camera = SimulatedCamera((SIDE, SIDE), seed=0)
    first, second = camera.photo(0), camera.photo(1)
    monkeypatch.setattr(cells, "_WHOLE_PIXELS", 0)
    monkeypatch.setattr(cells, "_STRIP_PIXELS", 90 * SIDE)
    assert not pieces.PixelComparison(lambda: first, lambda _: second, METHOD.denoiser).shares_content(0)
    for rows in (np.s_[:96], np.s_[140:240], np.s_[-96:]):
        pasted = second.copy()
        pasted[rows] = first[rows]
        assert pieces.PixelComparison(lambda: first, [pasted].__getitem__, METHOD.denoiser).shares_content(0)
