"""What editors and messengers do to a photo."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from sensorprint.attack import saved

FILTERS = ("LANCZOS", "BICUBIC", "BILINEAR", "BOX", "NEAREST")


@dataclass(frozen=True)
class Edit:
    """Keep the share `kept` of each side, with `place` of what is spare before it; resize; mirror; save."""

    scale: float = 1.0
    quality: int | None = None
    kept: float = 1.0
    place: float = 0.37
    filter: str = "LANCZOS"
    mirrored: bool = False

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        image = Image.fromarray(pixels)
        size = np.rint(np.multiply(image.size, self.kept)).astype(int)
        corner = np.ceil((image.size - size) * self.place).astype(int)
        image = image.crop((*corner, *(corner + size)))
        edited = np.asarray(
            image.resize(np.rint(size * self.scale).astype(int), Image.Resampling[self.filter])
        )
        return saved(np.ascontiguousarray(edited[:, ::-1]) if self.mirrored else edited, self.quality)


def without_a_column(pixels: np.ndarray) -> np.ndarray:
    return saved(np.ascontiguousarray(pixels[:, 1:]), 92)


def fitted(pixels: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Another camera's photo at the size of `like`."""
    return np.asarray(Image.fromarray(pixels).resize(like.shape[1::-1], Image.Resampling.LANCZOS))
