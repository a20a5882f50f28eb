"""How the photos of a set lie on one sensor, before there is a fingerprint to tell."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sensorprint.attribution.agreement import Each, Pairs
from sensorprint.attribution.scores import pce
from sensorprint.geometry.placement import TURNS, Placement, Size, size_of
from sensorprint.geometry.region import middle
from sensorprint.method import Method
from sensorprint.noise.denoising import Denoiser, Filtered, clean
from sensorprint.noise.fingerprint import weighted_luminance
from sensorprint.noise.packing import quantise

SAMPLE_SIDE = 512
MOST_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Sample:
    """A photo's size, and the int8 noise of its very centre, which stays in place under every turn."""

    size: Size
    noise: np.ndarray = field(repr=False)


def take_sample(pixels: np.ndarray, denoiser: Denoiser) -> Sample:
    """What `orient` needs of a whole frame."""
    centre = Placement().cut(pixels, middle(pixels, SAMPLE_SIDE))
    return Sample(size_of(pixels), quantise(clean(weighted_luminance(Filtered.of(centre, denoiser))))[0])


@dataclass(frozen=True)
class Orientation:
    """How a set of photos lies on one sensor.

    Attributes:
        frame: The (width, height) that most photos have, turned or not.
        placements: One for each photo; None for a photo of another size.
        upright: The samples of the placed photos under the turns that agree best, by their indices.
    """

    frame: Size
    placements: tuple[Placement | None, ...]
    upright: dict[int, np.ndarray] = field(repr=False, compare=False)

    def pairs(self, each: Each = map) -> Pairs:
        """How well the placed photos agree, in the order given."""
        return Pairs.of([plane for _, plane in sorted(self.upright.items())], each)


def orient(samples: Sequence[Sample], method: Method) -> Orientation:
    """Turn one or more photos so that their noise agrees, without a fingerprint and whatever their order.

    Noise gives only relative turns. Sensors are taken to be wider than high, unless no photo is, and
    most photos of the frame's shape are taken to be unturned.
    """
    sizes = Counter(tuple(sorted(sample.size, reverse=True)) for sample in samples)
    long, short = max(sizes, key=lambda size: (sizes[size], size[0] * size[1], size))
    frame = (long, short) if any(sample.size == (long, short) for sample in samples) else (short, long)
    allowed = [[t for t in TURNS if sample.size == Placement(t).turned(frame)] for sample in samples]
    members = [index for index, turns in enumerate(allowed) if turns]
    members.sort(key=lambda index: zlib.crc32(samples[index].noise.data))

    consensus = _Consensus([samples[index].noise for index in members], [allowed[index] for index in members])
    consensus.align()
    planes = [
        Placement(turn).upright(each) for each, turn in zip(consensus.samples, consensus.turns, strict=True)
    ]
    placements = dict(zip(members, map(Placement, consensus.decisive_turns(method.pce_floor)), strict=True))
    upright = dict(zip(members, planes, strict=True))
    return Orientation(frame, tuple(placements.get(index) for index in range(len(samples))), upright)


class _Consensus:
    """The sum of the samples, each under its present turn. Its whole numbers are exact in float32."""

    def __init__(self, samples: list[np.ndarray], allowed: list[list[int]]) -> None:
        self.samples, self.allowed = samples, allowed
        self.turns = [turns[0] for turns in allowed]
        self.total = np.zeros_like(self._upright(0, self.turns[0]))
        for index, turn in enumerate(self.turns):
            self.total += Placement(turn).upright(samples[index])

    def _upright(self, index: int, turn: int) -> np.ndarray:
        return Placement(turn).upright(self.samples[index]).astype(np.float32, order="C")

    def align(self) -> None:
        """Give one photo after another the turn that agrees best with the rest, until none changes.

        Changing all at once would swap the halves of an evenly split set for ever.
        """
        for _ in range(MOST_ROUNDS):
            before = list(self.turns)
            for index, allowed in enumerate(self.allowed):
                options = [self._upright(index, turn) for turn in allowed]
                self.total -= options[allowed.index(self.turns[index])]
                products = [_inner(option, self.total) for option in options]
                best = int(np.argmax(products))
                self.turns[index] = allowed[best]
                self.total += options[best]
            if self.turns == before:
                break
        unturned_shape = [
            turn for turn, allowed in zip(self.turns, self.allowed, strict=True) if 0 in allowed
        ]
        usual = Counter(unturned_shape).most_common(1)[0][0]
        self.turns = [(turn - usual) % 360 for turn in self.turns]
        self.total = Placement(usual).as_stored(self.total)

    def decisive_turns(self, least: float) -> list[int]:
        """The turns, but 0 for a photo that may be unturned and whose PCE is below the `least`."""
        turns = list(self.turns)
        for index, turn in enumerate(turns):
            if turn != 0 and 0 in self.allowed[index]:
                own = self._upright(index, turn)
                turns[index] = turn if pce(own, self.total - own) >= least else 0
        return turns


def _inner(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.einsum("ij,ij->i", first, second).sum(dtype=np.float64))
