"""Does storing residuals in 8 bits move a verdict? The same cases are judged with and without it.

Small regions and weak forgeries put many cases near the threshold, where a verdict moves most easily.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.bench import Bench, Row
from sensorprint import attack, noise, read_photo
from sensorprint.camera.reasons import BORDERLINE
from sensorprint.detect.results import Finding
from sensorprint.executor import Threads
from sensorprint.lab.cameras import enroll_cast
from sensorprint.lab.sources import Cast
from sensorprint.lab.trials import Question, run_trials
from sensorprint.noise.products import quantise
from sensorprint.roles import ROLES
from sensorprint.store import planes

PFA = 0.001
STRENGTHS = np.geomspace(0.03, 1.5, 13)
Case = dict[str, list[np.ndarray]]


def _unrounded(array: np.ndarray, limit: float) -> tuple[np.ndarray, float]:
    step = quantise(array)[1]
    return np.asarray(array / (step or 1), np.float32).clip(-limit, limit), step


def _float_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    products = np.zeros((len(a), len(b)))
    for start in range(0, a.shape[1], 8192):
        products += a[:, start : start + 8192].astype(float) @ b[:, start : start + 8192].astype(float).T
    return products


def _findings(case: Case, questioned: list[np.ndarray], stored: type) -> list[Finding]:
    enrolled = {role: case[role] for role in ROLES}
    camera = enroll_cast(
        Cast("tile", questioned[0].shape[:2], 3, **enrolled, threshold=[], genuine=[], foreign=[])
    )
    if (found := camera.photo_array(0, "planes").dtype) != stored:
        raise SystemExit(f"The planes are {found}, so this comparison would prove nothing.")
    questions = (Question("", number, pixels) for number, pixels in enumerate(questioned))
    return [trial.result for trial in run_trials(camera, questions, pfa=PFA)]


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

    def compare(tile: tuple[int, int, int], stored: type) -> list[Finding]:
        side, top, left = tile
        case = {
            role: [p[top : top + side, left : left + side] for p in each] for role, each in photos.items()
        }
        # Another part of the sensor has another fingerprint, so it stands for another camera.
        other = (left + side) % (width // side * side) if 2 * side <= width else width - side
        foreign = [pixels[top : top + side, other : other + side] for pixels in photos["genuine"]]
        return _findings(case, _questioned(case, foreign), stored)

    sides = bench.pick((128, 256, 512, 1024), (64,))
    tiles = [(side, 0, left) for side in sides for left in range(0, width - side + 1, side)]

    def findings(stored: type) -> list[Finding]:
        return [each for part in Threads(2).map(lambda tile: compare(tile, stored), tiles) for each in part]

    def in_floats(limit: float) -> list[Finding]:
        with (
            patch.multiple(noise, quantise=partial(_unrounded, limit=limit), exact_products=_float_products),
            patch.multiple(planes, PLANE_TYPE=np.float32, exact_products=_float_products),
        ):
            return findings(np.float32)

    stored = findings(np.int8)
    counts = Counter(each.verdict for each in stored).most_common()
    yield Row(
        f"Verdicts near the thresholds, {len(tiles)} regions of {sides[0]} to {sides[-1]} pixels square "
        f"({bench.label})",
        ", ".join(f"{count} {verdict}" for verdict, count in counts),
        result=f"{sum(map(_cautions, stored))} say that they are borderline",
    )
    yield _moved("… moved by rounding to 8 bits", stored, "float32, clipped alike", in_floats(127))
    yield _moved("… moved by rounding and clipping", stored, "plain float32", in_floats(np.inf))


def _cautions(finding: Finding) -> bool:
    return any(reason.startswith(BORDERLINE) for reason in finding.reasons)


def _moved(what: str, stored: list[Finding], name: str, others: list[Finding]) -> Row:
    pairs = list(zip(stored, others, strict=True))
    moved = [ours for ours, other in pairs if ours.verdict != other.verdict]
    p_values = np.array([[a.pooled.p_value, b.pooled.p_value] for a, b in pairs if a.pooled and b.pooled])
    near = p_values[(p_values[:, 1] > PFA / 100) & (p_values[:, 1] < PFA * 100)]
    change = np.abs(near[:, 0] / near[:, 1] - 1) if len(near) else np.zeros(1)
    return Row(
        what,
        f"{len(moved)} of {len(pairs):,}; {len(moved) - sum(map(_cautions, moved))} without that caution",
        name,
        f"p-values within 100 times the threshold change by {np.median(change):.0%} (median), "
        f"{change.max():.0%} at most",
    )
