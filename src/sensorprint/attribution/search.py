"""Find where a photo that was cropped, resized, zoomed or mirrored lies on the sensor.

The likeliest edit comes first: a whole frame, resized or mirrored. Then `sweep.py` offers peaks at other
scales and offsets. Whatever is found is judged by the ordinary PCE in that one place.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from itertools import chain, starmap

import numpy as np

from sensorprint import noise
from sensorprint.attribution.placing import Cuts
from sensorprint.attribution.recognition import Recogniser, Recognition
from sensorprint.attribution.results import WarpScore
from sensorprint.attribution.scan import Peak
from sensorprint.attribution.scores import MIN_SIDE, PCE_DECISIVE, attribute_expected, search_threshold
from sensorprint.attribution.sweep import Sensor, peaks
from sensorprint.geometry.placement import Placement, Size, poses, size_of
from sensorprint.geometry.region import JPEG_GRID, Geometry
from sensorprint.geometry.resampling import extent, resample, whole_pixels
from sensorprint.geometry.window import Window, whole_frame_scale
from sensorprint.noise.correlation import correlation
from sensorprint.noise.strips import LARGE_PIXELS, in_strips, is_large, make_room

# A placement on whole pixels is preferred if it keeps this share of ρ.
SNAPPED_SHARE = 0.95
# Three standard deviations.
HINTING_PCE = 9.0

# In standard deviations. A lower peak is too far below every threshold to be worth judging.
_PROMISING = 5.7
# Above this scale, a photo of the frame's shape may as well have lost a few rows or columns.
_NEARLY_WHOLE = 0.97
_CLIMBING_STEP, _MOST_ROUNDS = 0.4, 4
# Of a photo with more pixels than a sensor of "50 megapixels", only a middle of about this side is searched.
_HUGE_PIXELS, _MIDDLE_SIDE = 52_000_000, 6000
# Several at once would take too much memory.
_ONE_LARGE_PHOTO = threading.Lock()


@dataclass(frozen=True)
class Located:
    """The best placement of a photo. Unless `matched` or `likely`, it is a chance peak and means nothing.

    Attributes:
        rho, pce: As in ordinary attribution, where the photo and the fingerprint overlap.
        threshold: The PCE needed after a search of this size.
        likely: It lies as a whole frame, with a PCE that suffices if a threshold on ρ is passed too.
        hint: For a photo that was not found: a placement as a whole frame that shows a faint fingerprint.
        warp_search: What decided, if it was found under a warp.
    """

    rho: float
    pce: float
    threshold: float
    placement: Placement
    likely: bool = False
    warp_search: WarpScore | None = None
    hint: Placement | None = None

    @property
    def matched(self) -> bool:
        """Whether the fingerprint was found."""
        return self.pce >= self.threshold or self.warp_search is not None


class Search:
    """The H×W fingerprint of `geometry`'s region, by default a whole frame, for any number of photos."""

    def __init__(self, fingerprint: np.ndarray, geometry: Geometry | None = None) -> None:
        self.geometry = geometry or Geometry.choose(size_of(fingerprint), "full")
        values = np.ascontiguousarray(fingerprint, np.float32)
        self.sensor = Sensor(values, np.array(self.geometry.frame), np.array(self.geometry.region[:2]))
        self._resized = lru_cache(maxsize=2)(self._resize)

    def __reduce__(self) -> tuple[type, tuple[np.ndarray, Geometry]]:
        return Search, (self.sensor.fingerprint, self.geometry)

    def find(self, pixels: np.ndarray, *, confirm: bool = True) -> Located:
        """Search an H×W or H×W×3 photo. Without `confirm`, one that is `likely` keeps its first scores."""
        if not is_large(pixels.shape):
            return self._find(pixels, confirm=confirm)
        with _ONE_LARGE_PHOTO:
            make_room(pixels.shape)
            return self._find(pixels, confirm=confirm)

    def _find(self, pixels: np.ndarray, *, confirm: bool) -> Located:
        recognition = self._recognise(pixels, mirrors=True)
        whole = _likely(recognition)
        if whole and not _NEARLY_WHOLE < whole.placement.scale < 1:
            return whole if whole.matched or not confirm else _Photo(pixels, self.sensor).confirmed(whole)
        photo, trials, highest = _Photo(pixels, self.sensor), 0.0, None
        # A large photo covers enough of the frame's middle.
        both_large = is_large(pixels.shape) and is_large(self.sensor.fingerprint.shape)
        for peak, count in peaks(
            photo.noise, photo.size, self.sensor.middle() if both_large else self.sensor
        ):
            # Each place is judged in two ways.
            trials += 2 * count
            highest = max(highest or peak, peak, key=lambda each: each.z)
            if peak.z >= _PROMISING:
                found = photo.judge(peak, search_threshold(trials))
                if found.matched and not (whole and whole.pce > found.pce):
                    return replace(found, placement=photo.settled(found.placement))
            if whole and whole.matched:
                break
        nothing = Located(0.0, 0.0, PCE_DECISIVE, Placement())
        hint = recognition.placement if recognition and recognition.attribution.pce >= HINTING_PCE else None
        return whole or replace(
            photo.judge(highest, search_threshold(trials)) if highest else nothing, hint=hint
        )

    def presume(self, pixels: np.ndarray) -> Placement | None:
        """Where a photo lies if it is a whole frame, on any evidence. None if it has another shape."""
        recognition = self._recognise(pixels, mirrors=False)
        return replace(recognition.placement, warp=None) if recognition else None

    def _recognise(self, pixels: np.ndarray, *, mirrors: bool) -> Recognition | None:
        """Ordinary recognition, warps included, with the fingerprint resized as the photo may have been."""
        for size in (size_of(pixels), size_of(pixels)[::-1]):
            if (scale := whole_frame_scale(size, self.geometry.frame)) and (
                recogniser := self._resized(size)
            ):
                among = [
                    each for each in poses(recogniser.geometry.turns(pixels)) if each.mirrored <= mirrors
                ]
                # A frame that was only turned is every caller's first try, and the sweep's too.
                among = [each for each in among if each.mirrored or scale != 1]
                found = recogniser.recognise(Cuts(pixels), among)
                return replace(found, placement=replace(found.placement, scale=scale))
        return None

    def _resize(self, size: Size) -> Recogniser | None:
        whole, region = Window((0, 0, *self.geometry.frame), size), Window.of_box(self.geometry.region)
        box = whole.workable(region, Placement())
        if min(box[2:]) < MIN_SIDE:
            return None
        values = whole.part(box).render(self.sensor.fingerprint, region)
        return Recogniser(values, Geometry(size, box), rho_threshold=0.0)


def _likely(recognition: Recognition | None) -> Located | None:
    if recognition is None or not (found := recognition.attribution).matched:
        return None
    return Located(found.rho, found.pce, PCE_DECISIVE, recognition.placement, True, found.warp_search)


class _Photo:
    """One photo's residual and luminance, as it is stored. A huge one's lack a `margin` (x, y) all round."""

    def __init__(self, pixels: np.ndarray, sensor: Sensor) -> None:
        self.size, self.sensor = size_of(pixels), sensor
        width, height = self.size
        spare = np.maximum(extent(pixels) - _MIDDLE_SIDE, 0) * (width * height > _HUGE_PIXELS)
        x, y = self.margin = tuple(spare // (2 * JPEG_GRID) * JPEG_GRID)
        self.luminance = in_strips(noise.pixel_luminance, pixels[y : height - y, x : width - x])

    @cached_property
    def residual(self) -> np.ndarray:
        residual = noise.clean(in_strips(_residuals_added, self.luminance))
        make_room(residual.shape)
        return residual

    @property
    def noise(self) -> np.ndarray:
        return self.residual * self.luminance

    def judge(self, peak: Peak, threshold: float) -> Located:
        """Ordinary attribution at a peak."""
        x, y = peak.centre - np.array(peak.pose.turned(self.size)) / (2 * peak.scale)
        placement = _placed(peak.pose, peak.scale, x, y)
        score, rho = self._scores(placement)
        return Located(rho, score, threshold, placement)

    def confirmed(self, found: Located) -> Located:
        """A whole frame that is only likely, with the best scores that `judge` could give it."""
        score, rho = max(self._scores(found.placement), (found.pce, found.rho))
        return replace(found, rho=rho, pce=score)

    def _scores(self, placement: Placement) -> tuple[float, float]:
        """PCE and ρ on the photo's pixels or on the sensor's, whichever shows more.

        The first keeps JPEG's block pattern where the clean-up finds it. The second denoises the photo
        just as the fingerprint's own photos were.
        """
        pairs = chain(self._on_photo(placement), self._on_sensor(placement))
        return max(starmap(_spread_scores, pairs), default=(0.0, 0.0))

    def settled(self, found: Placement) -> Placement:
        """Editors cut along whole pixels. So an estimate can be made exact, and the same for one edit."""
        size = np.array(found.turned(self.size))
        if found in _on_whole_pixels(found, size, self.sensor.frame):
            return found
        found, rho = self._climbed(found, size), cache(self._rho)
        exact = max(_on_whole_pixels(found, size, self.sensor.frame), key=rho)
        return exact if rho(exact) >= SNAPPED_SHARE * rho(found) else found

    def _climbed(self, start: Placement, size: np.ndarray) -> Placement:
        """The summit of ρ. A scan's peaks are too rough for that: their height varies between pixels."""

        def placed(point: np.ndarray) -> Placement:
            scale = max(size) / (2 * point[0])
            return _placed(start, scale, *(point[1:] - size / (2 * scale)))

        # Half the longer side, and the centre: in sensor pixels, and so about equally critical.
        point = np.array([max(size) / (2 * start.scale), *(start.offset + size / (2 * start.scale))])
        for _ in range(_MOST_ROUNDS):
            before = point
            for step in np.eye(3) * _CLIMBING_STEP / min(start.scale, 1):
                low, middle, high = (self._rho(placed(point + side * step)) for side in (-1, 0, 1))
                curvature = max(2 * middle - low - high, 1e-12)
                point = point + step * np.clip((high - low) / (2 * curvature), -1, 1)
            if np.abs(point - before).max() < _CLIMBING_STEP / 2:
                break
        return placed(point)

    def _rho(self, placement: Placement) -> float:
        return max((correlation(*pair) for pair in self._on_photo(placement)), default=0.0)

    def _start(self, placement: Placement) -> np.ndarray:
        """Where the upright planes start, in sensor pixels from the fingerprint's corner."""
        margin = np.array(placement.turned(self.margin))
        return placement.offset + margin / placement.scale - self.sensor.corner

    def _on_photo(self, placement: Placement) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """W and J·K̂, if photo and fingerprint overlap."""
        residual, luminance = map(placement.upright, (self.residual, self.luminance))
        start = -self._start(placement) * placement.scale
        if found := _overlap(self.sensor.fingerprint, start, placement.scale, extent(residual)):
            values, part = found
            yield residual[part], luminance[part] * values

    def _on_sensor(self, placement: Placement) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        fingerprint, start = self.sensor.fingerprint, self._start(placement)
        luminance = np.ascontiguousarray(placement.upright(self.luminance))
        if found := _overlap(luminance, start, 1 / placement.scale, extent(fingerprint)):
            values, part = found
            yield noise.residual(values), values * fingerprint[part]


def _spread_scores(residual: np.ndarray, expected: np.ndarray) -> tuple[float, float]:
    found = attribute_expected(residual, expected)
    return found.pce, found.rho


def _residuals_added(luminance: np.ndarray) -> np.ndarray:
    """The wavelet transform treats odd and even pixels differently, and which are which on the sensor is
    unknown. The wrong guess can cost half the PCE, so the residuals of all four are added up.
    """
    total = np.zeros_like(luminance)
    for top, left in ((0, 0), (0, 1), (1, 0), (1, 1)):
        shifted = np.pad(luminance, ((top, 0), (left, 0)), "edge")
        total += noise.wavelet_residual(shifted[None])[0, top:, left:]
    return total


def _placed(pose: Placement, scale: float, x: float, y: float) -> Placement:
    return replace(pose, scale=float(scale), offset=(round(float(x), 2) + 0.0, round(float(y), 2) + 0.0))


def _on_whole_pixels(found: Placement, size: np.ndarray, frame: np.ndarray) -> Iterator[Placement]:
    """The nearest placements for a crop and then a resizing, and for the other order."""
    long, centre = np.argmax(size), found.offset + size / (2 * found.scale)
    for rounded in (math.floor, math.ceil):
        scale = size[long] / rounded(size[long] / found.scale)
        yield _placed(found, scale, *np.rint(centre - size / (2 * scale)))
        scale = rounded(max(frame) * found.scale) / max(frame)
        yield _placed(found, scale, *np.rint(centre * scale - size / 2) / scale)


def _overlap(
    plane: np.ndarray, start: np.ndarray, zoom: float, size: np.ndarray
) -> tuple[np.ndarray, tuple[slice, slice]] | None:
    """A plane, enlarged by `zoom` and laid at `start` on a grid of `size`: its values there, and where."""
    first = 2 * np.maximum(-whole_pixels(-start / 2), 0)
    last = np.minimum(whole_pixels(start + extent(plane) * zoom), size)
    if min(last - first) < MIN_SIDE / 2:
        return None
    # The middle of a very large overlap is enough.
    spare = 2 * whole_pixels((last - first) * max(1 - math.sqrt(LARGE_PIXELS / np.prod(last - first)), 0) / 4)
    first, last = first + spare, last - spare
    values = resample(plane, (first - start) / zoom, 1 / zoom, last - first)
    return values, (slice(first[1], last[1]), slice(first[0], last[0]))
