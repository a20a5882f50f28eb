"""Screenshots, borders and straightened photos."""

import io
import math

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from sensorprint.geometry.placement import Placement
from sensorprint.geometry.warp import Warp
from sensorprint.locate.edits.boxes import boxes
from tests.case import Sensor
from tests.locate.test_search import searcher

WIDTH, HEIGHT = 384, 288
OWN, OTHER = (Sensor((HEIGHT, WIDTH, 3), seed, prnu=0.007) for seed in (1, 2))
PATTERN = (OWN.prnu * np.random.default_rng(OWN.seed).standard_normal((HEIGHT, WIDTH))).astype(np.float32)


def jpeg(image, quality=90):
    image.save(buffer := io.BytesIO(), "JPEG", quality=quality)
    return np.asarray(Image.open(buffer))


def screenshot(pixels, box, size=(330, 640), colour="white"):
    """With a title bar, and a caption that runs over the picture."""
    canvas = Image.new("RGB", size, colour)
    canvas.paste(
        Image.fromarray(np.ascontiguousarray(pixels)).resize(box[2:], Image.Resampling.BICUBIC), box[:2]
    )
    draw = ImageDraw.Draw(canvas)
    draw.rectangle((0, 0, size[0], 24), "teal")
    draw.text(
        (10, box[1] + box[3] - 30),
        "look at this",
        "white",
        ImageFont.load_default(48),
        stroke_width=2,
        stroke_fill=0,
    )
    return jpeg(canvas)


def straightened(pixels, degrees, scale=1.0):
    height, width = pixels.shape[:2]
    angle = math.radians(abs(degrees))
    size = np.floor(np.array([width, height]) / (math.cos(angle) + math.sin(angle) * width / height)).astype(
        int
    )
    corner = ((width, height) - size) // 2
    cut = Image.fromarray(pixels).rotate(-degrees, Image.Resampling.BICUBIC).crop((*corner, *corner + size))
    return jpeg(cut.resize(tuple(np.rint(size * scale).astype(int)), Image.Resampling.LANCZOS), 92)


@pytest.mark.parametrize("colour", ["white", "black"])
@pytest.mark.parametrize(
    ("box", "size", "turn"),
    [
        ((0, 203, 330, 248), (330, 640), 0),
        ((13, 91, 304, 405), (330, 640), 90),
        ((161, 25, 407, 305), (720, 330), 180),
    ],
)
def test_the_picture_is_found_within_a_screenshot(box, size, turn, colour):
    found = searcher(PATTERN).find(screenshot(np.rot90(OWN.photo(0), -turn // 90), box, size, colour))
    assert (found.found, found.placement.box, found.placement.turn) == (True, box, turn)
    middle = found.placement.matrix @ (box[0] + box[2] / 2, box[1] + box[3] / 2, 1)
    assert middle == pytest.approx((WIDTH / 2, HEIGHT / 2, 1), abs=0.5)


def test_a_picture_that_an_app_has_cut_square_is_found():
    found = searcher(PATTERN).find(screenshot(OWN.photo(0)[:, 70:358], (15, 150, 300, 300)))
    assert (found.found, found.placement.box) == (True, (15, 150, 300, 300))
    assert found.placement.offset == pytest.approx((70, 0), abs=0.5)


def test_a_sky_of_the_borders_colour_hides_no_picture():
    pixels = OWN.photo(0).copy()
    pixels[np.indices((HEIGHT, WIDTH))[0] < 40 + 20 * np.sin(np.arange(WIDTH) / 20)] = 255
    found = searcher(PATTERN).find(screenshot(pixels, (5, 203, 320, 240)))
    assert found.found
    assert found.placement.matrix @ (165, 323, 1) == pytest.approx((WIDTH / 2, HEIGHT / 2, 1), abs=0.7)


def test_a_plain_photo_has_no_box_and_a_borders_line_is_not_the_pictures_edge():
    assert boxes(OWN.photo(0)) == [(0, 0, WIDTH, HEIGHT)]
    canvas = Image.new("RGB", (500, 420))
    ImageDraw.Draw(canvas).rectangle((45, 35, 49 + WIDTH + 5, 39 + HEIGHT + 5), None, "white", 2)
    canvas.paste(Image.fromarray(OWN.photo(0)), (50, 40))
    assert boxes(jpeg(canvas))[0] == (50, 40, WIDTH, HEIGHT)


@pytest.mark.parametrize(("degrees", "scale"), [(1, 1), (-2.3, 0.8), (8, 1.1), (-11.5, 1), (4.37, 1)])
@pytest.mark.parametrize("pose", [Placement(), Placement(270), Placement(180, mirrored=True)])
def test_a_straightened_photo_is_found_with_its_angle(degrees, scale, pose):
    found = searcher(PATTERN).find(
        np.ascontiguousarray(pose.as_stored(straightened(OWN.photo(1), degrees, scale)))
    )
    assert (found.found, found.placement.pose) == (True, pose)
    assert found.placement.angle == pytest.approx(degrees, abs=0.06)
    assert found.placement.scale == pytest.approx(scale, rel=0.004)
    assert found.threshold > 60


def test_a_rotation_that_keeps_the_corners_is_found():
    turned = Image.fromarray(OWN.photo(1)).rotate(5, Image.Resampling.BICUBIC, expand=True)
    assert searcher(PATTERN).find(jpeg(turned)).placement.angle == pytest.approx(-5, abs=0.06)


def test_photos_that_were_straightened_alike_get_one_placement():
    first, second = (searcher(PATTERN).find(straightened(OWN.photo(n), 3.5)).placement for n in (1, 2))
    assert first == second


def test_another_cameras_exhibits_are_not_found():
    for pixels in (screenshot(OTHER.photo(0), (0, 203, 330, 248)), straightened(OTHER.photo(0), 3)):
        found = searcher(PATTERN).find(pixels)
        assert not found.found and found.missed.score < 45


def test_a_matrix_gives_its_placement_back():
    for placement in (
        Placement(90, 0.5, (3, 4), mirrored=True, box=(7, 9, 40, 30)),
        Placement(180, box=(0, 0, 8, 6)),
    ):
        assert Placement.of_matrix(placement.matrix, placement.box) == placement


def test_a_warp_within_a_box_displaces_the_same_points():
    warp = Warp((400, 300), (1, -2), (2, 0.5, -1, 3), (4, -1.5), (10, -5))
    inner = warp.within((64, 32, 200, 180))
    np.testing.assert_allclose(
        inner.displacement([0, 150], [20, 170]), warp.displacement([64, 214], [52, 202])
    )
