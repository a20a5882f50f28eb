"""The forger's fingerprint estimate: from all stolen photos, or block by block from a choice of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import islice, pairwise
from typing import Any, Literal, get_args

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.noise.cells import Strip, strips
from sensorprint.noise.denoising import Filtered, Wavelet
from sensorprint.noise.fingerprint import FingerprintSums
from sensorprint.noise.planes import pixel_luminance

AttackName = Literal["copy", "dispersed", "low-variance"]
Edges = tuple[np.ndarray, np.ndarray]

USABLE_LUMINANCE = (30, 220)
_CHUNK = 8


@dataclass(frozen=True)
class Attack:
    """How the forger turns stolen photos into an estimate.

    copy: eq. 1 over all of them (Barni et al. 2018).
    dispersed: each block, of 32 pixels a side, takes its own random `subset` of them (Li et al. 2017).
    low-variance: each block, of 16 pixels a side, takes the `subset` that are flattest there among those
        of mean luminance 30 to 220 (Barni et al., WIFS 2018). With `shortlist`, it draws them at random
        from that many of the flattest.

    `subset` is half the stolen photos unless given. `block` replaces the side; given several sides, each
    row and each column of blocks draws one of them.
    """

    name: AttackName = "copy"
    _: KW_ONLY
    subset: int | None = None
    shortlist: int | None = None
    block: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "block", tuple(int(side) for side in np.atleast_1d(self.block)))
        if self.name not in get_args(AttackName):
            raise UsageError(f"There is no attack {self.name!r}. Choose {', '.join(get_args(AttackName))}.")
        if self.name == "copy" and (self.subset is not None or self.block):
            raise UsageError("The copy attack uses every stolen photo everywhere: it has no subset or block.")
        if self.shortlist is not None and self.name != "low-variance":
            raise UsageError("Only the low-variance attack has a shortlist.")
        if any(value is not None and value < 1 for value in (self.subset, self.shortlist, *self.block)):
            raise UsageError("An attack's subset, shortlist and block sides must be 1 or more.")
        if self.subset and self.shortlist and self.shortlist < self.subset:
            raise UsageError(f"A subset of {self.subset} cannot come from a shortlist of {self.shortlist}.")


def estimate(stolen: Sequence[np.ndarray], **options: Any) -> np.ndarray:
    """The estimate from all of the `stolen` photos. The options are those of `estimates`."""
    (found,) = estimates(stolen, [len(stolen)], **options)
    return found


def estimates(
    stolen: Sequence[np.ndarray],
    counts: Sequence[int],
    *,
    attack: Attack | AttackName = "copy",
    rng: int | np.random.Generator = 0,
    run: Callable[..., Iterator[Any]] = map,
) -> Iterator[np.ndarray]:
    """K̂_E, float32 C×H×W, from the first N of the `stolen` photos, for each N of the rising `counts`.

    It is eq. 1, with saturated pixels and without clean-up. The photos must be of one size, and may be read
    on demand. `run` takes the place of `map`, over jobs of a few photos each.
    """
    attack, counts = Attack(attack) if isinstance(attack, str) else attack, list(counts)
    if not counts or counts != sorted(counts) or not 1 <= counts[0] <= counts[-1] <= len(stolen):
        raise UsageError(f"Cannot take {counts} of {len(stolen)} stolen photos. Give rising counts from 1.")
    generator, shape, roughness = np.random.default_rng(rng), np.shape(stolen[0])[:2], None
    edges = _edges(shape, attack.block or ((32,) if attack.name == "dispersed" else (16,)), generator)
    if attack.name == "low-variance":
        chunks = [(stolen[chunk], edges) for chunk in _chunks(0, counts[-1])]
        roughness = np.concatenate(list(run(_roughness, chunks)))
    parts = strips(*shape)
    # The copy attack's sums over a whole frame run on from one count to the next.
    starts = [0, *counts] if attack.name == "copy" and len(parts) == 1 else [0] * len(counts)
    choices = [_choose(attack, count, edges, roughness, generator) for count in counts]
    jobs = [
        (stolen[chunk], edges, chosen[chunk], strip)
        for start, count, chosen in zip(starts, counts, choices, strict=False)
        for strip in parts
        for chunk in _chunks(start, count)
    ]
    terms, sums = run(_summed_terms, jobs), FingerprintSums()
    for start, count in zip(starts, counts, strict=False):
        for strip in parts:
            sums = sums if start else FingerprintSums()
            for each in islice(terms, len(_chunks(start, count))):
                sums.add(each)
            if strip is parts[0]:
                whole = np.empty((len(sums.terms[0]), *shape), np.float32)
            whole[:, strip.rows] = sums.raw()[:, strip.inner]
        yield whole
    next(terms, None)  # lets `run` come to its end


def _chunks(start: int, stop: int) -> list[slice]:
    return [slice(first, min(first + _CHUNK, stop)) for first in range(start, stop, _CHUNK)]


def _edges(shape: tuple[int, ...], sides: tuple[int, ...], rng: np.random.Generator) -> Edges:
    """Where the rows and the columns of blocks begin, and where the last ones end."""
    rows, columns = (
        np.unique(np.append(0, np.cumsum(rng.choice(sides, length // min(sides) + 1))).clip(max=length))
        for length in shape
    )
    return rows, columns


def _checked(photos: Sequence[np.ndarray], edges: Edges) -> Iterator[np.ndarray]:
    rows, columns = edges
    for pixels in photos:
        if np.shape(pixels)[:2] != (rows[-1], columns[-1]):
            raise UsageError(
                f"A stolen photo is {pixels.shape[1]}×{len(pixels)} and the first is "
                f"{columns[-1]}×{rows[-1]}. Give photos of one size."
            )
        yield pixels


def _roughness(job: tuple[Sequence[np.ndarray], Edges]) -> np.ndarray:
    """Each photo's variance in each block; too dark or too bright a block ranks after all others."""
    _, (rows, columns) = job

    def of_blocks(band: np.ndarray) -> np.ndarray:
        light, area = pixel_luminance(band).astype(np.float64), len(band) * np.diff(columns)
        mean, square = np.add.reduceat([light, light * light], columns[:-1], axis=2).sum(axis=1) / area
        outside = np.maximum(USABLE_LUMINANCE[0] - mean, mean - USABLE_LUMINANCE[1])
        return np.where(outside > 0, 255**2 + outside, square - mean * mean)

    found = [[of_blocks(pixels[top:bottom]) for top, bottom in pairwise(rows)] for pixels in _checked(*job)]
    return np.array(found, np.float32)


def _choose(
    attack: Attack, count: int, edges: Edges, roughness: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """Which photo each block uses: bool, photos × block rows × block columns. All of them, for a copy."""
    if attack.name == "copy":
        return np.ones((count, 1, 1), bool)
    subset = min(attack.subset or (count + 1) // 2, attack.shortlist or count, count)
    lots = rng.random((count, len(edges[0]) - 1, len(edges[1]) - 1), np.float32)
    if roughness is not None:
        too_rough = np.argsort(roughness[:count], 0, kind="stable")[attack.shortlist or subset :]
        np.put_along_axis(lots, too_rough, 2, 0)
    chosen = np.zeros(lots.shape, bool)
    np.put_along_axis(chosen, np.argpartition(lots, subset - 1, axis=0)[:subset], True, 0)
    return chosen


def _summed_terms(job: tuple[Sequence[np.ndarray], Edges, np.ndarray, Strip]) -> tuple[np.ndarray, ...]:
    """The two sums of eq. 1 over a strip of a few photos, each counting only in the blocks that chose it."""
    photos, edges, chosen, strip = job
    sums, (heights, widths) = FingerprintSums(), map(np.diff, edges)
    for pixels, blocks in zip(_checked(photos, edges), chosen, strict=True):
        mask = None
        if not blocks.all():
            mask = blocks.repeat(heights, axis=0)[strip.padded].astype(np.float32).repeat(widths, axis=1)
        sums.add_photo(Filtered.of(pixels[strip.padded], Wavelet()), skip_saturated=False, mask=mask)
    return sums.terms
