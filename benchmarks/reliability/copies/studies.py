"""What is measured on copies. Each study gives "trials"."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.bench import evenly
from benchmarks.reliability.copies.cases import enrolled, planted_small, trials
from benchmarks.reliability.sets import SETS, files_of, foreign_files
from sensorprint import SimulatedCamera, read_photo
from sensorprint.geometry.placement import size_of
from sensorprint.geometry.region import Geometry
from sensorprint.lab.edits import Edit
from sensorprint.lab.records import Arrays
from sensorprint.lab.sources import Counts, deal
from sensorprint.roles import ROLES

FILTERS = ("LANCZOS", "BICUBIC", "BILINEAR", "BOX", "NEAREST")
EDITS = {
    "cut by a column": lambda pixels: Edit(quality=92)(pixels[:, 1:]),
    "cropped to 70% of its area": Edit(kept=0.7**0.5, quality=92),
    "resized to 0.8": Edit(0.8, 92),
    "zoomed by 1%": Edit(1536 / 1521, 92, kept=1521 / 1536, place=0.5),
    "mirrored": Edit(quality=92, mirrored=True),
}
SCALES, QUALITIES = (0.75, 0.5, 0.35, 0.25), (90, 70)
PHONES, PUBLISHED_WIDTH, PUBLISHED_QUALITY = ("iphone11", "galaxy-s5-mini", "vivo"), 1600, 80
MOST = Counts(15, 16, 0, 30, 20, 0)

SMALL_TILE = (320, 224)
ALARM_COUNTS, DEALS = Counts(20, 24, 0, 40, 82, 0), {"real": 2, "simulated": 6}
# So that a small simulated photo can be placed.
STRONG = 0.04
SEED = 7003


def studies(photos: Path, sets: Path) -> dict[str, Callable[[], Arrays]]:
    """Every study, by a name that starts with its part of the page."""
    found = {"edits": partial(edits, photos), "limits": partial(limits, photos)}
    found |= {f"phones {name}": partial(phone, sets, name) for name in PHONES}
    files = sorted(_seneca(photos, *ROLES, "genuine"), key=lambda path: path.name)
    for name, some in (("real", files), ("simulated", None)):
        found |= {f"alarms {name} {number}": partial(alarms, some, number) for number in range(DEALS[name])}
    return found | {"strangers": partial(strangers, photos, sets)}


def _seneca(photos: Path, *folders: str) -> list[Path]:
    return [path for folder in folders for path in sorted((photos / "seneca" / folder).iterdir())]


def _read(files: Iterable[Path]) -> list[np.ndarray]:
    return [read_photo(path).pixels for path in files]


def _edited(edit: Callable[[np.ndarray], np.ndarray], photos: Iterable[np.ndarray]) -> list[np.ndarray]:
    return list(map(edit, photos))


def edits(photos: Path) -> Arrays:
    """seneca's forgeries and genuine photos, after each edit."""
    kinds = {kind: _read(_seneca(photos, kind)) for kind in ("forged", "genuine")}
    with enrolled(**{role: _seneca(photos, role) for role in ROLES}) as camera:
        found = [
            trials(camera, name, {kind: _edited(edit, some) for kind, some in kinds.items()})
            for name, edit in EDITS.items()
        ]
    return {"trials": np.concatenate(found)}


def limits(photos: Path) -> Arrays:
    """seneca at each scale and quality: genuine, planted and then resized, and planted from small copies."""
    reference, public, forged = (_read(_seneca(photos, name)) for name in ("reference", "public", "forged"))
    genuine, foreign = (
        _read(evenly(_seneca(photos, "genuine"), 6)),
        _read(sorted((photos / "lewis").iterdir())[:6]),
    )
    found = []
    with enrolled(**{role: _seneca(photos, role) for role in ROLES}) as camera:
        for scale, quality in product(SCALES, QUALITIES):
            edit = partial(_edited, Edit(scale, quality))
            small = planted_small(
                foreign, edit(public), _edited(Edit(scale), reference), edit(genuine), quality
            )
            kinds = {"genuine": edit(genuine), "forged": edit(forged), "forged small": small}
            found.append(trials(camera, f"{scale} {quality}", kinds))
    return {"trials": np.concatenate(found)}


def phone(sets: Path, name: str) -> Arrays:
    """The forger has only a messenger's copies. The examiner enrols the originals, or those copies."""
    files = files_of(sets, name)
    sizes = [size_of(read_photo(path).pixels) for path in files]
    frame = max(sizes, key=sizes.count)
    files = [path for path, size in zip(files, sizes, strict=True) if size == frame]
    counts = Counts(*map(min, vars(SETS[name].counts).values(), vars(MOST).values()))
    dealt = deal(len(files), counts, "time", np.random.default_rng(SEED))
    reference, private, _, public, genuine = ([files[index] for index in role] for role in dealt)

    def copies(some: list[Path], quality: int | None = PUBLISHED_QUALITY) -> list[np.ndarray]:
        return [Edit(PUBLISHED_WIDTH / max(frame), quality)(read_photo(path).pixels) for path in some]

    published, questioned = copies(public), {"genuine": copies(genuine)}
    questioned["forged"] = planted_small(
        _read(foreign_files(sets, name)),
        published,
        copies(reference, None),
        copies(private),
        PUBLISHED_QUALITY,
    )
    sibling = SETS[name].sibling
    foreign = {"foreign": copies(evenly(files_of(sets, sibling), 6))} if name == PHONES[0] and sibling else {}
    found = []
    for case, given, more in (("originals", public, foreign), ("copies", published, {})):
        with enrolled(reference=reference, private=private, public=given) as camera:
            found.append(trials(camera, f"{name} {case}", questioned | more))
    return {"trials": np.concatenate(found)}


def _drawn(rng: np.random.Generator, *, crops: float, both: bool = True) -> Edit:
    """A random edit: a crop with the probability `crops`, or else a resizing. It may be `both`."""
    kept = rng.uniform(0.75, 0.98) if rng.random() < crops else 1.0
    scale = rng.uniform(0.7, 0.95) if kept == 1 else rng.uniform(0.7, 1.3) if both else 1.0
    quality, mirrored = int(rng.integers(70, 96)), rng.random() < 0.25
    return Edit(scale, quality, kept, rng.random(), str(rng.choice(FILTERS)), mirrored)


def _tiles(
    files: list[Path], size: tuple[int, int], count: int, rng: np.random.Generator
) -> list[list[np.ndarray]]:
    """For each of `count` places in the default region, that tile of each photo of the first one's size."""
    frame = size_of(read_photo(files[0]).pixels)
    x, y, width, height = Geometry.choose(frame).region
    corners = 16 * rng.integers(0, (np.subtract((width, height), size)) // 16 + 1, (count, 2)) + (x, y)
    tiles: list[list[np.ndarray]] = [[] for _ in corners]
    for pixels in (read_photo(path).pixels for path in files):
        for each, (left, top) in zip(tiles, corners if size_of(pixels) == frame else (), strict=False):
            each.append(pixels[top : top + size[1], left : left + size[0]].copy())
    return tiles


def alarms(files: list[Path] | None, number: int) -> Arrays:
    """One deal of a camera's photos, or of a simulated one's, with four drawn edits of its genuine ones.

    With an odd `number` it has only copies as public photos, in three edits. Its genuine photos are then
    examined in one of those, in two others, and as they are.
    """
    rng = np.random.default_rng([SEED, number, files is None])
    simulated = SimulatedCamera(SMALL_TILE[::-1], seed=SEED + number, prnu=STRONG)
    photos = _read(files) if files else [*map(simulated.photo, range(sum(vars(ALARM_COUNTS).values())))]
    dealt = deal(len(photos), ALARM_COUNTS, "time" if number % 4 > 1 else "random", rng)
    reference, private, _, public, genuine = ([photos[index] for index in role] for role in dealt)
    # A crop that is also resized takes the longest search, so only the small simulated photos get that.
    draw = partial(_drawn, rng, both=not files)
    asked, case = [draw(crops=0.3) for _ in range(4)], "originals"
    if number % 2:
        published = [draw(crops=crops) for crops in (0, 0, 1)]
        public = [published[index % 3](pixels) for index, pixels in enumerate(public)]
        asked, case = [published[0], *asked[:2], Edit()], "copies"
    case = f"{'seneca (real)' if files else 'simulated'}, {case}"
    with enrolled(reference=reference, private=private, public=public) as camera:
        found = [trials(camera, case, {"genuine": _edited(edit, genuine)}) for edit in asked]
    return {"trials": np.concatenate(found)}


def strangers(photos: Path, sets: Path) -> Arrays:
    """Small tiles of other cameras, each with an edit of its own, against seneca and an iPhone 11."""
    rng, found = np.random.default_rng(SEED), []
    for name, files, others in (
        ("seneca", _seneca(photos, *ROLES), sorted((photos / "lewis").iterdir())),
        ("iphone11", files_of(sets, "iphone11"), files_of(sets, "iphone11-other")),
    ):
        # With one seed, the two units of a model are cut at the same places.
        own, foreign = (
            _tiles(some, SMALL_TILE, 4, np.random.default_rng(SEED)) for some in (evenly(files, 50), others)
        )
        for tiles, theirs in zip(own, foreign, strict=True):
            edited = [_drawn(rng, crops=0.5)(theirs[index % len(theirs)]) for index in range(125)]
            with enrolled(reference=tiles[:20], private=tiles[20:35], public=tiles[35:]) as camera:
                found.append(trials(camera, name, {"foreign": edited}))
    return {"trials": np.concatenate(found)}
