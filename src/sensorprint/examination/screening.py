"""Which of a library's fingerprints are worth the test for each photo. Each is read once for many photos."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from sensorprint.attribution.screening import kept, on_square, side_for
from sensorprint.errors import PhotoError
from sensorprint.examination.library import Member
from sensorprint.geometry.placement import Placement, Size
from sensorprint.geometry.pyramid import Pyramid
from sensorprint.kernels.products import row_products
from sensorprint.locate.edits.search import Picture, frame_poses
from sensorprint.locate.recognition import Cuts
from sensorprint.noise.denoising import Denoised
from sensorprint.noise.packing import energy, padded, quantise, unpack
from sensorprint.noise.weighting import weighted_residual
from sensorprint.photos.inputs import Input
from sensorprint.runtime.executor import Work, in_shares
from sensorprint.runtime.memory import room_for

_MOST_PHOTOS, _READ_TOGETHER = 16, 16


def shortlists(photos: Sequence[Input], library: Sequence[Member], work: Work) -> list[list[int] | None]:
    """For each photo the indices of the members to test.

    None for a photo that has the shape of none of their frames. It was cropped, and no look can dismiss any.
    """
    size = max(min(_MOST_PHOTOS, -(-len(photos) // work.workers)), 1)
    shares = in_shares(photos, size)
    return [each for some in work.map("Screening", partial(_screened, library), shares) for each in some]


class _Looks:
    """The int8 `rows` of a photo's squares, by their side; and for each frame, which of them can be it."""

    def __init__(self, photo: Input, library: Sequence[Member]) -> None:
        self.rows: dict[int, list[np.ndarray]] = defaultdict(list)
        self.fitting: dict[Size, list[int]] = defaultdict(list)
        read, denoiser = photo.read(), library[0].method.denoiser
        self.sha256, frames = read.sha256, dict.fromkeys(each.frame for each in library)
        for picture in Picture(Cuts(read.pixels, denoiser)).boxes:
            if poses := {frame: found[1] for frame in frames if (found := frame_poses(picture.size, frame))}:
                with room_for(picture.pixels.shape):
                    noise = Denoised.of(picture.pixels, denoiser)
                    self._add(Pyramid(weighted_residual(noise.residual, noise.luminance)), poses)

    def _add(self, noise: Pyramid, poses: dict[Size, list[Placement]]) -> None:
        squares = {side: quantise(on_square(noise, side))[0] for side in set(map(side_for, poses))}
        known: dict[tuple[int, Placement], int] = {}
        for frame, some in poses.items():
            for key in ((side_for(frame), pose) for pose in some):
                if key not in known:
                    known[key] = len(self.rows[key[0]])
                    self.rows[key[0]].append(key[1].upright(squares[key[0]]).ravel())
                self.fitting[frame].append(known[key])


def _screened(library: Sequence[Member], photos: Sequence[Input]) -> list[list[int] | None]:
    looks: list[_Looks | None] = []
    for photo in photos:
        try:
            looks.append(_Looks(photo, library))
        except PhotoError:
            # The test itself reports it, unless it is a clip. That is not screened.
            looks.append(None)
    readable = [each for each in looks if each]
    most = max((len(rows) for each in readable for rows in each.fitting.values()), default=1)
    scores = {each: np.full((len(library), most), np.nan) for each in readable}
    for side in {side for each in readable for side in each.rows}:
        _correlate(side, library, scores)
    return [_shortlist(each, scores[each], library) if each else [] for each in looks]


def _correlate(side: int, library: Sequence[Member], scores: dict[_Looks, np.ndarray]) -> None:
    """Fill in the photos' `scores` with the members whose squares have this `side`."""
    frames = {frame for look in scores for frame in look.fitting if side_for(frame) == side}
    chosen = [index for index, member in enumerate(library) if member.frame in frames]
    counts = [len(look.rows[side]) for look in scores]
    stack = padded(np.stack([row for look in scores for row in look.rows.pop(side)]))
    norms = np.sqrt([max(energy(row), 1) for row in stack])[:, None] / side
    for start in range(0, len(chosen), _READ_TOGETHER):
        some = chosen[start : start + _READ_TOGETHER]
        planes = np.stack([library[index].screening_plane() for index in some])
        found = (
            row_products(stack, planes) / norms / np.sqrt([max(energy(unpack(each)), 1) for each in planes])
        )
        for look, rows in zip(scores, np.split(found, np.cumsum(counts)[:-1]), strict=True):
            for index, column in zip(some, rows.T, strict=True):
                fitting = look.fitting.get(library[index].frame, [])
                scores[look][index, : len(fitting)] = column[fitting]


def _shortlist(look: _Looks, scores: np.ndarray, library: Sequence[Member]) -> list[int] | None:
    if not look.fitting:
        return None
    holding = (n for n, each in enumerate(library) if each.record.source_with(look.sha256))
    return sorted({*kept(scores), *holding})
