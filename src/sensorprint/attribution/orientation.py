"""By which turn an editor rotated a photo's pixels, told from the sensor noise itself.

A turn is in degrees clockwise, from the sensor's pixels to the file's.
"""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sensorprint import noise
from sensorprint.attribution.scores import PCE_FLOOR, pce
from sensorprint.geometry.region import Geometry, Size, size_of, turned
from sensorprint.noise.correlation import correlation
from sensorprint.noise.fingerprint import weighted_luminance

_PATCH_SIDES = (256, 640)
_SAMPLE_SIDE = 512
_MAX_ROUNDS = 10
# Chance correlations spread by at least 1/√pixels, and a decisive one is five times that spread.
_WORTH_A_LOOK = 1.5
# In standard deviations of chance correlation: a set that agrees clearly, and a photo that does not.
_CLEAR_AGREEMENT, _NO_AGREEMENT = 12.0, 2.5


class Views:
    """One photo's residual and luminance under each geometry and turn, each computed once."""

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels = pixels
        self._known: dict[tuple[Geometry, int], tuple[np.ndarray, np.ndarray]] = {}

    def get(self, geometry: Geometry, turn: int) -> tuple[np.ndarray, np.ndarray]:
        """The cleaned residual and the luminance of the region, both H×W."""
        if (geometry, turn) not in self._known:
            region = geometry.cut(self.pixels, turn)
            self._known[geometry, turn] = noise.residual(region), noise.luminance(noise.to_planes(region))
        return self._known[geometry, turn]

    def evidence(self, geometry: Geometry, turn: int, fingerprint: np.ndarray) -> float:
        """The PCE under this turn; 0 where a quick look shows that it is far from decisive."""
        opposite = self._known.get((geometry, (turn + 180) % 360))
        if opposite is not None and geometry.region[2:] == geometry.frame:
            # Good enough for a look, but weaker: the wavelet is not symmetric.
            residual, luminance = (plane[::-1, ::-1] for plane in opposite)
        else:
            residual, luminance = self.get(geometry, turn)
        if correlation(residual, luminance * fingerprint) * np.sqrt(fingerprint.size) < _WORTH_A_LOOK:
            return 0.0
        residual, luminance = self.get(geometry, turn)
        return pce(residual, luminance * fingerprint)


def choose_turn(turns: Sequence[int], evidence: Sequence[float]) -> int:
    """The index of the best turn. Unturned is the presumption, and only a decisive PCE overcomes it."""
    best = int(np.argmax(evidence))
    return best if turns[0] != 0 or evidence[best] >= PCE_FLOOR else 0


def find_turn(pixels: np.ndarray, geometry: Geometry, fingerprint: np.ndarray) -> int:
    """The turn under which a whole frame carries the H×W fingerprint of `geometry`'s region.

    Small central patches are tried first, and settle most photos of the camera.

    Raises:
        PhotoError: The photo does not have the frame's size under any turn.
    """
    turns = geometry.turns(pixels)
    views = Views(pixels)
    x, y, width, height = geometry.region
    for side in (*(side for side in _PATCH_SIDES if 3 * side**2 < width * height), max(width, height)):
        left, top, patch_width, patch_height = Geometry.choose(
            (width, height), (min(side, width), min(side, height))
        ).region
        patch = Geometry(geometry.frame, (x + left, y + top, patch_width, patch_height))
        values = fingerprint[top : top + patch_height, left : left + patch_width]
        evidence = []
        for turn in turns:
            evidence.append(views.evidence(patch, turn, values))
            if evidence[-1] >= PCE_FLOOR:
                return turn
    return turns[choose_turn(turns, evidence)]


@dataclass(frozen=True, eq=False)
class Sample:
    """A photo's size, and the int8 noise of its very centre, which stays in place under every turn."""

    size: Size
    noise: np.ndarray = field(repr=False)


def take_sample(pixels: np.ndarray, known: tuple[Geometry, np.ndarray] | None = None) -> Sample:
    """What `orient` needs of a whole frame.

    `known` saves denoising again: the geometry of an unturned cut, and its C×H×W residuals.
    """
    size = size_of(pixels)
    width, height = (side if side <= _SAMPLE_SIDE else _SAMPLE_SIDE + side % 2 for side in size)
    x, y = (size[0] - width) // 2, (size[1] - height) // 2
    centre, residuals = pixels[y : y + height, x : x + width], None
    if known is not None:
        left, top = x - known[0].region[0], y - known[0].region[1]
        if min(left, top) >= 0:
            residuals = known[1][:, top : top + height, left : left + width]
    if residuals is None or residuals.shape[1:] != (height, width):
        residuals = noise.Filtered.of(centre).residuals
    return Sample(size, noise.quantise(noise.clean(weighted_luminance(centre, residuals)))[0])


@dataclass(frozen=True)
class Orientation:
    """How a set of photos lies on one sensor.

    Attributes:
        frame: The (width, height) that most photos have, turned or not.
        turns: One for each photo; None for a photo of another size.
        doubtful: Indices of photos that show none of the noise which the others clearly share.
    """

    frame: Size
    turns: tuple[int | None, ...]
    doubtful: tuple[int, ...]


def orient(samples: Sequence[Sample]) -> Orientation:
    """Turn one or more photos so that their noise agrees, without a fingerprint and whatever their order.

    Noise gives only relative turns. Sensors are taken to be wider than high, unless no photo is, and
    most photos of the frame's shape are taken to be unturned.
    """
    sizes = Counter(tuple(sorted(sample.size, reverse=True)) for sample in samples)
    long, short = max(sizes, key=lambda size: (sizes[size], size[0] * size[1], size))
    frame = (long, short) if any(sample.size == (long, short) for sample in samples) else (short, long)
    allowed = [[t for t in (0, 90, 180, 270) if sample.size == turned(frame, t)] for sample in samples]
    members = [index for index, turns in enumerate(allowed) if turns]
    members.sort(key=lambda index: zlib.crc32(samples[index].noise.data))

    consensus = _Consensus([samples[index].noise for index in members], [allowed[index] for index in members])
    consensus.align()
    agreement = dict(zip(members, consensus.agreement, strict=True))
    clear = np.median(consensus.agreement) >= _CLEAR_AGREEMENT
    turns = dict(zip(members, consensus.decisive_turns(), strict=True))
    return Orientation(
        frame,
        tuple(turns.get(index) for index in range(len(samples))),
        tuple(index for index in sorted(members) if clear and agreement[index] < _NO_AGREEMENT),
    )


class _Consensus:
    """The sum of the samples, each under its present turn. Its whole numbers are exact in float32."""

    def __init__(self, samples: list[np.ndarray], allowed: list[list[int]]) -> None:
        self.samples, self.allowed = samples, allowed
        self.turns = [turns[0] for turns in allowed]
        self.agreement = [0.0] * len(samples)
        self.total = np.zeros_like(self._upright(0, self.turns[0]))
        for index, turn in enumerate(self.turns):
            self.total += np.rot90(samples[index], turn // 90)

    def _upright(self, index: int, turn: int) -> np.ndarray:
        return np.rot90(self.samples[index], turn // 90).astype(np.float32, order="C")

    def align(self) -> None:
        """Give one photo after another the turn that agrees best with the rest, until none changes.

        Changing all at once would swap the halves of an evenly split set for ever.
        """
        for _ in range(_MAX_ROUNDS):
            before = list(self.turns)
            for index, allowed in enumerate(self.allowed):
                options = [self._upright(index, turn) for turn in allowed]
                self.total -= options[allowed.index(self.turns[index])]
                products = [_inner(option, self.total) for option in options]
                best = int(np.argmax(products))
                spread = np.sqrt(_inner(options[0], options[0]) * _inner(self.total, self.total))
                self.agreement[index] = products[best] * np.sqrt(self.total.size) / max(spread, 1.0)
                self.turns[index] = allowed[best]
                self.total += options[best]
            if self.turns == before:
                break
        unturned_shape = [
            turn for turn, allowed in zip(self.turns, self.allowed, strict=True) if 0 in allowed
        ]
        usual = Counter(unturned_shape).most_common(1)[0][0]
        self.turns = [(turn - usual) % 360 for turn in self.turns]
        self.total = np.rot90(self.total, -usual // 90)

    def decisive_turns(self) -> list[int]:
        """The turns, but 0 for a photo that may be unturned and whose evidence is weak."""
        turns = list(self.turns)
        for index, turn in enumerate(turns):
            if turn != 0 and 0 in self.allowed[index]:
                own = self._upright(index, turn)
                turns[index] = turn if pce(own, self.total - own) >= PCE_FLOOR else 0
        return turns


def _inner(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.einsum("ij,ij->i", first, second).sum(dtype=np.float64))
