"""Forgeries and genuine photos that were then screenshotted or straightened."""

from collections import Counter
from functools import partial

import numpy as np
from PIL import Image

import sensorprint
from benchmarks.bench import evenly
from benchmarks.casework.exhibits import DARK, gallery, made, straightened
from benchmarks.casework.sets import Sets, table
from benchmarks.reliability.sets import SETS, files_of, foreign_files

PHONES = ("galaxy-s5-mini", "vivo")
EDITS = {"screenshot": partial(gallery, (2532, 1170), DARK), "straightened": partial(straightened, 2.0, 2048)}
STOLEN, PFA = 8, 0.001
_HEADER = ["phone", *(f"{kind}, {edit}" for edit in EDITS for kind in ("forged", "genuine"))]


def forged(sets: Sets) -> str:
    """Each phone is enrolled with its roles split by time. The forger plants from some public photos."""
    rows: list[list[object]] = []
    for name in PHONES:
        files, counts, folder = files_of(sets.root, name), SETS[name].counts, sets.work / "forging" / name
        first, second = counts.reference, counts.reference + counts.private
        later = files[second:]
        genuine = evenly(later, counts.genuine)
        public = [each for each in later if each not in genuine]
        camera = sensorprint.enroll(
            folder / "camera", reference=files[:first], private=files[first:second], public=public
        ).camera
        canvases = [sensorprint.read_photo(path).pixels for path in foreign_files(sets.root, name)[:6]]
        if not (folder / "forged").exists():
            canvases = [_filled(each, camera.frame) for each in canvases]
            sensorprint.forge(
                canvases, stolen=public[:STOLEN], output=folder / "forged", alpha=1.0, quality=95
            )
        kinds = {"forged": sorted((folder / "forged").glob("*.jpg")), "genuine": genuine}
        row: list[object] = [f"`{name}`"]
        for maker in EDITS.values():
            exhibits = [
                made(maker, sensorprint.read_photo(path).pixels, 90).pixels
                for some in kinds.values()
                for path in some
            ]
            results = iter(sensorprint.examine(folder / "camera", exhibits, pfa=PFA).results)
            for some in kinds.values():
                row.append(_said(Counter(_outcome(next(results)) for _ in some)))
        rows.append(row)
    return table(_HEADER, rows)


def _outcome(result: sensorprint.PhotoResult) -> str:
    found = result.verdict == "forged" or (result.attribution and result.attribution.matched)
    return f"`{result.verdict}`" if found else "not matched"


def _said(outcomes: Counter[str]) -> str:
    return ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())


def _filled(pixels: np.ndarray, frame: tuple[int, int]) -> np.ndarray:
    """Another camera's photo, resized to the victim's frame."""
    return np.asarray(Image.fromarray(pixels).resize(frame, Image.Resampling.BICUBIC))
