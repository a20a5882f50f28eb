"""Other cameras' pictures, in numbers.

They are tiles of real photos, each taken for a small camera's frame.
"""

from itertools import cycle, islice, product

import numpy as np
from PIL import Image

import sensorprint
from benchmarks.casework.exhibits import DESIGN, HELD_OUT, Maker
from benchmarks.casework.sets import Sets, table
from sensorprint.attack import saved
from sensorprint.errors import PhotoError
from sensorprint.runtime.executor import Threads

# No two are of one model: those share patterns, which is what `--sibling` is for.
NAMES = ("iphone11", "galaxy-s5-mini", "vivo", "redmi", "coolpix", "canon-600d", "canon-xsi", "pixel6a")
_ENROLLED, _LATER, _LONGEST = 10, 8, 640


def _tiles(sets: Sets, name: str, side: tuple[int, int], places: list[tuple[int, int]]) -> np.ndarray:
    """Places × photos × H × W × 3. The first photos are the enrolled ones."""
    photos = [*sets.enrolled(name)[:_ENROLLED], *sets.later(name, _LATER)]
    read = (sensorprint.read_photo(path).pixels for path in photos)
    return np.stack(
        [[pixels[y : y + side[1], x : x + side[0]] for x, y in places] for pixels in read], axis=1
    )


def _exhibit(maker: Maker, pixels: np.ndarray) -> np.ndarray:
    """At about the tile's own resolution, since the layouts are drawn for whole frames."""
    image = Image.fromarray(maker(Image.fromarray(pixels)).pixels)
    image.thumbnail(
        (_LONGEST * 3 // 2, _LONGEST * 3 // 2) if image.height > image.width else (_LONGEST, _LONGEST)
    )
    return saved(np.asarray(image), 88)


def _row(what: str, found: list[sensorprint.Matching]) -> list[object]:
    results = [each for matching in found for each in matching.results if each.pce is not None]
    matched, highest = (
        sum(each.matched or bool(each.copy_of) for each in results),
        max(each.pce for each in results),
    )
    return [what, f"{len(results):,}", matched, f"{highest:.0f}"]


_HEADER = ["foreign pairs", "count", "matched or `copy`", "highest PCE"]


def searched(sets: Sets) -> str:
    """A thousand edited exhibits. For half of them, the fingerprint's photos had the very same layout."""
    tiles = {name: _tiles(sets, name, (512, 384), [(1200, 700)])[0] for name in NAMES}
    makers = [maker for layouts in (DESIGN, HELD_OUT) for some in layouts.values() for maker in some]
    found: dict[bool, list[sensorprint.Matching]] = {False: [], True: []}
    for maker, name in zip(makers, cycle(NAMES)):
        others = [each for other in NAMES if other != name for each in tiles[other][_ENROLLED:]]
        own = list(tiles[name][:_ENROLLED])
        pictures = list(Threads().map(lambda each, maker=maker: _exhibit(maker, each), own + others))
        for shared, photos in enumerate((own, pictures[:_ENROLLED])):
            if against := _fingerprint(photos):
                found[bool(shared)].append(sensorprint.match(pictures[_ENROLLED + shared :: 2], against))
    rows = [
        _row("edited, against plain photos", found[False]),
        _row("edited, against photos in their layout", found[True]),
    ]
    refused = 2 * len(makers) - sum(map(len, found.values()))
    note = f"`fingerprint` refused {refused} of {2 * len(makers)} sets of photos for their overlay."
    return f"{table(_HEADER, rows)}\n\n{note}"


def pairs(sets: Sets) -> str:
    """Whole frames of 160×128 without a search: real tiles, and simulated cameras."""
    places = list(product(range(400, 1700, 320), range(400, 1700, 256)))[:12]
    tiles, found = {name: _tiles(sets, name, (160, 128), places) for name in NAMES}, []
    own = {
        name: list(filter(None, (_fingerprint(list(each[:_ENROLLED])) for each in tiles[name])))
        for name in NAMES
    }
    for name in NAMES:
        exhibits = [each for place in tiles[name] for each in place[_ENROLLED:]]
        against = [each for other in NAMES if other != name for each in own[other]]
        found.append(sensorprint.match(exhibits, against, search=False))
    cameras = [sensorprint.SimulatedCamera((128, 160), seed=seed) for seed in range(140)]
    against = [sensorprint.fingerprint([each.flat(n) for n in range(5)]) for each in cameras[:100]]
    exhibits = list(islice((each.photo(n) for n in range(11) for each in cameras[100:]), 420))
    simulated = sensorprint.match(exhibits, against, search=False)
    return table(_HEADER, [_row("real tiles", found), _row("simulated", [simulated])])


def _fingerprint(photos: list[np.ndarray]) -> sensorprint.Fingerprint | None:
    try:
        return sensorprint.fingerprint(photos).fingerprint
    except PhotoError:
        # They are blank, or all overlay.
        return None
