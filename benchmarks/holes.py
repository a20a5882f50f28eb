"""Holes in real JPEGs are found, and whole files pass: `python -m benchmarks.holes FOLDER...`.

Each subfolder of a FOLDER is one camera. Every photo is read as it is. Then JPEGs that are drawn at random
have 4 KiB of their scan zeroed or cut out, at a random place.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

from sensorprint import read_photo
from sensorprint.errors import PhotoError
from sensorprint.photos import find_photos
from sensorprint.photos.formats.jpeg import check_gaps
from sensorprint.photos.formats.jpeg_header import read_header

HOLE = 4096


def read_whole(paths: tuple[Path, ...], counts: Counter) -> dict[Path, tuple[str, ...]]:
    """The notes of each JPEG. Refusals and notes are printed."""
    jpegs = {}
    for path in paths:
        counts["photos"] += 1
        start = time.process_time()
        try:
            photo = read_photo(path)
        except PhotoError as error:
            counts["whole but refused"] += 1
            print(error)
            continue
        if photo.format == "JPEG":
            counts["reading"] += time.process_time() - start
            jpegs[path] = photo.notes
            header = read_header(data := path.read_bytes())
            start = time.process_time()
            counts["whole but doubted"] += bool(check_gaps(data, header))
            counts["checking"] += time.process_time() - start
    return jpegs


def try_holes(jpegs: dict[Path, tuple[str, ...]], trials: int, scratch: Path, counts: Counter) -> None:
    rng = np.random.default_rng(0)
    for path in rng.choice(list(jpegs), trials):
        data = path.read_bytes()
        start = read_header(data).scan_start
        end = data.index(b"\xff\xd9", start)
        if end - start <= HOLE:
            continue
        at = rng.integers(start, end - HOLE)
        for damage, filling in (("zeroed", bytes(HOLE)), ("cut", b"")):
            scratch.write_bytes(data[:at] + filling + data[at + HOLE :])
            counts[damage] += 1
            try:
                counts[f"{damage} found"] += read_photo(scratch).notes != jpegs[path]
            except PhotoError:
                counts[f"{damage} found"] += 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--trials", type=int, default=20, help="places for each camera")
    options = parser.parse_args()
    columns = (
        "photos",
        "whole but refused",
        "whole but doubted",
        "zeroed",
        "zeroed found",
        "cut",
        "cut found",
    )
    print("camera", *columns, sep="\t")
    total = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for camera in (sub for folder in options.folders for sub in sorted(folder.iterdir()) if sub.is_dir()):
            counts = Counter()
            if jpegs := read_whole(find_photos(camera).photos, counts):
                try_holes(jpegs, options.trials, Path(scratch, "holed.jpg"), counts)
            print(camera.name, *(counts[column] for column in columns), sep="\t", flush=True)
            total.update(counts)
    print("all", *(total[column] for column in columns), sep="\t")
    print(f"The check for holes took {total['checking'] / total['reading']:.2%} of the time to read a JPEG.")
    missed = any(total[f"{damage} found"] < 0.99 * total[damage] for damage in ("zeroed", "cut"))
    return int(missed or total["whole but refused"] + total["whole but doubted"] > 0)


if __name__ == "__main__":
    sys.exit(main())
