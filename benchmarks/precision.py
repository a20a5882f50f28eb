"""Does storing planes in 4 bits move a verdict? The same cases are judged with and without it.

Small regions and weak forgeries put many cases near the threshold, where a verdict moves most easily.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.bench import Bench, Row
from sensorprint import PhotoResult, attack, read_photo
from sensorprint.camera import planes
from sensorprint.camera.planes import StoredPlanes
from sensorprint.examination.steps import Examiner, Options
from sensorprint.kernels.planes import remix
from sensorprint.lab.cameras import ALONE, enroll_cast
from sensorprint.lab.sources import Cast
from sensorprint.noise import packing
from sensorprint.noise.packing import Packed, padded
from sensorprint.photos.inputs import Input
from sensorprint.report.sentences.reasons import BORDERLINE, worded
from sensorprint.roles import ROLES

PFA = 0.001
STRENGTHS = np.geomspace(0.03, 1.5, 13)
Case = dict[str, list[np.ndarray]]


@contextmanager
def _unrounded() -> Iterator[None]:
    """Wherever a packed row is read, the floats that it was made from take its place."""
    floats, rounded = {}, packing._rounded

    def remember(given: np.ndarray, steps: list[float], *mixing: Any, **more: Any) -> Packed:
        exact = remix(given.copy(), *mixing) if mixing else given
        packed = rounded(given, steps, *mixing, **more)
        rows = padded(exact.reshape(len(exact), -1) / np.where(packed.steps, packed.steps, 1)[:, None])
        for codes, row in zip(packed.rows, rows, strict=True):
            # `pack_multiples` also stores a row's negative, and zeros.
            floats.update({bytes(np.uint8(0x10) - codes): -row, b"\x88" * len(codes): 0 * row})
            floats[bytes(codes)] = row
        return packed._replace(norms=np.linalg.norm(rows.astype(float), axis=1))

    def plane(stored: StoredPlanes, file: int, row: int) -> np.ndarray:
        return floats[bytes(stored.storage.get(*stored.files[file])[row])]

    def products(probes: np.ndarray | StoredPlanes, group: StoredPlanes) -> np.ndarray:
        def stacked(stored: StoredPlanes, place: int) -> np.ndarray:
            return np.array([plane(stored, file, stored.rows[place]) for file in range(len(stored))])

        def left(place: int) -> np.ndarray:
            return stacked(probes, place) if isinstance(probes, StoredPlanes) else probes[:, place]

        return np.stack([left(place) @ stacked(group, place).T for place in range(len(group.rows))], axis=-1)

    with (
        patch.object(packing, "_rounded", remember),
        patch.object(planes, "_group_products", products),
        patch.object(StoredPlanes, "plane", lambda stored, *where: plane(stored, *where)[: stored.values]),
    ):
        yield


def _findings(case: Case, questioned: list[np.ndarray]) -> list[PhotoResult]:
    enrolled = {role: case[role] for role in ROLES}
    camera = enroll_cast(
        Cast("tile", questioned[0].shape[:2], 3, **enrolled, threshold=[], genuine=[], foreign=[])
    )
    if camera is None:
        return []
    photos = [Input("", pixels) for pixels in questioned]
    return [worded(each, camera) for each in Examiner(camera, ALONE, Options(PFA)).conclusions(photos)]


def _questioned(case: Case, foreign: list[np.ndarray]) -> list[np.ndarray]:
    """Genuine photos, foreign ones, and forgeries of rising strength from 4 and from all public photos."""
    forged = []
    for stolen in (case["public"][:4], case["public"]):
        estimate = attack.estimate(stolen)
        forged += [
            attack.plant(foreign[i % len(foreign)], estimate, alpha) for i, alpha in enumerate(STRENGTHS)
        ]
    return [*case["genuine"], *foreign[:8], *forged]


def precision(bench: Bench) -> Iterator[Row]:
    photos = {role: [read_photo(path).pixels for path in paths] for role, paths in bench.photos().items()}
    width = photos["public"][0].shape[1]

    sides, stored, exact = bench.pick((128, 256), (64,)), [], []
    tiles = [(side, left) for side in sides for left in range(0, width - side + 1, side)]
    for side, left in tiles:
        case = {role: [p[:side, left : left + side] for p in each] for role, each in photos.items()}
        # Another part of the sensor has another fingerprint, so it stands for another camera.
        other = (left + side) % (width // side * side)
        questioned = _questioned(case, [pixels[:side, other : other + side] for pixels in photos["genuine"]])
        stored += _findings(case, questioned)
        with _unrounded():
            exact += _findings(case, questioned)

    pairs = list(zip(stored, exact, strict=True))
    moved = [ours for ours, other in pairs if ours.verdict != other.verdict]
    scores = np.array([[a.pooled.score, b.pooled.score] for a, b in pairs if a.pooled and b.pooled])
    change = np.abs(np.diff(scores[(scores[:, 1] > 1.5) & (scores[:, 1] < 4.5)])).ravel()
    if np.array_equal(*scores.T):
        raise SystemExit("No score changed, so the floats were not used, and this row would prove nothing.")
    yield Row(
        f"Verdicts that 4-bit storage moves, in {len(pairs):,} hard cases of {sides[0]} to {sides[-1]} "
        f"pixels square ({bench.label})",
        f"{len(moved)}, of which {len(moved) - sum(map(_cautions, moved))} not marked borderline",
        f"float32: near the threshold, scores differ by {np.median(change):.2f}, at most {change.max():.2f}",
    )


def _cautions(finding: PhotoResult) -> bool:
    return any(reason.startswith(BORDERLINE) for reason in finding.reasons)
