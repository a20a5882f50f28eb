from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from sensorprint.geometry.placement import TURNS, Placement, poses, whole_frame_scale
from sensorprint.geometry.region import workable

FRAME = Placement.of_box((0, 0, 150, 100))
PIXELS = np.random.default_rng(0).integers(0, 256, (100, 150, 3), np.uint8)


@pytest.mark.parametrize(
    ("size", "scale"),
    [((75, 50), 0.5), ((100, 66), 2 / 3), ((100, 67), 2 / 3), ((150, 99), None), ((50, 75), None)],
)
def test_a_resized_frame_is_known_however_its_sides_were_rounded(size, scale):
    assert whole_frame_scale(size, FRAME.size) == scale


def test_a_resized_frame_is_rendered_as_an_editor_makes_it():
    placement = Placement(90, 2 / 3).sized((67, 100), FRAME.size)
    assert np.array_equal(
        placement.render(PIXELS, FRAME), Image.fromarray(PIXELS).resize((100, 67), Image.Resampling.LANCZOS)
    )
    part = placement.part((16, 8, 40, 30)).render(PIXELS, FRAME)
    assert np.abs(part.astype(int) - placement.render(PIXELS, FRAME)[8:38, 16:56]).max() <= 1


def test_sixteen_bits_are_kept():
    placement, smooth = Placement(scale=0.5, offset=(10, 10), box=(0, 0, 50, 40)), PIXELS // 2 + 60
    deep = placement.render(smooth.astype(np.uint16) * 257, FRAME)
    assert deep.dtype == np.uint16 and (deep % 257).any()
    assert np.abs(deep / 257 - placement.render(smooth, FRAME)).max() < 1.5


def test_beyond_a_crop_there_is_an_even_grey():
    rendered = FRAME.render(PIXELS[20:70, 31:], Placement.of_box((31, 20, 119, 50)))
    assert np.array_equal(rendered[20:70, 31:], PIXELS[20:70, 31:])
    assert len({*rendered[:20].flat, *rendered[70:].flat, *rendered[:, :31].flat}) == 1


@given(st.sampled_from(poses(TURNS)), st.integers(60, 140), st.integers(60, 100), st.integers(0, 20))
def test_the_workable_box_keeps_the_files_jpeg_grid(pose, width, height, inset):
    placement = replace(pose, offset=(3, 0), box=(0, 0, *pose.turned((width, height))))
    box = workable(placement, Placement.of_box((inset, inset, 150, 100)))
    columns, rows = pose.turned((width, height))
    places = np.moveaxis(np.indices((rows, columns)), 0, 2)
    cut = pose.cut(places, box)
    assert not (cut.min(axis=(0, 1)) % 16).any() and not ((cut.max(axis=(0, 1)) + 1) % 16).any()
    assert min(placement.part(box).span[:2]) >= inset
    assert box[2] > width - inset - 32 and box[3] > height - inset - 32


@given(st.sampled_from(poses(TURNS)), st.floats(-0.2, 0.2), st.floats(0.8, 1.25), st.floats(0.5, 1))
def test_any_affine_map_is_rendered_where_its_matrix_says(pose, angle, stretch, scale):
    linear = (np.cos(angle), -np.sin(angle) * stretch, np.sin(angle), np.cos(angle) * stretch)
    placement = replace(pose, scale=scale, offset=(40, 20), linear=linear, box=(5, 7, 22, 20))
    rows, columns = np.indices((27, 27)) + 0.5
    expected = np.einsum("ij,jyx->iyx", placement.matrix, [columns, rows, np.ones_like(rows)])
    for axis, plane in enumerate(np.indices((100, 150), np.float32)[::-1] + 0.5):
        found = placement.render(plane, FRAME)
        np.testing.assert_allclose(
            found[3:-3, 3:-3], placement.picture(expected[axis])[3:-3, 3:-3], atol=0.12
        )
