"""What screens, apps and editors make of a photo. Each maker also says where the picture then lies."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from sensorprint.attack import saved
from sensorprint.geometry.placement import Placement

DARK, LIGHT = (18, 18, 20), (255, 255, 255)
_WORDS = "when you finally see what they did there and nobody else does"


class Made(NamedTuple):
    """An exhibit's pixels, and the placement of its picture in the original's pixels."""

    pixels: np.ndarray
    placement: Placement


Maker = Callable[[Image.Image], Made]


def _text(
    canvas: Image.Image, x: float, y: float, size: int, colour: tuple[int, ...], **style: object
) -> None:
    ImageDraw.Draw(canvas).text((x, y), _WORDS, colour, ImageFont.load_default(size), **style)


def _screen(size: tuple[int, int], colour: tuple[int, ...]) -> Image.Image:
    """With a status bar, a title, and some buttons."""
    canvas, ink = Image.new("RGB", size, colour), LIGHT if colour[0] < 128 else DARK
    _text(canvas, 30, 14, 30, ink)
    if size[1] > size[0]:
        _text(canvas, 120, 130, 44, ink)
        ImageDraw.Draw(canvas).line((0, 220, size[0], 220), (128,) * 3)
        for x in range(90, size[0], 240):
            ImageDraw.Draw(canvas).ellipse((x, size[1] - 130, x + 60, size[1] - 70), outline=ink, width=5)
    return canvas


def _pasted(photo: Image.Image, canvas: Image.Image, room: tuple[int, ...], corners: int = 0) -> Placement:
    """Fit the photo into the middle of a box, as a screen does."""
    scale = min(room[2] / photo.width, room[3] / photo.height)
    width, height = size = round(photo.width * scale), round(photo.height * scale)
    x, y = room[0] + (room[2] - width) // 2, room[1] + (room[3] - height) // 2
    mask = Image.new("L", size)
    ImageDraw.Draw(mask).rounded_rectangle((0, 0, *size), corners, 255)
    canvas.paste(
        photo.resize(size, Image.Resampling.BILINEAR if corners else Image.Resampling.BICUBIC), (x, y), mask
    )
    across, down = photo.width / width, photo.height / height
    return Placement.of_matrix(
        np.array([[across, 0, -x * across], [0, down, -y * down], [0, 0, 1]]), (x, y, *size)
    )


def bars(size: tuple[int, int], colour: tuple[int, ...], photo: Image.Image) -> Made:
    """A viewer that shows the photo as large as it fits."""
    canvas = _screen(size, colour)
    placement = _pasted(photo, canvas, (0, 0, *size))
    return Made(np.asarray(canvas), placement)


def gallery(size: tuple[int, int], colour: tuple[int, ...], photo: Image.Image) -> Made:
    """A viewer with translucent bars, which may lie over the photo, and a strip of small pictures."""
    canvas, (width, height) = _screen(size, colour), size
    placement = _pasted(photo, canvas, (0, 0, *size))
    for top in (0, height - 150):
        ImageDraw.Draw(canvas, "RGBA").rectangle((0, top, width, top + 150), (*colour, 170))
    for number, x in enumerate(range(20, width, 110)):
        canvas.paste(
            photo.resize((100, 100), Image.Resampling.NEAREST).rotate(90 * number), (x, height - 125)
        )
    _text(canvas, 200, 60, 40, (0, 122, 255))
    return Made(np.asarray(canvas), placement)


def feed(colour: tuple[int, ...], photo: Image.Image) -> Made:
    """A post with margins and round corners, above the start of another picture."""
    canvas = _screen((1290, 2796), colour)
    placement = _pasted(photo, canvas, (36, 330, 1218, 1640), corners=40)
    _text(canvas, 40, 2020, 42, (128,) * 3)
    canvas.paste(photo.resize((1218, 420), Image.Resampling.BOX).rotate(180), (36, 2200))
    return Made(np.asarray(canvas), placement)


def story(photo: Image.Image) -> Made:
    """The photo before a blurred copy of itself, with a sticker."""
    canvas = (
        photo.resize((135, 240))
        .filter(ImageFilter.GaussianBlur(8))
        .resize((1440, 2560))
        .point(lambda v: v * 0.7)
    )
    placement = _pasted(photo, canvas, (0, 0, 1440, 2560))
    ImageDraw.Draw(canvas).ellipse((900, 1300, 1200, 1600), (255, 200, 0), DARK, 8)
    return Made(np.asarray(canvas), placement)


def _bordered(
    photo: Image.Image, colour: tuple[int, ...], margins: tuple[int, ...]
) -> tuple[Image.Image, Placement]:
    (left, top, right, bottom), scale = margins, 1600 / max(photo.size)
    width, height = round(photo.width * scale), round(photo.height * scale)
    canvas = Image.new("RGB", (left + width + right, top + height + bottom), colour)
    return canvas, _pasted(photo, canvas, (left, top, width, height))


def poster(photo: Image.Image) -> Made:
    """A black border with a thin white line, and a caption below."""
    canvas, placement = _bordered(photo, (0, 0, 0), (131, 97, 131, 290))
    x, y, width, height = placement.box
    ImageDraw.Draw(canvas).rectangle((x - 9, y - 9, x + width + 8, y + height + 8), None, LIGHT, 3)
    _text(canvas, 100, y + height + 80, 64, LIGHT)
    return Made(np.asarray(canvas), placement)


def meme(photo: Image.Image) -> Made:
    """A caption in a white band above, and large outlined letters over the picture."""
    canvas, placement = _bordered(photo, LIGHT, (0, 237, 0, 0))
    _text(canvas, 30, 70, 58, DARK)
    _text(canvas, 40, canvas.height - 220, 130, LIGHT, stroke_width=7, stroke_fill=DARK)
    return Made(np.asarray(canvas), placement)


def mounted(photo: Image.Image) -> Made:
    """A narrow cream border, which is wider below for a caption."""
    canvas, placement = _bordered(photo, (246, 241, 228), (27, 27, 27, 171))
    _text(canvas, 60, canvas.height - 120, 52, (40, 40, 120))
    return Made(np.asarray(canvas), placement)


def straightened(degrees: float, longest: int | None, photo: Image.Image) -> Made:
    """Rotated clockwise, and cut to the largest rectangle of its shape; then perhaps resized."""
    (width, height), angle = photo.size, math.radians(degrees)
    kept = 1 / (math.cos(angle) + abs(math.sin(angle)) * max(width / height, height / width))
    size = np.floor(np.multiply(photo.size, kept)).astype(int)
    corner = (photo.size - size) // 2
    cut = photo.rotate(-degrees, Image.Resampling.BICUBIC).crop((*corner, *corner + size))
    if longest:
        cut = cut.resize(tuple(np.rint(size * longest / max(size)).astype(int)), Image.Resampling.LANCZOS)
    back = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    shift = back @ (corner - np.divide(photo.size, 2)) + np.divide(photo.size, 2)
    matrix = np.vstack([np.column_stack([back * size / cut.size, shift]), (0, 0, 1)])
    return Made(np.asarray(cut), Placement.of_matrix(matrix, (0, 0, *cut.size)))


def messenger(photo: Image.Image) -> Made:
    """The whole frame at 1600 pixels."""
    canvas, placement = _bordered(photo, LIGHT, (0, 0, 0, 0))
    return Made(np.asarray(photo.resize(canvas.size, Image.Resampling.LANCZOS)), placement)


def made(maker: Maker, pixels: np.ndarray, quality: int) -> Made:
    """What a maker makes of some pixels, saved as JPEG."""
    edited, placement = maker(Image.fromarray(pixels))
    return Made(saved(edited, quality), placement)


DESIGN: dict[str, list[Maker]] = {
    "screenshot": [partial(bars, (1080, 2400), DARK), partial(bars, (2400, 1080), LIGHT), story],
    "border": [poster],
    "straightened": [partial(straightened, 3.0, None), partial(straightened, -6.0, 1600)],
}
"""The layouts that the search was designed on."""

HELD_OUT: dict[str, list[Maker]] = {
    "screenshot": [
        partial(gallery, (1170, 2532), LIGHT),
        partial(gallery, (2532, 1170), DARK),
        partial(feed, DARK),
        partial(gallery, (2796, 1290), LIGHT),
        partial(feed, LIGHT),
        partial(gallery, (1440, 3120), DARK),
    ],
    "border": [meme, mounted],
    "straightened": [
        partial(straightened, degrees, longest)
        for degrees, longest in (
            (1.0, None),
            (-2.3, 2048),
            (4.6, None),
            (-8.0, None),
            (8.0, 2048),
            (-1.0, None),
        )
    ],
}
