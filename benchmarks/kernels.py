"""The residual with its clean-up, on one core."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench, Row, faster, pinned, seconds, timed
from sensorprint import noise, read_photo
from sensorprint.kernels import fourier
from sensorprint.noise.wavelet import luminance_residual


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


def residual(bench: Bench) -> Iterator[Row]:
    sizes = bench.pick([(1024, 1024, 5), (1296, 1936, 3), (3000, 4000, 3)], [(140, 150, 1)])
    for height, width, rounds in sizes:
        pixels = mosaic(bench.photos()["public"], height, width)
        plane = noise.residual(pixels)
        ours, theirs, results = [], [], []
        with pinned(1):
            # The two take turns, so that a slow spell of the machine falls on both.
            for _ in range(rounds):
                ours.append(timed(partial(noise.residual, pixels), 5))
                theirs.append(timed(lambda: results.append(bench.peers.residual(pixels))))  # noqa: B023
        what = f"Residual with clean-up, {width}×{height}, one core ({bench.label})"
        row = faster(what, statistics.median(ours), bench.peers.extractor, statistics.median(theirs))
        correlation = np.corrcoef(plane.ravel(), results[0].ravel())[0, 1]
        yield replace(row, result=f"{row.result}, correlation {correlation:.6f}")
    with pinned(1):
        wavelet = timed(partial(luminance_residual, pixels), 5)
        transforms = timed(lambda: fourier.inverse(fourier.forward(plane), plane), 5)
    yield Row(
        "… of which the wavelet filter; the two Fourier transforms",
        f"{seconds(wavelet)}; {seconds(transforms)}",
    )
