"""The hand-written kernels beside a peer's and a library's, on one core."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft

import sensorprint
from benchmarks.bench import Bench, Row, against, compared, pinned, seconds, timed
from sensorprint import read_photo
from sensorprint.kernels import fourier
from sensorprint.kernels.products import row_products
from sensorprint.kernels.tiles import tile_correlations, tile_spectra
from sensorprint.noise.packing import exact_products, pack, unpack


def mosaic(paths: Sequence[Path], height: int, width: int) -> np.ndarray:
    """H×W×3 pixels made of different photos side by side."""
    photos = (read_photo(path).pixels for path in paths)
    out, top = np.empty((height, width, 3), np.uint8), 0
    while top < height:
        left = 0
        while left < width:
            tile = next(photos)[: height - top, : width - left]
            out[top : top + len(tile), left : left + tile.shape[1]] = np.atleast_3d(tile)
            left += tile.shape[1]
        top += len(tile)
    return out


# A process of its own, so that another version can run it too.
_TIMING = """
import sys, timeit, numpy as np
from sensorprint import residual
pixels = np.load(sys.argv[1])
print(min(timeit.repeat(lambda: residual(pixels), number=1, repeat=30)))
"""


def _pixels(bench: Bench) -> np.ndarray:
    return mosaic(bench.photos()["public"], *bench.pick((1024, 1024), (140, 150)))


def residual(bench: Bench) -> Iterator[Row]:
    pixels, peers = _pixels(bench), bench.peers
    what = f"A residual of {pixels.shape[1]}×{pixels.shape[0]}, one core ({bench.label})"
    with pinned(1):
        row = _in_turns(
            what, partial(sensorprint.residual, pixels), peers.extractor, partial(peers.residual, pixels)
        )
    if bench.before:
        np.save(saved := bench.scratch / "pixels.npy", pixels)
        rounds = [
            [float(each.python("-c", _TIMING, saved, cores=1).out) for each in (bench, bench.before)]
            for _ in range(3)
        ]
        ours, theirs = np.min(rounds, axis=0)
        row = replace(
            row,
            ours=f"{row.ours}; at best {seconds(ours)}",
            beside=f"{row.beside}; {against(ours, 'earlier at best', theirs)}",
        )
    yield row


def kernels(bench: Bench) -> Iterator[Row]:
    plane = sensorprint.residual(_pixels(bench))
    rows = pack(np.random.default_rng(0).standard_normal((128, plane.size // 8), np.float32)).rows
    probes, unpacked, out = unpack(rows[:32]), unpack(rows), plane.copy()
    corners = np.random.default_rng(0).integers(0, np.subtract(plane.shape[::-1], 88), (256, 2))
    with pinned(1):
        yield _in_turns(
            f"A Fourier transform of {plane.shape[1]}×{plane.shape[0]} and back, one core",
            lambda: fourier.inverse(fourier.forward(plane), out),
            "SciPy",
            lambda: fft.irfft2(fft.rfft2(plane), plane.shape),
        )
        tiles = partial(tile_spectra, plane, corners, (88, 88), (90, 90))
        known, windows = tiles(), np.stack([plane[y : y + 88, x : x + 88] for x, y in corners])
        yield _in_turns(
            f"The correlations of {len(corners)} tiles at every half pixel, one core",
            lambda: tile_correlations(tiles(), known, len(corners), 49),
            "SciPy",
            partial(_tile_correlations, windows, fft.rfft2(windows, (90, 90)).conj()),
        )
        yield _in_turns(
            "Exact products of 32 planes with 128, one core",
            partial(row_products, probes, rows),
            "BLAS",
            partial(exact_products, probes, unpacked),
        )


def _tile_correlations(windows: np.ndarray, known: np.ndarray) -> np.ndarray:
    padded = np.zeros((len(windows), 180, 46), np.complex64)
    padded[:, :45], padded[:, -45:] = np.split(fft.rfft2(windows, (90, 90)) * known, 2, axis=1)
    return fft.irfft(fft.ifft(padded, axis=1, overwrite_x=True)[:, :49], 180)[..., :49]


def _in_turns(what: str, ours: Callable[[], object], name: str, theirs: Callable[[], object]) -> Row:
    """The two take turns, so that a slow spell of the machine falls on both."""
    own, other = np.median([(timed(ours, 5), timed(theirs)) for _ in range(7)], axis=0)
    return compared(what, own, name, other)
