"""Is the noise that some photos share all over a grain, which an editor laid over each of them?"""

from collections.abc import Iterable
from itertools import islice, pairwise

import numpy as np

from sensorprint.detect.content.scenes import same_scenes, scene_detail
from sensorprint.noise.cells import Means, cell_means, dots
from sensorprint.noise.light import LIGHT_CELL, Dependence, Patches, Shared
from sensorprint.noise.planes import pixel_luminance

# Only photos whose noise correlates this well are worth the look.
GRAIN_CORRELATION = 0.05
# In levels of the finest detail. Tone curves can make a sensor's pattern look added, but not this strong too.
GRAIN_LEVELS = 0.55
# A sensor's dark pattern is added too, but it comes with a multiplied one. So the exponent must be this near
# 0.
GRAIN_EXPONENT = 0.2
GRAIN_PHOTOS, GRAIN_SIGMAS = 8, 3.0


def has_grain(photos: Iterable[np.ndarray]) -> bool:
    """Whether they share noise that is stronger than a sensor's, and does not fade in the dark.

    The photos are pixels of one size, turned alike. Only the first few are read.
    """
    lights = [pixel_luminance(pixels) for pixels in islice(photos, GRAIN_PHOTOS)]
    scenes = np.stack([scene_detail(Means(light), None) for light in lights])
    pairs = [
        Shared(
            cell_means(first.detail * second.detail, LIGHT_CELL),
            first.unclipped * second.unclipped / (first.energy * second.energy),
            np.ones(first.light.shape),
            first.light * second.light,
        )
        for number, (first, second) in enumerate(pairwise(map(Patches.of, lights)))
        if not _one_scene(scenes[number], scenes[number + 1, None])
    ]
    energies = [np.average(pair.product, weights=pair.weight) for pair in pairs if pair.weight.any()]
    if not energies or np.median(energies) < GRAIN_LEVELS**2:
        return False
    exponent, error = Dependence.of(pairs)
    return exponent < min(GRAIN_EXPONENT, 0.5 - GRAIN_SIGMAS * error)


def _one_scene(first: np.ndarray, second: np.ndarray) -> bool:
    """A pair is judged alone, since most of the photos may be one series from a tripod."""
    return bool(same_scenes(first, second, dots(second, second))[0])
