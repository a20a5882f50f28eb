"""What editors and messengers do to a photo."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from sensorprint.attack import saved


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
        (left, top), (right, bottom), (width, height) = corner, corner + size, np.rint(size * self.scale)
        image = image.crop((left, top, right, bottom))
        edited = np.asarray(image.resize((int(width), int(height)), Image.Resampling[self.filter]))
        return saved(np.ascontiguousarray(edited[:, ::-1]) if self.mirrored else edited, self.quality)
