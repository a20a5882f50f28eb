import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from sensorprint.errors import PhotoError, UsageError
from sensorprint.geometry.region import Geometry, parse_crop
from tests.photos.samples import COLOUR


@pytest.mark.parametrize(
    ("given_as", "crop"),
    [("640x480", (640, 480)), (" 64 × 32 ", (64, 32)), ("FULL", "full"), (None, None), ([64, 96], (64, 96))],
)
def test_crops(given_as, crop):
    assert parse_crop(given_as) == crop


@pytest.mark.parametrize("crop", ["", "640", "0x0", "-64x64", "64x64x3", "64.5x64", (64,), (64.5, 64), 64])
def test_wrong_crops(crop):
    with pytest.raises(UsageError, match="1024x1024"):
        parse_crop(crop)


@pytest.mark.parametrize(
    ("frame", "region"),
    [
        ((1537, 1023), (0, 0, 1537, 1023)),
        ((2448, 1632), (0, 0, 2448, 1632)),
        ((4032, 3024), (992, 480, 2048, 2048)),
        ((16320, 12240), (7136, 5088, 2048, 2048)),
        ((10000, 1000), (2832, 16, 4320, 960)),
    ],
)
def test_default_regions(frame, region):
    assert Geometry.choose(frame).region == region
    assert Geometry.choose(frame, "full").region == (0, 0, *frame)


@given(width=st.integers(1, 30000), height=st.integers(1, 30000))
def test_a_default_region_is_centred_on_the_jpeg_grid(width, height):
    x, y, across, down = Geometry.choose((width, height)).region
    assert x % 16 == y % 16 == 0
    assert 0 <= (width - across) / 2 - x < 16 and 0 <= (height - down) / 2 - y < 16
    assert min(width * height, 3_000_000) <= across * down <= 4_500_000


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_cut_undoes_a_clockwise_turn_before_cutting(turn):
    geometry = Geometry.choose((80, 48), "33x32")
    # Pillow's angles run anticlockwise.
    rotated = np.asarray(Image.fromarray(COLOUR).rotate(-turn, expand=True))
    assert [each.turn for each in geometry.placements(rotated)] == [turn % 180, turn % 180 + 180]
    assert np.array_equal(geometry.cut(rotated, turn), COLOUR[:32, 16:49])


def test_a_square_allows_every_turn():
    assert [each.turn for each in Geometry.choose((48, 48)).placements(COLOUR[:, :48])] == [0, 90, 180, 270]


def test_what_does_not_fit_is_never_cropped():
    with pytest.raises(PhotoError, match=r"80×48.*64×48.*match --search"):
        Geometry.choose((64, 48)).cut(COLOUR)
    with pytest.raises(PhotoError, match="too small"):
        Geometry.choose((64, 48)).cut(COLOUR[:9, :9])
    with pytest.raises(PhotoError, match="turned by 90"):
        Geometry.choose((80, 48)).cut(COLOUR, 90)
    with pytest.raises(UsageError, match=r"100×40.*80×48"):
        Geometry.choose((80, 48), "100x40")
    with pytest.raises(UsageError, match="does not lie"):
        Geometry((80, 48), (60, 0, 32, 32))
