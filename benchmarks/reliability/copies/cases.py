"""One camera in a scratch folder, a forger who has only copies, and the table of trials."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
from PIL import Image

from benchmarks.bench import plain_fingerprint
from sensorprint import attack, enroll, examine
from sensorprint.attack.forger import AttributionTest, Forger
from sensorprint.attribution.scores import rho_threshold
from sensorprint.method import METHOD
from sensorprint.photos.inputs import Photos
from sensorprint.store.cache import VARIABLE

TRIAL = np.dtype([("case", "U48"), ("kind", "U16"), ("verdict", "U16"), ("p", "f8"), ("matched", "?")])
"""`p` is NaN where the forgery test was not run."""


@contextmanager
def enrolled(**roles: Photos) -> Iterator[Path]:
    """A camera that is deleted afterwards, with its views."""
    with tempfile.TemporaryDirectory(prefix="sensorprint-copies-") as scratch:
        enroll(Path(scratch, "camera"), **roles)
        with patch.dict(os.environ, {VARIABLE: str(Path(scratch, "cache"))}):
            yield Path(scratch, "camera")


def trials(camera: Path, case: str, photos: Mapping[str, Sequence[np.ndarray]]) -> np.ndarray:
    """A `TRIAL` for each photo of each kind."""
    kinds = [kind for kind, some in photos.items() for _ in some]
    results = examine(camera, [pixels for some in photos.values() for pixels in some]).results
    rows = [
        (
            case,
            kind,
            each.verdict,
            each.pooled.p_value if each.pooled else np.nan,
            bool(each.attribution and each.attribution.matched),
        )
        for kind, each in zip(kinds, results, strict=True)
    ]
    return np.array(rows, TRIAL)


def planted_small(
    foreign: Sequence[np.ndarray],
    stolen: Sequence[np.ndarray],
    reference: Sequence[np.ndarray],
    genuine: Sequence[np.ndarray],
    quality: int,
) -> list[np.ndarray]:
    """Forgeries from all `stolen` copies, at their size, planted until they just match.

    The `reference` photos at that size give the fingerprint, and `genuine` copies the threshold on ρ.
    """
    test = AttributionTest(plain_fingerprint(reference), None)
    test = AttributionTest(test.fingerprint, rho_threshold([test.rho(pixels) for pixels in genuine], METHOD))
    forged = Forger(aim="rho", quality=quality).forge(
        [fitted(pixels, stolen[0]) for pixels in foreign], [attack.estimate(stolen)], test
    )
    return [planted.pixels for _, _, planted in forged if planted and planted.alpha]


def fitted(pixels: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Another camera's photo at the size of `like`."""
    return np.asarray(Image.fromarray(pixels).resize(like.shape[1::-1], Image.Resampling.LANCZOS))
