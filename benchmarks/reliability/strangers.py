"""False matches: each set's fingerprint against photos of every other, through `fingerprint` and `match`.

Frames differ in size, so both are cut to the largest centre that they share.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.bench import evenly, plain_fingerprint
from benchmarks.reliability.sets import SETS, files_of
from sensorprint import Match, fingerprint, match, read_photo
from sensorprint.geometry.placement import Size, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.lab.records import Arrays, Steps
from sensorprint.noise.correlation import cross_correlation, robust_spread
from sensorprint.noise.denoising import residual
from sensorprint.runtime.executor import InTurn

REFERENCES = 20
# Photos of a set for each other fingerprint: whole, whole against a sibling's, and in tiles.
WHOLE, SIBLING, TILED = 2, 20, 22
TILE, TILES = (288, 256), 9
# benchmarks/casework measures the search for edits.
_match = partial(match, search=False, executor=InTurn())

COMPARISON = np.dtype(
    [("photos", "U16"), ("against", "U16"), ("part", "U8"), ("pce", "f8"), ("matched", "?")]
)


def set_fingerprint(name: str, sets: Path, work: Path) -> Arrays:
    """From the set's last photos: the whole frame's "values", the count "used", and any "lattice"."""

    def compute() -> Arrays:
        made = fingerprint(files_of(sets, name)[-REFERENCES:], crop="full", executor=InTurn())
        return {
            "values": made.fingerprint.values,
            "used": np.array(len(made.used)),
            "lattice": np.array(made.periods[0] if made.periods else [], int),
        }

    return Steps(work).once(f"fingerprint-{name}", compute)


def periodic_peaks(name: str, sets: Path, work: Path) -> Arrays:
    """The "lattice" of a set's pattern; and, before and after it is taken out, the height of its peaks in the
    fingerprint's autocorrelation ("own") and in its correlation with a photo that is not in it ("photo").
    """
    made, files = set_fingerprint(name, sets, work), files_of(sets, name)

    def compute() -> Arrays:
        both = (
            plain_fingerprint(read_photo(path).pixels for path in files[-REFERENCES:]),
            made["values"],
        )
        photo = residual(read_photo(files[-REFERENCES - 1]).pixels)
        own = [_peak(each, each, made["lattice"]) for each in both]
        other = [_peak(photo, each, made["lattice"]) for each in both]
        return {"lattice": made["lattice"], "own": np.array(own), "photo": np.array(other)}

    return Steps(work).once(f"peaks-{name}", compute) if made["lattice"].size else {}


def _peak(first: np.ndarray, second: np.ndarray, lattice: np.ndarray) -> float:
    """The median correlation at shifts of one to four periods each way, in standard deviations of chance.

    Shifts along an axis are left out, since the clean-up has taken away what whole rows and columns share.
    """
    surface = cross_correlation(first, second)
    shifts = np.array(list(product(range(1, 5), repeat=len(lattice)))) @ lattice
    return float(np.median(surface[shifts[:, 1], shifts[:, 0]]) / robust_spread(surface.ravel()))


def against_others(name: str, sets: Path, work: Path) -> np.ndarray:
    """A `COMPARISON` for each try of this set's photos against another's fingerprint."""
    return Steps(work).once(f"strangers-{name}", partial(_compare, name, sets, work))["comparisons"]


def _compare(name: str, sets: Path, work: Path) -> Arrays:
    others = {other: set_fingerprint(other, sets, work)["values"] for other in SETS if other != name}
    files = files_of(sets, name)
    photos = [_landscape(read_photo(path).pixels) for path in evenly(files, min(TILED, len(files)))]
    others, rows = {other: _landscape(values) for other, values in others.items()}, []
    for turn, (other, values) in enumerate(others.items()):
        count = SIBLING if other == SETS[name].sibling else WHOLE
        size = _common([photos[0], values])
        chosen = [_centre(pixels, size) for pixels in evenly(photos[turn:] + photos[:turn], count)]
        rows += _rows(name, [other], "whole", _match(chosen, _centre(values, size)).results)
    size = _common([photos[0], *others.values()])
    for corner in _corners(size):
        tiles, prints = ([_tile(each, size, corner) for each in group] for group in (photos, others.values()))
        rows += _rows(name, list(others), "tile", _match(tiles, prints).results)
    return {"comparisons": np.array(rows, COMPARISON)}


def _rows(name: str, others: list[str], part: str, results: Sequence[Match]) -> Iterator[tuple]:
    """A blank tile is not compared, and gives no trial."""
    for index, result in enumerate(results):
        if result.pce is not None:
            yield name, others[index % len(others)], part, result.pce, result.matched


def _landscape(pixels: np.ndarray) -> np.ndarray:
    return np.rot90(pixels) if len(pixels) > pixels.shape[1] else pixels


def _common(planes: list[np.ndarray]) -> Size:
    width, height = map(min, zip(*map(size_of, planes), strict=True))
    return width, height


def _centre(pixels: np.ndarray, size: Size) -> np.ndarray:
    return Geometry.choose(size_of(pixels), size).cut(pixels)


def _corners(size: Size) -> list[tuple[int, int]]:
    """Three rows of three tiles, out to the corners, where shared patterns are strongest."""
    xs, ys = (
        np.linspace(0, (whole - side) // 16, round(TILES**0.5)).astype(int) * 16
        for whole, side in zip(size, TILE, strict=True)
    )
    return [(x, y) for y in ys for x in xs]


def _tile(pixels: np.ndarray, size: Size, corner: tuple[int, int]) -> np.ndarray:
    left, top = np.add(Geometry.choose(size_of(pixels), size).region[:2], corner)
    return np.ascontiguousarray(pixels[top : top + TILE[1], left : left + TILE[0]])
