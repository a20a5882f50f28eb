"""Things that a site, a maker or an editor draws on every photo, always in the same place."""

from collections.abc import Callable
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

Overlay = Callable[[np.ndarray], np.ndarray]
Shape = tuple[int, int]


def rounded(values: np.ndarray) -> np.ndarray:
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)


def _drawn(paint: Callable[[ImageDraw.ImageDraw, int, int], None], opacity: float, ink: int = 255) -> Overlay:
    @cache
    def cover(shape: Shape) -> np.ndarray:
        image = Image.new("L", shape[::-1])
        paint(ImageDraw.Draw(image), *image.size)
        return np.asarray(image, np.float32)[..., None] * (opacity / 255)

    return lambda pixels: rounded(pixels + cover(pixels.shape[:2]) * (np.float32(ink) - pixels))


def _tiled_text(draw: ImageDraw.ImageDraw, width: int, height: int) -> None:
    for row, y in enumerate(range(6, height, 50)):
        for x in range(-60 * (row % 2), width, 150):
            draw.text((x, y), "example.org", 255, ImageFont.load_default(20))


def _stamp(draw: ImageDraw.ImageDraw, width: int, height: int) -> None:
    size = height // 16
    for left in (size, 2 * size):
        draw.ellipse((left, height - 3 * size, left + 1.3 * size, height - 1.7 * size), None, 255, size // 7)
    draw.text(
        (4 * size, height - 3.5 * size), "SHOT ON PHONE\nDUAL CAMERA", 255, ImageFont.load_default(size)
    )


def _line_of_text(draw: ImageDraw.ImageDraw, width: int, height: int) -> None:
    text, font = "Copyright 2026 Example Pictures, all rights reserved", ImageFont.load_default(width // 28)
    draw.text((width // 2, height // 2), text, 255, font, "mm")


def _border(draw: ImageDraw.ImageDraw, width: int, height: int) -> None:
    draw.rectangle((0, 0, width - 1, height - 1), None, 255, 13)


def _lattice(draw: ImageDraw.ImageDraw, width: int, height: int) -> None:
    for x in range(-height, width + height, 97):
        draw.line((x, 0, x + height, height), 255)
        draw.line((x, 0, x - height, height), 255)


def _logo(draw: ImageDraw.ImageDraw, width: int, height: int) -> None:
    for radius in range(height // 3, 0, -height // 12):
        draw.regular_polygon((width / 2, height / 2, radius), 7, radius, None, 255, 3)


def _scratches(draw: ImageDraw.ImageDraw, width: int, height: int) -> None:
    rng = np.random.default_rng(2)
    for start in rng.uniform(0, (width, height), (width * height // 5000, 2)):
        draw.line((*start, *(start + rng.normal(0, 9, 2))), 255, int(rng.integers(1, 3)))


@cache
def _pattern(shape: Shape, blur: float) -> np.ndarray:
    pattern = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal(shape, np.float32), blur)
    return (pattern / pattern.std())[..., None]


def grain(sigma: float, blur: float = 0.0) -> Overlay:
    """One fixed plane of noise, added to all three channels."""
    return lambda pixels: rounded(pixels + sigma * _pattern(pixels.shape[:2], blur))


def soft_light(strength: float) -> Overlay:
    """A fixed grain that is multiplied into the light, as a fingerprint is."""
    return lambda pixels: rounded(pixels * (1 + strength * _pattern(pixels.shape[:2], 0.0)))


WATERMARKS: dict[str, Overlay] = {
    "tiled text at 6%": _drawn(_tiled_text, 0.06),
    "a lattice at 15%": _drawn(_lattice, 0.15),
    "a dark logo at 25%": _drawn(_logo, 0.25, ink=0),
    "dust and scratches": _drawn(_scratches, 0.4),
}
MARKS: dict[str, Overlay] = {
    "a maker's stamp": _drawn(_stamp, 1.0),
    "a line of text": _drawn(_line_of_text, 1.0),
    "a white border": _drawn(_border, 1.0),
}
GRAINS: dict[str, Overlay] = {"a grain of σ 2": grain(2), "a coarse grain of σ 1": grain(1, blur=0.7)}
