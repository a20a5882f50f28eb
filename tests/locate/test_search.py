import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import signal, special

from sensorprint.attribution.scores import search_threshold
from sensorprint.geometry.placement import Placement, poses
from sensorprint.geometry.pyramid import Pyramid
from sensorprint.geometry.region import Geometry
from sensorprint.locate.edits.planes import Noise, Sensor
from sensorprint.locate.edits.scan import Scanner
from sensorprint.locate.edits.search import Picture, Search
from sensorprint.locate.recognition import Cuts, Recogniser
from sensorprint.method import METHOD
from sensorprint.photos import read_photo
from tests.noise.plain import plain_fingerprint
from tests.peak import peak_bytes

WIDTH, HEIGHT = 320, 224


def sensor(seed):
    rng = np.random.default_rng(seed)
    pattern = rng.normal(0, 0.015, (HEIGHT, WIDTH)).astype(np.float32)
    return np.rint(128 * (1 + pattern) + rng.normal(0, 2, pattern.shape)).astype(np.uint8), pattern


PHOTO, PATTERN = sensor(0)


class searcher(Search):
    def __init__(self, fingerprint, geometry=None):
        geometry = geometry or Geometry.choose(fingerprint.shape[::-1], "full")
        super().__init__(Recogniser(fingerprint, geometry, METHOD))

    def find(self, pixels):
        return super().find(Picture(Cuts(pixels, METHOD.denoiser)))


def where(found):
    """The placement, without what depends on the file's size."""
    return replace(found.placement, box=Placement().box)


def edit(pixels, offset, scale, size, turn=0):
    """What an editor makes of a frame: `size` pixels from `offset` on, at `scale`, turned clockwise."""
    (x, y), (width, height) = offset, size
    box = x, y, x + width / scale, y + height / scale
    return np.rot90(
        np.asarray(Image.fromarray(pixels).resize(size, Image.Resampling.LANCZOS, box)), -turn // 90
    )


@pytest.mark.parametrize(
    ("offset", "scale", "size", "turn"),
    [
        ((101, 53), 1, (161, 112), 0),
        ((0, 112), 1, (160, 112), 180),
        ((200, 7), 1, (100, 180), 270),
        ((0, 0), 0.5, (160, 112), 90),
        ((0, 22), 0.75, (240, 135), 0),
        ((36.9, 25.8), 1.3, (320, 224), 0),
        ((11, 90), 1.9, (320, 224), 180),
        ((43, 17), 0.71, (170, 130), 270),
    ],
)
@pytest.mark.parametrize("mirrored", [False, True])
def test_offset_scale_turn_and_mirror_are_recovered(offset, scale, size, turn, mirrored):
    pose = Placement(turn, mirrored=mirrored)
    found = searcher(PATTERN).find(pose.as_stored(edit(PHOTO, offset, scale, size)))
    assert (found.found, found.placement.pose) == (True, pose)
    assert found.placement.scale == pytest.approx(scale, rel=0.005)
    assert found.placement.offset == pytest.approx(offset, abs=0 if scale == 1 else 0.8)


@pytest.mark.parametrize(
    ("offset", "scale", "size"),
    [((3, 5), 1, (170, 120)), ((0, 0), 0.75, (240, 168)), ((53.3, 37.3), 1.5, (320, 224))],
)
def test_a_fingerprint_of_the_centre_only(offset, scale, size):
    search = searcher(PATTERN[48:176, 96:224], Geometry((WIDTH, HEIGHT), (96, 48, 128, 128)))
    found = search.find(edit(PHOTO, offset, scale, size, 180))
    assert (found.found, found.placement.turn) == (True, 180)
    assert found.placement.scale == pytest.approx(scale, rel=0.01)
    assert found.placement.offset == pytest.approx(offset, abs=1.5)


def test_edits_along_whole_pixels_are_placed_exactly():
    cropped_first = Image.fromarray(PHOTO[17:207, 43:293]).resize((200, 152), Image.Resampling.BICUBIC)
    assert where(searcher(PATTERN).find(np.asarray(cropped_first))) == Placement(0, 0.8, (43, 17))
    resized_first = np.asarray(Image.fromarray(PHOTO).resize((400, 280), Image.Resampling.BICUBIC))[
        9:, 13:350
    ]
    assert where(searcher(PATTERN).find(resized_first)) == Placement(0, 1.25, (10.4, 7.2))


def test_a_lost_column_is_not_taken_for_a_resizing():
    assert where(searcher(PATTERN).find(PHOTO[:, 1:])) == Placement(offset=(1, 0))


def test_a_photo_larger_than_the_fingerprint():
    found = searcher(PATTERN[10:130, 31:191]).find(PHOTO)
    assert (found.found, found.placement.scale, found.placement.offset) == (True, 1, (-31, -10))


@pytest.mark.parametrize(
    ("scale", "size"), [(1, (160, 112)), (0.3, (96, 67)), (1, (320, 64)), (4, (900, 64))]
)
def test_strangers_stay_far_below_a_raised_threshold(scale, size):
    found = searcher(PATTERN).find(edit(sensor(1)[0], (0, 0), scale, size))
    assert found.missed.score < 45 and found.missed.threshold >= 60 and not found.found


def test_the_threshold_allows_for_the_size_of_the_search():
    assert search_threshold(1, METHOD) == 60
    for trials in (1e6, 1e10):
        assert trials * special.ndtr(-np.sqrt(search_threshold(trials, METHOD))) == pytest.approx(
            1e-9, abs=1e-12
        )
    assert searcher(PATTERN).find(sensor(1)[0]).missed.threshold > 70


def test_a_scan_is_the_plain_cross_correlation():
    template = sensor(2)[1][:70, :90]
    low, high = np.array([45, 35]), np.array([WIDTH - 45, HEIGHT - 35])
    for pose in poses((0, 180)):
        upright = pose.upright(template)
        surface = signal.correlate(PATTERN, upright, "valid")
        y, x = np.unravel_index(surface.argmax(), surface.shape)
        noise = Noise(template, METHOD.denoiser)
        noise.weighted = Pyramid(template)
        both = PATTERN + np.pad(upright, ((y, HEIGHT - 70 - y), (x, WIDTH - 90 - x)))
        scanner = Scanner(Sensor(both, Geometry.choose((WIDTH, HEIGHT))), 1, high)
        peak = scanner.scan(noise, poses((0, 180)), 1, low, high)
        assert peak.pose == pose
        assert peak.centre == pytest.approx((x + 45, y + 35), abs=0.1)


EDITS = {
    "half-size crop": ((301, 203), 1, (768, 512)),
    "scale 0.5": ((0, 0), 0.5, (768, 512)),
    "scale 0.9": ((0, 0), 0.9, (1382, 921)),
    "zoom 1.3": ((177.2, 118.2), 1.3, (1536, 1024)),
}


@pytest.fixture(scope="module")
def seneca(shared):
    folder = shared / "photos/seneca/reference"
    return plain_fingerprint(read_photo(path).pixels for path in sorted(folder.iterdir()))


def edited_and_saved(folder, name):
    buffer = io.BytesIO()
    Image.fromarray(edit(read_photo(min(folder.iterdir())).pixels, *EDITS[name])).save(
        buffer, "JPEG", quality=90
    )
    return np.asarray(Image.open(buffer))


@pytest.mark.parametrize("name", EDITS)
def test_real_photos_are_found_after_editing_and_saving(name, seneca, shared):
    found = searcher(seneca).find(edited_and_saved(shared / "photos/seneca/genuine", name))
    assert (found.found, found.placement.turn) == (True, 0)
    assert found.placement.offset == pytest.approx(EDITS[name][0], abs=1)
    assert found.placement.scale == pytest.approx(EDITS[name][1], abs=0.002)


def test_a_real_stranger_is_not_found(seneca, shared):
    assert not searcher(seneca).find(edited_and_saved(shared / "photos/lewis", "zoom 1.3")).found


@pytest.fixture
def huge(monkeypatch):
    """Every photo counts as huge, and has a middle of about 100 pixels a side."""
    monkeypatch.setattr("sensorprint.locate.edits.planes._HUGE_PIXELS", 0)
    monkeypatch.setattr("sensorprint.locate.edits.planes._MIDDLE_SIDE", 100)


@pytest.mark.parametrize(
    ("offset", "scale", "size"),
    [((37, 21), 1, (283, 190)), ((0, 22), 0.75, (240, 135)), ((36.9, 25.8), 1.3, (320, 224))],
)
@pytest.mark.parametrize("pose", [Placement(), Placement(90, mirrored=True)])
def test_a_huge_photo_is_placed_by_its_middle(offset, scale, size, pose, huge):
    search = searcher(PATTERN[48:176, 96:224], Geometry((WIDTH, HEIGHT), (96, 48, 128, 128)))
    found = search.find(pose.as_stored(edit(PHOTO, offset, scale, size)))
    assert (found.found, found.placement.pose) == (True, pose)
    assert found.placement.scale == pytest.approx(scale, rel=0.01)
    assert found.placement.offset == pytest.approx(offset, abs=0 if scale == 1 else 1.5)


def test_the_search_in_a_huge_photo_needs_less_memory_than_the_photo(huge, monkeypatch):
    monkeypatch.setattr("sensorprint.locate.edits.boxes._SAMPLES", 40)
    monkeypatch.setattr("sensorprint.locate.edits.boxes._LINES", 0)
    search, pixels = searcher(PATTERN), np.pad(PHOTO, ((1400, 1430), (1900, 1860)), constant_values=128)
    assert where(search.find(pixels)) == Placement(offset=(-1900, -1400))
    assert peak_bytes(search.find, pixels) < pixels.nbytes


def test_a_large_photo_is_placed_by_the_middle_of_a_large_fingerprint(monkeypatch):
    for module in ("edits.planes", "edits.search"):
        monkeypatch.setattr(f"sensorprint.locate.{module}.SEARCHED_PIXELS", WIDTH * HEIGHT // 3)
    found = searcher(PATTERN).find(PHOTO[21:, 37:])
    assert (found.found, found.placement.offset, found.placement.scale) == (True, (37, 21), 1)
