"""Sift the photos for a fingerprint: for another sensor's, for one picture given twice, and for a grain."""

from collections.abc import Collection, Sequence
from functools import cache, partial

import numpy as np

from sensorprint.attribution.agreement import Pairs
from sensorprint.attribution.groups import GROUP_SHARE, merge
from sensorprint.detect.content.duplicates import find_duplicates
from sensorprint.detect.content.grain import GRAIN_CORRELATION, has_grain
from sensorprint.detect.content.scenes import scene_detail, scene_pairs
from sensorprint.detect.evidence import COPY_CORRELATION
from sensorprint.enrolment.duplicates import left_out, originality
from sensorprint.geometry.placement import Placement
from sensorprint.geometry.region import middle
from sensorprint.locate.consensus import SAMPLE_SIDE
from sensorprint.method import Method
from sensorprint.noise.cells import Grid, Means
from sensorprint.noise.denoising import rough_residual
from sensorprint.noise.planes import pixel_luminance
from sensorprint.photos.inputs import Input
from sensorprint.runtime.executor import Work

# A second sensor with this share of the first one's photos, and at least so many, leaves no clear majority.
EVEN_SHARE, FEWEST_RIVALS = 2 / 3, 3
_SCENE_SIDE, _WIDEST_NOISE = 3 * SAMPLE_SIDE, 16

Placed = tuple[Input, Placement]


def other_sensors(
    photos: Sequence[Placed], pairs: Pairs, kept: Collection[Input], method: Method, work: Work
) -> tuple[set[Input], tuple[int, int] | None]:
    """The strays that come as a group: they agree far better with each other than with the largest one.

    Also the sizes of the two groups, if neither has a clear majority.
    """
    scores = np.nan_to_num(pairs.scores)[None]
    groups = partial(merge, scores, samples=pairs.samples, spreads=pairs.spreads)
    if sum(len(group) > 1 for group in groups(np.zeros(pairs.scores.shape, bool))) < 2:
        return set(), None
    # A series from a tripod makes a group too. Only now is it worth reading the photos again to tell.
    details = np.stack(list(work.map("Comparing scenes", partial(_scene, method), photos)))
    first, *rest = groups(scene_pairs(details))
    if not first.varied:
        return set(), None
    others, split = set(), None
    for group in rest:
        cross = np.median(scores[0][np.ix_(first.members, group.members)])
        if len(group) > 1 and group.varied and cross < GROUP_SHARE * first.within:
            rivals = {photos[index][0] for index in group.members}.difference(kept)
            others |= rivals
            if len(rivals) >= max(FEWEST_RIVALS, EVEN_SHARE * len(first)):
                split = split or (len(first), len(rivals))
    return others, split


def edits(photos: Sequence[Placed], pairs: Pairs, method: Method) -> dict[Input, Input]:
    """Each photo that is another one saved again or edited, with the one that counts in its place."""
    alike = np.nan_to_num(pairs.scores) >= COPY_CORRELATION * np.sqrt(pairs.samples)
    suspects = [photos[index] for index in np.flatnonzero(alike.any(axis=1)).tolist()]
    if not suspects:
        return {}

    @cache
    def rank(index: int) -> tuple[tuple[bool, bool, int], str]:
        sha256, size = (photo := suspects[index][0]).identify()
        return originality(photo.name, photo.read().metadata, size), sha256

    details = np.stack([_scene(method, each) for each in suspects])
    copies = find_duplicates(details, lambda index: _middle(suspects[index]), method.denoiser)
    return {suspects[copy][0]: suspects[first][0] for copy, first in left_out(copies, rank).items()}


def grainy(photos: Sequence[Placed], pairs: Pairs) -> bool:
    """Whether what the photos share is a grain that was laid over them. Their `pairs` may be of more."""
    alike = np.nan_to_num(pairs.scores) >= GRAIN_CORRELATION * np.sqrt(pairs.samples)
    return bool(alike.mean() > 0.25) and has_grain(map(_middle, photos))


def _middle(placed: Placed) -> np.ndarray:
    pixels = placed[0].read().pixels
    return placed[1].cut(pixels, middle(placed[1].upright(pixels), _SCENE_SIDE))


def _scene(method: Method, placed: Placed) -> np.ndarray:
    pixels = _middle(placed)
    # A residual all but cancels in wider cells.
    residual = (
        rough_residual(pixels, method.denoiser) if Grid(pixels.shape[:2]).cell <= _WIDEST_NOISE else None
    )
    return scene_detail(Means(pixel_luminance(pixels)), residual)


def split_error(split: tuple[int, int]) -> str:
    """The message that refuses photos of two sensors, with the remedy."""
    return (
        "The photos for the fingerprint split about evenly: {} share one sensor's noise, and {} another's. "
        "They may be from two cameras or lenses. Sort them with `sensorprint group` and give one group, or "
        "vouch for them with --keep."
    ).format(*split)
