"""Bring reference photos that the camera warped differently onto one another, before they are summed.

The photos that agree best as they lie are the anchors, and define the sensor's pixels. Every other photo is
searched for in their sum. All of this works on their coarse noise, so none is denoised for it again.
"""

import math

import numpy as np

from sensorprint.attribution.agreement import Each, Pairs, pair_scores
from sensorprint.attribution.scores import pce
from sensorprint.geometry.region import Geometry
from sensorprint.geometry.warp import Warp
from sensorprint.kernels.patterns import remove_line_means
from sensorprint.kernels.planes import Channel
from sensorprint.locate.warp_search import CoarseSearch, halved, weighted_noise
from sensorprint.method import Method
from sensorprint.noise.correlation import correlation
from sensorprint.noise.denoising import Denoiser, Filtered
from sensorprint.noise.packing import quantise
from sensorprint.noise.planes import luminance, to_planes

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


def coarse_noise(pixels: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """A region's weighted noise at half resolution, in 8 bits, from its pixels and their C×H×W residuals."""
    # Green is most of the luminance, and only its rough course matters here.
    brightness = np.atleast_3d(pixels)[..., len(residuals) // 2]
    return quantise(weighted_noise(luminance(residuals), brightness))[0]


def sample(count: int) -> list[int]:
    """Which of so many reference photos to show to `steady`: a few, spread evenly over their order."""
    return np.linspace(0, count - 1, min(count, _SAMPLE)).round().astype(int).tolist()


def steady(planes: list[np.ndarray]) -> bool:
    """Whether these photos all certainly agree as they lie. If a `sample` does, alignment gains little."""
    anchors = _anchors(pair_scores(planes)) if len(planes) > 1 else []
    return bool(anchors) and not _doubtful(planes, anchors)


def align(
    planes: list[np.ndarray], geometry: Geometry, method: Method, each: Each = map
) -> tuple[list[Warp | None], Pairs]:
    """From the `coarse_noise` of two or more photos: each one's warp, and how well they agree once aligned.

    A photo without a warp is summed as it lies. Each is compared with other photos only.
    """
    planes, pairs = list(planes), Pairs.of(planes, each)
    warps: list[Warp | None] = [None] * len(planes)
    anchors, patience = _anchors(pairs.scores), _PATIENCE
    if not anchors:
        # No two agree: there is no fingerprint to be seen, or each photo has a warp of its own.
        anchors, patience = [0], _PROBES
    waiting = _doubtful(planes, anchors)
    # The last photo is the least likely to show the first one's scene, which would match as well.
    waiting.reverse()
    # Those that were aligned sharpen the sum, so the rest get a second try.
    for _ in range(2):
        found = _search(planes, anchors, waiting, geometry, method, patience, each)
        for i, warp in found.items():
            if warp is not None:
                warps[i], planes[i] = warp, quantise(halved(warp).onto_sensor(planes[i]))[0]
        if len(found) < len(anchors) / 4:
            break
        anchors, waiting = sorted([*anchors, *found]), [i for i in waiting if i not in found]
        patience = _PATIENCE
    return warps, Pairs.of(planes, each) if any(warps) else pairs


def aligned(pixels: np.ndarray, warp: Warp, denoiser: Denoiser) -> Filtered:
    """A warped photo on the sensor's pixels, for `FingerprintSums.add_photo`.

    It is denoised first, since interpolation colours the noise. W and I are then moved separately, which
    keeps Σ I² positive. I is zero where the photo shows nothing, so that part adds to neither sum.
    """
    residuals = Filtered.of(pixels, denoiser).residuals
    # The fingerprint's clean-up would not find the photo's row and column patterns once they are bent.
    for residual in residuals:
        remove_line_means(residual)
        residual[:] = warp.onto_sensor(residual)
    channels = np.moveaxis(np.atleast_3d(pixels), 2, 0)
    return Filtered([Channel(warp.onto_sensor(to_planes(each)[0])) for each in channels], residuals)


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
    geometry: Geometry,
    method: Method,
    patience: int,
    each: Each,
) -> dict[int, Warp | None]:
    """The waiting photos that are found in the anchors' sum, with their warps if they need one."""
    found: dict[int, Warp | None] = {}
    if not waiting:
        return found
    middle = (len(anchors) + 1) // 2
    halves = [_total(planes, part) for part in (anchors[:middle], anchors[middle:]) if part]
    search, failures = CoarseSearch(np.sum(halves, axis=0), geometry.region[2:], geometry.centre, method), 0
    findings = each(lambda i: search.find(planes[i].astype(np.float32)), waiting)
    for i, finding in zip(waiting, findings, strict=True):
        plane = planes[i].astype(np.float32)
        failures = 0 if finding.margin >= 0 else failures + 1
        if failures >= (_PATIENCE if found else patience):
            break
        if finding.margin < 0:
            continue
        if finding.search.score < _GAIN * pce(plane, search.plane):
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
