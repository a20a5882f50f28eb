"""Cameras that are enrolled from one folder: forgeries from a share of it, and false alarms."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

import sensorprint
from benchmarks.bench import evenly
from benchmarks.casework.sets import Sets, share, table
from sensorprint import attack
from sensorprint.attack.forger import AttributionTest, Forger
from sensorprint.camera.camera import open_camera
from sensorprint.method import METHOD

SIZES = {
    "seneca": (1024, 768),
    "caliterra": (1024, 768),
    "galaxy-s5-mini": (1536, 1024),
    "vivo": (1024, 768),
    "iphone11": (1536, 1024),
}
LATER, QUALITY = 10, 92


@dataclass(frozen=True)
class Album:
    """A camera at `path`, the `photos` that a forger could take from it, and another camera's `canvases`."""

    path: Path
    photos: list[np.ndarray]
    canvases: list[np.ndarray]

    def forged(self, stolen: list[np.ndarray], canvases: slice = np.s_[:]) -> list[np.ndarray]:
        """Each canvas, planted until it matches as a genuine photo would, and saved as JPEG."""
        camera = open_camera(self.path, METHOD)
        test = AttributionTest(camera.fingerprint.values, camera.support.rho_threshold, method=METHOD)
        found = Forger(aim="rho", quality=QUALITY).forge(
            self.canvases[canvases], [attack.estimate(stolen)], test
        )
        return [planted.pixels for _, _, planted in found if planted and planted.alpha > 0]

    def examine(self, photos: list[np.ndarray], pfa: float = 0.001) -> tuple[sensorprint.PhotoResult, ...]:
        return sensorprint.examine(self.path, photos, pfa=pfa, search=False).results


@contextmanager
def enrolled(sets: Sets, photos: list[np.ndarray], later: list[np.ndarray]) -> Iterator[Album]:
    """With the `later` photos as controls, if there are any."""
    canvases = evenly(sets.centres("lewis", photos[0].shape[1::-1]), 6)
    with tempfile.TemporaryDirectory(dir=sets.work) as folder:
        sensorprint.enroll(folder, photos=photos, private=later)
        yield Album(Path(folder), photos, canvases)


def _parted(photos: list[np.ndarray], every: int = 5) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The album, and the questioned photos. Both neighbours in time of each of those are in the album."""
    return [each for n, each in enumerate(photos) if n % every != 2], photos[2::every]


def thefts(sets: Sets) -> str:
    """Forgeries that are caught at 0.001, by how much of the album was stolen."""
    rows, rng = list[list[object]](), np.random.default_rng(0)
    for (name, size), controls in product(SIZES.items(), (0, LATER)):
        photos, genuine = _parted(sets.centres(name, size))
        photos, later = photos[: len(photos) - controls], photos[len(photos) - controls :]
        with enrolled(sets, photos, later) as album:
            row, named = [f"`{name}`", len(photos), controls], []
            for count in (4, *(round(len(photos) * each) for each in (1 / 10, 1 / 3, 1 / 2, 3 / 4, 1))):
                stolen = [photos[n] for n in rng.permutation(len(photos))[:count]]
                results = album.examine(album.forged(stolen))
                names = {f"array {sensorprint.read_photo(each).sha256[:12]}" for each in stolen}
                named += [one.path in names for each in results for one in each.stolen or ()]
                row.append(share([each.verdict == "forged" for each in results]))
            matching = [
                each for each in album.examine(genuine) if each.attribution and each.attribution.matched
            ]
            reach = [each.reach.stolen for each in matching if each.reach]
            cleared = share([each.verdict == "consistent" for each in matching])
            rows.append([*row, share(named), cleared, f"{np.median(reach):.0f}" if reach else "–"])
    stolen_shares = ["4 stolen", "a tenth", "a third", "half", "three quarters", "all"]
    return table(
        [
            "camera",
            "album",
            "controls",
            *stolen_shares,
            "named rightly",
            "genuine, `consistent`",
            "reach",
        ],
        rows,
    )


def alarms(sets: Sets) -> str:
    """Genuine photos of tiles of 512×512, each tile an enrolment of its own."""
    totals = {controls: Counter[object]() for controls in (0, LATER)}
    for name, (controls, counts) in product(SIZES, totals.items()):
        for corner in [*product((0, 512, 1024), (0, 512))][controls > 0 :: 2]:
            photos, genuine = _parted(sets.centres(name, (512, 512), corner), 3)
            with enrolled(sets, photos[: len(photos) - controls], photos[len(photos) - controls :]) as album:
                tested = [each for each in album.examine(genuine) if each.pooled]
            matching = [each for each in tested if each.attribution.matched]
            counts.update(tested=len(tested), matched=len(matching))
            counts.update(
                {rate: sum(each.pooled.p_value <= rate for each in tested) for rate in (0.05, 0.01, 0.001)}
            )
            counts.update(each.verdict for each in matching)
    return _alarms(totals)


def _alarms(totals: dict[int, Counter[object]]) -> str:
    keys = "tested", 0.05, 0.01, 0.001, "forged", "matched", "consistent"
    header = "tested", "p ≤ 0.05", "p ≤ 0.01", "p ≤ 0.001", "`forged`", "matched", "`consistent`"
    rows: list[list[object]] = [[later, *(counts[key] for key in keys)] for later, counts in totals.items()]
    return table(["controls", *header], rows)
