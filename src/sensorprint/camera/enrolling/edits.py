"""An edit that a circulating photo has had, to be repeated on the enrolled ones."""

from dataclasses import dataclass

import numpy as np

from sensorprint.attack import saved
from sensorprint.camera.originals import Whole
from sensorprint.geometry.window import Window
from sensorprint.noise.compression import measure_compression

# Qualities are rounded to this, so that photos from one site share a view.
QUALITY_STEP = 5
LOWEST_QUALITY = 30


@dataclass(frozen=True)
class Edit:
    """A frame was cut and resized to `window`, and saved as JPEG of `quality`, if there is one."""

    window: Window
    quality: int | None

    def apply(self, whole: Whole) -> np.ndarray:
        """An enrolled photo after this edit. A copy at this very scale has had its own compression."""
        pixels = self.window.render(whole.pixels, whole.window)
        as_published = whole.is_copy and np.allclose(whole.window.step, self.window.step)
        return pixels if as_published else saved(pixels, self.quality)


def jpeg_quality(pixels: np.ndarray) -> int | None:
    """The rounded quality that a photo's pixels show, on the grid that starts at their corner."""
    quality = QUALITY_STEP * round(measure_compression(pixels).quality / QUALITY_STEP)
    return None if quality >= 100 else max(quality, LOWEST_QUALITY)
