"""Sift the photos for a fingerprint: for another sensor's, for one picture given twice, and for a grain."""

from collections.abc import Collection, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from sensorprint.attribution.agreement import Pairs
from sensorprint.attribution.consensus import SAMPLE_SIDE
from sensorprint.camera.enrolling.copies import left_out, originality
from sensorprint.detect.content.causes import COPY_CORRELATION
from sensorprint.detect.content.duplicates import find_duplicates
from sensorprint.detect.content.grain import GRAIN_CORRELATION, has_grain
from sensorprint.detect.content.scenes import scene_pairs
from sensorprint.detect.description import scene_detail
from sensorprint.detect.grid import Grid
from sensorprint.geometry.placement import Placement
from sensorprint.geometry.region import middle
from sensorprint.grouping.merging import GROUP_SHARE, merge
from sensorprint.noise.blocks import Means
from sensorprint.noise.planes import pixel_luminance
from sensorprint.noise.wavelet import LEVELS, luminance_residual
from sensorprint.photos.inputs import Input
from sensorprint.runtime.executor import Work

# A second sensor with this share of the first one's photos, and at least so many, leaves no clear majority.
EVEN_SHARE, FEWEST_RIVALS = 2 / 3, 3
_SCENE_SIDE = 3 * SAMPLE_SIDE

Placed = tuple[Input, Placement]


class Sensors(NamedTuple):
    """The photos of other sensors than the commonest; and, if there is no clear majority, the two counts."""

    others: set[Input]
    split: tuple[int, int] | None = None


def other_sensors(photos: Sequence[Placed], pairs: Pairs, kept: Collection[Input], work: Work) -> Sensors:
    """Groups of photos that agree far better with each other than with the largest, as another unit's do."""
    scores = np.nan_to_num(pairs.scores)[None]
    groups = partial(merge, scores, samples=pairs.samples, spreads=pairs.spreads)
    if sum(len(group) > 1 for group in groups(np.zeros(pairs.scores.shape, bool))) < 2:
        return Sensors(set())
    # A series from a tripod makes a group too. Only now is it worth reading the photos again to tell.
    details = np.stack(list(work.map("Comparing scenes", _scene, photos)))
    first, *rest = groups(scene_pairs(details))
    if not first.varied:
        return Sensors(set())
    others, split = set(), None
    for group in rest:
        cross = np.median(scores[0][np.ix_(first.members, group.members)])
        if len(group) > 1 and group.varied and cross < GROUP_SHARE * first.within:
            rivals = {photos[index][0] for index in group.members}.difference(kept)
            others |= rivals
            if len(rivals) >= max(FEWEST_RIVALS, EVEN_SHARE * len(first)):
                split = split or (len(first), len(rivals))
    return Sensors(others, split)


def split_message(split: tuple[int, int]) -> str:
    """Why no fingerprint can be trusted, and the remedy."""
    return (
        "The photos for the fingerprint split about evenly: {} share one sensor's noise, and {} another's. "
        "They may be from two cameras or lenses. Sort them with `sensorprint group` and give one group, or "
        "vouch for them with --keep."
    ).format(*split)


def edits(photos: Sequence[Placed], pairs: Pairs) -> dict[Input, Input]:
    """Each photo that is another one saved again or edited, with the one that counts in its place."""
    alike = np.nan_to_num(pairs.scores) >= COPY_CORRELATION * np.sqrt(pairs.samples)
    suspects = [photos[index] for index in np.flatnonzero(alike.any(axis=1)).tolist()]
    if not suspects:
        return {}

    @cache
    def rank(index: int) -> tuple[tuple[bool, bool, int], str]:
        sha256, size = (photo := suspects[index][0]).identify()
        return originality(photo.name, photo.read().metadata, size), sha256

    copies = find_duplicates(np.stack([*map(_scene, suspects)]), lambda index: _middle(suspects[index]))
    return {suspects[copy][0]: suspects[first][0] for copy, first in left_out(copies, rank).items()}


def grainy(photos: Sequence[Placed], pairs: Pairs) -> bool:
    """Whether what the photos share is a grain that was laid over them. Their `pairs` may be of more."""
    alike = np.nan_to_num(pairs.scores) >= GRAIN_CORRELATION * np.sqrt(pairs.samples)
    return bool(alike.mean() > 0.25) and has_grain(map(_middle, photos))


def _middle(placed: Placed) -> np.ndarray:
    pixels = placed[0].read().pixels
    return placed[1].cut(pixels, middle(placed[1].upright(pixels), _SCENE_SIDE))


def _scene(placed: Placed) -> np.ndarray:
    pixels = _middle(placed)
    # A residual all but cancels in cells that are wider than the coarsest wavelet.
    residual = luminance_residual(pixels) if Grid(pixels.shape[:2]).cell <= 2**LEVELS else None
    return scene_detail(Means(pixel_luminance(pixels)), residual)
