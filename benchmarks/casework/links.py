"""Links between exhibits: among forgeries from photos that are not enrolled, and among genuine photos."""

import math
from itertools import combinations

import numpy as np

import sensorprint
from benchmarks.casework.albums import SIZES, enrolled
from benchmarks.casework.sets import Sets, share, table, written
from sensorprint.attack import saved

BATCH = 1000


def _pairs(results: tuple[sensorprint.PhotoResult, ...]) -> int:
    return sum(len(each.linked) for each in results) // 2


def linked(sets: Sets) -> str:
    """Two threes of forgeries for each count of stolen photos, among up to 30 genuine exhibits."""
    rows = list[list[object]]()
    for name, size in SIZES.items():
        photos = sets.centres(name, size)
        order = np.random.default_rng(0).permutation(len(photos))
        count = min(16, len(photos) // 3)
        taken, others = [photos[n] for n in order[:count]], [photos[n] for n in sorted(order[count:])]
        kept = set(np.linspace(0, len(others) - 1, max(len(others) - 30, 18)).round().astype(int).tolist())
        genuine = [each for n, each in enumerate(others) if n not in kept]
        with enrolled(sets, [others[n] for n in sorted(kept)], []) as album:
            row: list[object] = [
                f"`{name}`",
                f"{np.median(sensorprint.info(album.path).support.genuine_pce):.0f}",
            ]
            for stolen in (taken[:4], taken):
                found = []
                for canvases in (np.s_[:3], np.s_[3:]):
                    forged = album.forged(stolen, canvases)
                    results = album.examine([written(sets.work / "forged", forged), *genuine])[: len(forged)]
                    found += [first.path in second.linked for first, second in combinations(results, 2)]
                row.append(share(found) + (f" ({count} stolen)" if 4 < len(stolen) < 16 else ""))
            for quality in (None, 75):
                results = album.examine([saved(each, quality) for each in genuine])
                matched = sum(bool(each.attribution and each.attribution.matched) for each in results)
                row.append(f"{_pairs(results)} of {math.comb(matched, 2)}")
        rows.append(row)
    return table(
        [
            "camera",
            "median PCE",
            "forged pairs, 4 stolen",
            "16 stolen",
            "genuine pairs",
            "the same at JPEG 75",
        ],
        rows,
    )


def unlinked(sets: Sets) -> str:
    """Batches of a thousand genuine photos, which only the simulator has."""
    pairs = links = 0
    for seed, quality in ((1, None), (2, 90), (3, 95)):
        camera = sensorprint.SimulatedCamera((256, 384), seed=seed, quality=quality, prnu=0.02)
        photos = [camera.photo(n) for n in range(BATCH + 100)]
        with enrolled(sets, [each for n, each in enumerate(photos) if n % 110 < 10], []) as album:
            results = album.examine([each for n, each in enumerate(photos) if n % 110 >= 10])
        matched = sum(bool(each.attribution and each.attribution.matched) for each in results)
        pairs, links = pairs + math.comb(matched, 2), links + _pairs(results)
    return _unlinked(pairs, links)


def _unlinked(pairs: int, links: int) -> str:
    return (
        f"In three simulated batches of {BATCH:,} genuine exhibits, lossless and as JPEG 90 and 95, {links} "
        f"of {pairs:,} matching pairs were linked."
    )
