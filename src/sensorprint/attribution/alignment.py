"""Bring reference photos that the camera warped differently onto one another, before they are summed.

The photos that agree best as they lie are the anchors, and define the sensor's pixels. Every other photo is
searched for in their sum. All of this works on sketches, so no photo is read or denoised for it again.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sensorprint import noise
from sensorprint.attribution.agreement import Pairs, outsiders, pair_scores
from sensorprint.attribution.scores import MIN_SIDE, pce
from sensorprint.attribution.warp_search import Centre, CoarseSearch, halved, weighted_noise
from sensorprint.errors import UsageError
from sensorprint.geometry.warp import Warp
from sensorprint.kernels.planes import Channel
from sensorprint.noise.cleanup import remove_line_means
from sensorprint.noise.correlation import correlation
from sensorprint.runtime.executor import Executor, InTurn

# An anchor agrees with the others at least half as well as is typical of them.
_ANCHOR_SHARE = 0.5
# In standard deviations of chance: a pair or a group that certainly agrees; and a trace in a given place.
_CERTAIN, _PRESENT = 7.0, 3.0
# A rim of this share of each side is half of the region. A photo with this score there lies still.
_RIM, _AT_THE_RIM = 0.15, 5.0
_SAMPLE = 8
# Interpolation costs a few hundredths of the fingerprint, so a warp must gain more than that.
_GAIN = 1.2
# After so many failures in a row, the other photos are unlikely to repay their searches.
_PATIENCE = 6
# To learn whether photos that agree with no other are all warped, this many are tried.
_PROBES = 2


@dataclass(frozen=True, eq=False)
class Sketch:
    """A photo's weighted noise at half resolution, in 8 bits: a twelfth of the bytes of its colour pixels."""

    plane: np.ndarray
    size: tuple[int, int]

    @classmethod
    def of(cls, pixels: np.ndarray, residuals: np.ndarray | None = None) -> "Sketch":
        """Sketch a region. With its C×H×W `residuals`, as `Filtered` holds them, it is not denoised again."""
        if residuals is None:
            residuals = noise.Filtered.of(pixels).residuals
        # Green is most of the luminance, and only its rough course matters here.
        brightness = np.atleast_3d(pixels)[..., len(residuals) // 2]
        plane = weighted_noise(noise.luminance(residuals), brightness)
        return cls(noise.quantise(plane)[0], (pixels.shape[1], pixels.shape[0]))


@dataclass(frozen=True)
class Alignment:
    """How the reference photos lie on the sensor.

    Attributes:
        warps: One for each photo, or None for a photo that is summed as it lies.
        agreement: The mean correlation of two photos' sketches, once aligned; 0 if there are no two.
        samples: The number of values in a sketch.
        outsiders: The photos that lack the others' noise even so; None if that cannot be told.
        pairs: How well they agree once aligned; None if there are no two.
    """

    warps: tuple[Warp | None, ...]
    agreement: float
    samples: int
    outsiders: tuple[int, ...] | None = None
    pairs: Pairs | None = field(default=None, compare=False)


def sample(count: int) -> list[int]:
    """Which of so many reference photos to show to `steady`: a few, spread evenly over their order."""
    return np.linspace(0, count - 1, min(count, _SAMPLE)).round().astype(int).tolist()


def steady(sketches: Iterable[Sketch]) -> bool:
    """Whether these photos all certainly agree as they lie. If a `sample` does, alignment gains little."""
    planes = [sketch.plane for sketch in sketches]
    anchors = _anchors(pair_scores(planes)) if len(planes) > 1 else []
    return bool(anchors) and not _doubtful(planes, anchors)


def align(
    sketches: Iterable[Sketch], *, centre: Centre = (0.0, 0.0), executor: Executor | None = None
) -> Alignment:
    """Find each photo's warp against other photos only. `centre` is as for `WarpSearch`.

    The `executor` must be local.
    """
    sketches = list(sketches)
    sizes = sorted({sketch.size for sketch in sketches})
    if len(sizes) != 1:
        raise UsageError(f"Photos of one size are needed for an alignment; these have the sizes {sizes}.")
    planes = [sketch.plane for sketch in sketches]
    warps: list[Warp | None] = [None] * len(planes)
    if len(planes) < 2:
        return Alignment(tuple(warps), 0.0, planes[0].size)

    pairs = Pairs.of(planes, executor)
    anchors, patience = _anchors(pairs.scores), _PATIENCE
    if not anchors:
        # No two agree: there is no fingerprint to be seen, or each photo has a warp of its own.
        anchors, patience = [0], _PROBES
    waiting = _doubtful(planes, anchors) if min(sizes[0]) >= MIN_SIDE else []
    # The last photo is the least likely to show the first one's scene, which would match as well.
    waiting.reverse()
    # Those that were aligned sharpen the sum, so the rest get a second try.
    for _ in range(2):
        found = _search(planes, anchors, waiting, sizes[0], centre, patience, executor or InTurn())
        for i, warp in found.items():
            if warp is not None:
                warps[i], planes[i] = warp, noise.quantise(halved(warp).onto_sensor(planes[i]))[0]
        if len(found) < len(anchors) / 4:
            break
        anchors, waiting = sorted([*anchors, *found]), [i for i in waiting if i not in found]
        patience = _PATIENCE
    if any(warps):
        pairs = Pairs.of(planes, executor)
    scores, samples, _ = pairs
    agreement = float(np.nanmean(scores)) / math.sqrt(samples)
    return Alignment(tuple(warps), agreement, samples, outsiders(scores, samples), pairs)


def aligned(pixels: np.ndarray, warp: Warp) -> noise.Filtered:
    """A warped photo on the sensor's pixels, for `FingerprintSums.add_photo`.

    It is denoised first, since interpolation colours the noise. W and I are then moved separately, which
    keeps Σ I² positive. I is zero where the photo shows nothing, so that part adds to neither sum.
    """
    residuals = noise.Filtered.of(pixels).residuals
    # The fingerprint's clean-up would not find the photo's row and column patterns once they are bent.
    for residual in residuals:
        remove_line_means(residual)
        residual[:] = warp.onto_sensor(residual)
    channels = np.moveaxis(np.atleast_3d(pixels), 2, 0)
    return noise.Filtered(
        [Channel(warp.onto_sensor(noise.to_planes(each)[0])) for each in channels], residuals
    )


def _anchors(scores: np.ndarray) -> list[int]:
    """The group that agrees best, which need not be a majority; or none, if no group certainly agrees."""
    # Clipped, so that a few shots of one scene do not outweigh a group.
    seed = int(np.nansum(np.clip(scores, 0, _CERTAIN) ** 2, axis=1).argmax())
    nearest = np.argsort(-scores[seed], kind="stable")[: max(1, len(scores) // 3)]
    group = np.sort(np.append(nearest, seed))
    for _ in range(4):
        agreement = np.nanmean(scores[:, group], axis=1)
        typical = float(np.median(agreement[group]))
        chosen = np.flatnonzero(agreement >= _ANCHOR_SHARE * typical)
        if len(chosen) < 2 or typical <= 0:
            return []
        group = chosen
    return group.tolist() if typical * math.sqrt(len(group) - 1) >= _CERTAIN else []


def _doubtful(planes: list[np.ndarray], anchors: list[int]) -> list[int]:
    """The other photos, less those that are merely faint: they agree even at the rim, which a lens moves."""
    others = [i for i in range(len(planes)) if i not in anchors]
    if not others:
        return []
    rim = _total(planes, anchors)
    top, left = (round(side * _RIM) for side in rim.shape)
    rim[top : len(rim) - top, left : rim.shape[1] - left] = 0
    chance = math.sqrt(rim.size)
    return [i for i in others if correlation(planes[i], rim) * chance < _AT_THE_RIM]


def _search(
    planes: list[np.ndarray],
    anchors: list[int],
    waiting: list[int],
    size: tuple[int, int],
    centre: Centre,
    patience: int,
    executor: Executor,
) -> dict[int, Warp | None]:
    """The waiting photos that are found in the anchors' sum, with their warps if they need one."""
    found: dict[int, Warp | None] = {}
    if not waiting:
        return found
    middle = (len(anchors) + 1) // 2
    halves = [_total(planes, part) for part in (anchors[:middle], anchors[middle:]) if part]
    search, failures = CoarseSearch(np.sum(halves, axis=0), size, centre), 0
    findings = executor.map(lambda i: search.find(planes[i].astype(np.float32)), waiting)
    for i, finding in zip(waiting, findings, strict=True):
        plane = planes[i].astype(np.float32)
        failures = 0 if finding.matched else failures + 1
        if failures >= (_PATIENCE if found else patience):
            break
        if not finding.matched:
            continue
        if finding.score < _GAIN * pce(plane, search.plane):
            found[i] = None
            continue
        # The next shot of a scene matches too, but only the earlier or the later anchors hold that shot.
        moved = halved(finding.warp).onto_sensor(plane)
        if all(pce(moved, half) >= _PRESENT**2 for half in halves):
            found[i] = finding.warp
    return found


def _total(planes: list[np.ndarray], chosen: list[int]) -> np.ndarray:
    total = np.zeros(planes[0].shape, np.float32)
    for i in chosen:
        total += planes[i]
    return total
