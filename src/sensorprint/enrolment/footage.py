"""A clip's file to all that is kept of it: its noise, and small pictures by which to tell its copies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sensorprint.attribution.copies import details
from sensorprint.attribution.scores import unusable
from sensorprint.geometry.placement import Placement, Size, size_of
from sensorprint.kernels.resampling import halve
from sensorprint.method import Method
from sensorprint.noise.footage import (
    FEWEST_IN_A_SEGMENT,
    MOST_FRAMES,
    MOST_SEGMENTS,
    Footage,
    Segment,
    frame_noise,
)
from sensorprint.photos.clips import open_clip
from sensorprint.photos.inputs import Input
from sensorprint.photos.read import naming_refusals

_PICTURE_PIXELS = 600_000


@dataclass(frozen=True, eq=False)
class Filmed:
    """A clip that has been read. It has `footage`, unless none of its frames can show any noise.

    Attributes:
        pictures: Each frame that was used, small and in 8 bits.
        unusable: Why the last frame that was passed over shows no noise.
    """

    sha256: str
    size: Size
    metadata: Mapping[str, Any]
    notes: tuple[str, ...]
    footage: Footage | None
    pictures: list[np.ndarray] = field(repr=False)
    unusable: str | None

    def details(self, placement: Placement, frame: Size, most: int = MOST_FRAMES) -> list[np.ndarray]:
        """Those of at `most` so many of the pictures, evenly spread, if the clip has this placement."""
        found = []
        for picture in self.pictures[:: -(-len(self.pictures) // most)]:
            shrink = round(self.size[0] / picture.shape[1])
            small = Placement.of_matrix(placement.matrix * (shrink, shrink, 1), (0, 0, *size_of(picture)))
            found.append(details(small.picture(picture).astype(np.float32), small, frame))
        return found


def read_clip(given: Input, method: Method) -> Filmed:
    """Decode a clip once. Raises `PhotoError`."""
    assert isinstance(given.source, Path)
    segments, pictures, reason = dict[int, Segment](), [], None
    with naming_refusals(given.name), open_clip(given.source) as clip:
        count = min(max(len(clip.packets) // FEWEST_IN_A_SEGMENT, 1), MOST_SEGMENTS)
        for frame in clip.frames(MOST_FRAMES):
            if fault := unusable(frame.luminance):
                reason = fault.replace("The photo", "The clip")
                continue
            noise = frame_noise(frame.luminance, frame.quantisers, method.denoiser)
            if (index := int(frame.progress * count)) in segments:
                segments[index].add(noise, frame.time, frame.worth)
            else:
                segments[index] = Segment(frame.time, frame.time, 1, frame.worth, noise, noise)
            pictures.append(_small(frame.luminance))
    footage = Footage(tuple(segments.values())) if segments else None
    metadata = clip.metadata | {"used_frames": len(pictures)} | ({"notes": clip.notes} if clip.notes else {})
    return Filmed(clip.sha256, clip.size, metadata, tuple(clip.notes), footage, pictures, reason)


def _small(luminance: np.ndarray) -> np.ndarray:
    while luminance.size > _PICTURE_PIXELS:
        luminance = halve(luminance)
    return (luminance + 0.5).clip(0, 255).astype(np.uint8)
