"""How often `match --search` finds a camera's fingerprint in edited photos, and in other cameras' photos.

    python benchmarks/search.py REFERENCE GENUINE [--foreign FOLDER]

Each edit is made with a Lanczos filter and saved as JPEG. A genuine photo counts as found only if it
matches at the right scale (within 0.3%) and offset (within 2 pixels).
"""

import argparse
import io
import time
from pathlib import Path

import numpy as np
from PIL import Image

from sensorprint import fingerprint, match, read_photo
from sensorprint.photos import find_photos

# The share of each side that is kept, the scale, and whether the kept part is centred or lies anywhere.
EDITS = {
    "half-size crop": (0.5, 1.0, False),
    **{f"scale {scale}": (1.0, scale, True) for scale in (0.9, 0.8, 0.7, 0.6, 0.5)},
    "zoom 1.3": (1 / 1.3, 1.3, True),
    "zoom 2": (0.5, 2.0, True),
    "crop to 80%, scale 0.7": (0.8, 0.7, False),
    "scale 0.3": (1.0, 0.3, True),
}


def edited(path: Path, name: str, quality: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The photo after an edit, and the true offset."""
    share, scale, centred = EDITS[name]
    image = Image.fromarray(read_photo(path).pixels)
    kept = np.array(image.size) * share
    spare = image.size - kept
    offset = spare / 2 if centred else np.floor(rng.random(2) * spare)
    size = tuple(np.rint(kept * scale).astype(int))
    buffer = io.BytesIO()
    image.resize(size, Image.Resampling.LANCZOS, (*offset, *(offset + kept))).save(
        buffer, "JPEG", quality=quality
    )
    return np.asarray(Image.open(buffer)), offset


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("genuine", type=Path)
    parser.add_argument("--foreign", type=Path, help="photos of another camera; each gets two of the edits")
    parser.add_argument("--quality", type=int, default=90)
    options = parser.parse_args()
    against = fingerprint(options.reference)
    rng = np.random.default_rng(0)

    genuine = find_photos(options.genuine).photos
    for name, (_, scale, _) in EDITS.items():
        found, misplaced, seconds = 0, 0, []
        for path in genuine:
            pixels, offset = edited(path, name, options.quality, rng)
            start = time.process_time()
            (result,) = match(pixels, against, search=True).results
            seconds.append(time.process_time() - start)
            if (
                result.scale
                and abs(result.scale / scale - 1) < 0.003
                and abs(offset - result.offset).max() < 2
            ):
                found += 1
            elif result.matched:
                misplaced += 1
        median = np.median(seconds)
        print(f"{name}: {found} of {len(genuine)} found, {misplaced} misplaced, {median:.1f} s", flush=True)

    if options.foreign:
        names, results, start = list(EDITS), [], time.process_time()
        for number, path in enumerate(find_photos(options.foreign).photos * 2):
            pixels, _ = edited(path, names[number % len(names)], options.quality, rng)
            results += match(pixels, against, search=True).results
        print(
            f"foreign: {sum(result.matched for result in results)} of {len(results)} matched, "
            f"highest PCE {max(result.pce or 0 for result in results):.0f}, "
            f"mean {(time.process_time() - start) / len(results):.1f} s"
        )


if __name__ == "__main__":
    main()
