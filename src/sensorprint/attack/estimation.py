"""The forger's fingerprint estimate: from all stolen photos, or block by block from a choice of them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, get_args

import numpy as np

from sensorprint.errors import UsageError
from sensorprint.noise import Filtered, FingerprintSums, pixel_luminance
from sensorprint.noise.strips import Strip, strips
from sensorprint.runtime.executor import Executor, Progress, no_progress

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


def estimate(
    stolen: Sequence[np.ndarray],
    *,
    attack: Attack | AttackName = "copy",
    rng: int | np.random.Generator = 0,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> np.ndarray:
    """K̂_E, float32 C×H×W, from photos of one size: eq. 1 with saturated pixels and without clean-up."""
    return next(
        estimates(stolen, [len(stolen)], attack=attack, rng=rng, executor=executor, progress=progress)
    )


def estimates(
    stolen: Sequence[np.ndarray],
    counts: Iterable[int],
    *,
    attack: Attack | AttackName = "copy",
    rng: int | np.random.Generator = 0,
    executor: Executor | None = None,
    progress: Progress = no_progress,
) -> Iterator[np.ndarray]:
    """The estimate from the first N of `stolen`, for each N of the rising `counts`.

    Only a few photos are held at a time, so `stolen` may be a sequence that reads them on demand.
    The copy attack gets every N from one pass of running sums.
    """
    attack, counts = Attack(attack) if isinstance(attack, str) else attack, list(counts)
    if not counts or counts != sorted(counts) or not 1 <= counts[0] <= counts[-1] <= len(stolen):
        raise UsageError(f"Cannot take {counts} of {len(stolen)} stolen photos. Give rising counts from 1.")
    run = map if executor is None else executor.map
    generator = np.random.default_rng(rng)
    shape = np.shape(stolen[0])[:2]
    edges = _edges(shape, attack.block or ((32,) if attack.name == "dispersed" else (16,)), generator)
    if attack.name == "low-variance":
        jobs = ((stolen[a:b], edges) for a, b in _chunks(0, counts[-1]))
        roughness = np.concatenate(list(run(_roughness, jobs)))
    parts, sums, done = strips(*shape), FingerprintSums(), 0
    for count in counts:
        chosen = None
        if attack.name != "copy":
            ranking = roughness[:count] if attack.name == "low-variance" else None
            chosen = _choose(attack, count, edges, ranking, generator)
        for number, strip in enumerate(parts):
            if chosen is not None or len(parts) > 1:
                sums, done = FingerprintSums(), 0
            chunks = _chunks(done, count)
            work = [(stolen[a:b], edges, None if chosen is None else chosen[a:b], strip) for a, b in chunks]
            for (_, done), terms in zip(chunks, run(_summed_terms, work), strict=True):
                sums.add(terms)
                progress(
                    "Estimating the forger's fingerprint", number * count + done, len(parts) * counts[-1]
                )
            if number == 0:
                whole = np.empty((len(sums.terms[0]), *shape), np.float32)
            whole[:, strip.rows] = sums.raw()[:, strip.inner]
        yield whole


def _chunks(start: int, stop: int) -> list[tuple[int, int]]:
    return [(first, min(first + _CHUNK, stop)) for first in range(start, stop, _CHUNK)]


def _edges(shape: tuple[int, ...], sides: tuple[int, ...], rng: np.random.Generator) -> Edges:
    """Where the rows and the columns of blocks begin, and where the last ones end."""
    rows, columns = (
        np.unique(np.append(0, np.cumsum(rng.choice(sides, length // min(sides) + 1))).clip(max=length))
        for length in shape
    )
    return rows, columns


def _check_size(pixels: np.ndarray, edges: Edges) -> None:
    (height, width), (rows, columns) = np.shape(pixels)[:2], edges
    if (height, width) != (rows[-1], columns[-1]):
        raise UsageError(
            f"A stolen photo is {width}×{height} and the first is {columns[-1]}×{rows[-1]}. "
            "Give photos of one size."
        )


def _roughness(job: tuple[Sequence[np.ndarray], Edges]) -> np.ndarray:
    """Each photo's variance in each block; too dark or too bright a block ranks after all others."""
    photos, (rows, columns) = job
    area = np.outer(np.diff(rows), np.diff(columns))
    result, parts = [], strips(rows[-1], columns[-1])
    for pixels in photos:
        _check_size(pixels, (rows, columns))
        mean, square = (
            np.add.reduceat(np.concatenate(sums), rows[:-1]) / area
            for sums in zip(*(_row_sums(pixels[strip.rows], columns) for strip in parts), strict=True)
        )
        outside = np.maximum(USABLE_LUMINANCE[0] - mean, mean - USABLE_LUMINANCE[1])
        result.append(np.where(outside > 0, 255**2 + outside, square - mean * mean))
    return np.array(result, np.float32)


def _row_sums(pixels: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
    """Those of the luminance and of its square, over each row's part in each block."""
    plane = pixel_luminance(pixels).astype(np.float64)
    return [np.add.reduceat(values, columns[:-1], axis=1) for values in (plane, plane * plane)]


def _choose(
    attack: Attack, count: int, edges: Edges, roughness: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """Which photo each block uses: bool, photos × block rows × block columns."""
    subset = min(attack.subset or (count + 1) // 2, attack.shortlist or count, count)
    shape = (count, len(edges[0]) - 1, len(edges[1]) - 1)
    lots = rng.random(shape, np.float32)
    if roughness is not None:
        np.put_along_axis(lots, np.argsort(roughness, 0, kind="stable")[attack.shortlist or subset :], 2, 0)
    chosen = np.zeros(shape, bool)
    np.put_along_axis(chosen, np.argpartition(lots, subset - 1, axis=0)[:subset], True, 0)
    return chosen


def _summed_terms(
    job: tuple[Sequence[np.ndarray], Edges, np.ndarray | None, Strip],
) -> tuple[np.ndarray, np.ndarray]:
    """The two sums of eq. 1 over a strip of a few photos, each counting only in the blocks that chose it."""
    photos, edges, chosen, strip = job
    sums = FingerprintSums()
    for index, pixels in enumerate(photos):
        _check_size(pixels, edges)
        mask = None if chosen is None else _pixel_mask(chosen[index], edges, strip.padded)
        sums.add_photo(Filtered.of(pixels[strip.padded]), skip_saturated=False, mask=mask)
    return sums.terms


def _pixel_mask(blocks: np.ndarray, edges: Edges, rows: slice) -> np.ndarray:
    """For some `rows`: 1 in the pixels of the chosen blocks, and 0 in the others."""
    return blocks.repeat(np.diff(edges[0]), axis=0)[rows].astype(np.float32).repeat(np.diff(edges[1]), axis=1)
