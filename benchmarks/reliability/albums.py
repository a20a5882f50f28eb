"""Mixed albums: all the sets grouped as one, and strays enrolled with another camera's photos."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import special
from scipy.stats.contingency import crosstab

from benchmarks.bench import evenly
from benchmarks.reliability.sets import SETS, files_of
from benchmarks.reliability.tables import table
from sensorprint import SimulatedCamera, enroll, examine, fingerprint, forge, group, match
from sensorprint.lab.records import Arrays

# It may be one unit with `vivo`, so neither a group with that nor one without is wrong.
UNCOUNTED = "vivo-other"
OWN, OTHER = "iphone11", "iphone11-other"
STRAY_COUNTS = (1, 2, 10)
SIMULATED_CAMERAS, SIMULATED_PHOTOS = 10, (20, 80, 400)


def grouped(sets: Path) -> Arrays:
    """Each photo's "set" and "group", which is 0 if it stands alone. Neither order nor tags reach `group`."""
    photos = [(name, path) for name in SETS for path in files_of(sets, name)]
    results = group([path for _, path in photos]).results
    return {"set": np.array([name for name, _ in photos]), "group": np.array([r.group or 0 for r in results])}


def adjusted_rand(truth: np.ndarray, groups: np.ndarray) -> float:
    """Hubert and Arabie's index. A photo of group 0 is a group of its own."""
    counts = crosstab(truth, np.where(groups > 0, groups, -np.arange(len(groups)))).count
    both, rows, columns = (special.comb(each, 2).sum() for each in (counts, counts.sum(1), counts.sum(0)))
    chance = rows * columns / special.comb(len(truth), 2)
    return float((both - chance) / ((rows + columns) / 2 - chance))


def groups_table(found: Arrays, blank: list[str]) -> str:
    """A row for each set, and the totals. The sets that are `blank` have no fingerprint."""
    names, groups = found["set"], found["group"]
    rows, largest = [], {}
    for name in SETS:
        own = groups[names == name]
        numbers, sizes = np.unique(own[own > 0], return_counts=True)
        mixed = ", ".join(f"`{other}`" for other in sorted(set(names[np.isin(groups, numbers)]) - {name}))
        largest[name] = sizes.max(initial=0)
        listed = ", ".join(map(str, sorted(sizes, reverse=True)))
        rows.append([f"`{name}`", len(own), listed or "–", np.sum(own == 0), mixed or "–"])
    counted = names != UNCOUNTED
    shown = counted & ~np.isin(names, blank)
    share = sum(largest[name] for name in set(names[shown])) / shown.sum()
    return (
        table(("set", "photos", "sizes of its groups", "alone", "grouped with"), rows)
        + f"\n\nWithout `{UNCOUNTED}`, the adjusted Rand index is "
        f"{adjusted_rand(names[counted], groups[counted]):.2f}. Over the cameras with a fingerprint it is "
        f"{adjusted_rand(names[shown], groups[shown]):.2f}, and {share:.0%} of their photos are in their "
        "camera's largest group."
    )


def among_public(sets: Path) -> Arrays:
    """For each count of another unit's photos among the public ones: the strays named, and the verdicts."""
    own, other = files_of(sets, OWN), files_of(sets, OTHER)
    public, rows = own[60::2][:40], []
    with tempfile.TemporaryDirectory(prefix="sensorprint-strays-") as scratch:
        camera, forged = Path(scratch, "camera"), Path(scratch, "forged")
        enroll(camera, reference=own[:60:2], private=own[1:60:2], public=public)
        forge(evenly(other[10:], 6), stolen=public, output=forged, camera=camera)
        for count in STRAY_COUNTS:
            named = [
                photo.path for photo in enroll(camera, public=other[:count]).camera.photos if photo.stray
            ]
            right = len(set(named) & set(map(str, other)))
            foreign, fakes = (
                [r.verdict for r in examine(camera, each, search=False).results]
                for each in (other[10::2], forged)
            )
            wrong = foreign.count("forged") + foreign.count("consistent")
            rows.append(
                [count, right, len(named) - right, wrong, len(foreign), fakes.count("forged"), len(fakes)]
            )
    return {"rows": np.array(rows)}


def among_references(sets: Path) -> Arrays:
    """15 photos and 5 of another unit: those named rightly and wrongly, and the matches of 8 more of each."""
    own, other = files_of(sets, OWN), files_of(sets, OTHER)
    made = fingerprint([*own[:30:2], *other[:5]])
    named = [len(set(map(str, some)) - set(made.used)) for some in (other[:5], own[:30:2])]
    found = [sum(r.matched for r in match(evenly(some, 8), made).results) for some in (other[5:], own[30:])]
    return {"counts": np.array([*named, *found])}


def simulated_strays() -> Arrays:
    """How many photos of clean, small simulated cameras are called strays, and how many they have."""
    (reference, private, public), named = SIMULATED_PHOTOS, []
    for seed in range(7100, 7100 + SIMULATED_CAMERAS):
        camera = SimulatedCamera((256, 256), seed=seed)
        flats, photos = [*map(camera.flat, range(reference))], [*map(camera.photo, range(private + public))]
        with tempfile.TemporaryDirectory(prefix="sensorprint-strays-") as scratch:
            made = enroll(
                Path(scratch, "camera"), reference=flats, private=photos[:private], public=photos[private:]
            )
        named += [photo.stray for photo in made.camera.photos]
    return {"counts": np.array([sum(named), len(named)])}


def strays_table(found: Arrays) -> str:
    def rows() -> Iterator[list[object]]:
        for count, right, mistaken, wrong, foreign, caught, fakes in found["rows"]:
            yield [count, right, mistaken, f"{wrong} of {foreign}", f"{caught} of {fakes}"]

    header = "strays", "named", "others named", "its photos `forged` or `consistent`", "forgeries caught"
    return table(header, rows())
