"""What `match` finds among real photos with its default settings."""

import json
import sys
from collections import Counter, defaultdict
from itertools import cycle
from pathlib import Path

import numpy as np
from PIL import Image

import sensorprint
from benchmarks.casework.exhibits import HELD_OUT, made, messenger
from benchmarks.casework.sets import CAMERAS, PHONES, SIBLINGS, Sets, matches_by_hand, share, table

HELD_OUT_PHONES = ("vivo", "vivo-other", "redmi", "iphone11-other", "iphone7-live", "iphone14")
CASE = ("iphone11", "iphone11-other", "galaxy-s5-mini", "vivo", "redmi")
QUALITIES = (85, 92, 88, 90, 87)


def _copy(path: Path) -> np.ndarray:
    return made(messenger, sensorprint.read_photo(path).pixels, 75).pixels


def _answers(exhibits: list[Path] | list[np.ndarray], against: Path, **options: bool) -> list[str]:
    return [each.answer for each in sensorprint.match(exhibits, against, **options).exhibits]


def recognised(sets: Sets) -> str:
    """Every set's later photos and their messenger copies; and copies of its enrolled ones."""
    rows: list[list[object]] = []
    own, others, siblings = list[bool](), list[bool](), list[bool]()
    for name in (*PHONES, *CAMERAS):
        against, later = sets.fingerprint(name), sets.later(name, 8)
        copies, used = [*map(_copy, later)], [*map(Path, sensorprint.info(against).photos)]
        found = [
            _answers(each, against) for each in (later, copies, [*map(_copy, used[:: len(used) // 3 + 1])])
        ]
        row = [f"`{name}`", len(used), *(share([each == "match" for each in some]) for some in found[:2])]
        own += [each == "copy" for each in found[2]]
        others += [each == "copy" for each in found[0] + found[1]]
        if name in SIBLINGS:
            sibling = sets.fingerprint(SIBLINGS[name])
            siblings += [each != "none" for each in _answers(later, sibling, search=False)]
        rows.append(row)
        print(*row, file=sys.stderr)
    return _recognised(rows, own, others, siblings)


def _recognised(rows: list[list[object]], own: list[bool], others: list[bool], siblings: list[bool]) -> str:
    return (
        f"{table(['set', 'photos in the fingerprint', 'later photos matched', 'their copies'], rows)}\n\n"
        f"The answer was `copy` for {share(own)} copies of a fingerprint's own photos, and for "
        f"{share(others)} of the exhibits above. Without a search, {share(siblings)} photos matched another "
        "unit of their model."
    )


def beside_earlier(sets: Sets) -> str:
    """The same messenger copies under the earlier version, with its fingerprint of the whole frame."""
    found = {}
    for name in PHONES:
        (folder := sets.work / "earlier" / name).mkdir(parents=True, exist_ok=True)
        for path in sets.later(name, 5):
            Image.fromarray(_copy(path)).save(folder / f"{path.stem}.png", compress_level=1)
        if not (theirs := folder.with_suffix(".npz")).exists():
            sets.run_earlier("fingerprint", *sets.enrolled(name), "--crop", "full", "-o", theirs)
        results = json.loads(sets.run_earlier("match", folder, "--against", theirs, "--search", "--json"))[
            "results"
        ]
        ours = [each == "match" for each in _answers([folder], sets.fingerprint(name))]
        found[name] = ours, [each["matched"] for each in results]
    return _beside_earlier(found)


def _beside_earlier(found: dict[str, tuple[list[bool], list[bool]]]) -> str:
    ours, theirs = (share([each for pair in found.values() for each in pair[side]]) for side in (0, 1))
    differing = [
        f"`{name}` ({sum(a)} against {sum(b)})" for name, (a, b) in found.items() if sum(a) != sum(b)
    ]
    return (
        f"Of five such copies of each phone, {ours} match, and {theirs} under version 0.1.0 with "
        f"`--crop full` and `--search`. The two differ on {' and '.join(differing) or 'no phone'}."
    )


def edited(sets: Sets) -> str:
    """Screenshots, borders and straightened photos that are findable, in layouts that were held out."""
    rows, totals, qualities = list[list[object]](), defaultdict(list), cycle(QUALITIES)
    for name in HELD_OUT_PHONES:
        against, found = sensorprint.read_fingerprint(sets.fingerprint(name)), defaultdict(list)
        photos = [each for path in sets.later(name, 3) if (each := sets.upright(name, path)) is not None]
        for kind, makers in HELD_OUT.items():
            exhibits = (made(maker, pixels, next(qualities)) for pixels in photos for maker in makers)
            if fair := [each.pixels for each in exhibits if matches_by_hand(*each, against)]:
                found[kind] = [each == "match" for each in _answers(fair, against)]
                totals[kind] += found[kind]
        rows.append([f"`{name}`", *(share(found[kind]) for kind in HELD_OUT)])
    return table(["phone", *HELD_OUT], [*rows, ["all", *(share(totals[kind]) for kind in HELD_OUT)]])


def case_exhibits(
    sets: Sets, phones: tuple[str, ...], folder: Path, each: int = 2
) -> dict[Path, tuple[str, str | None, bool]]:
    """Mixed exhibits as files: each one's kind, its camera, and whether that can be told by hand."""
    folder.mkdir(parents=True, exist_ok=True)
    truth: dict[Path, tuple[str, str | None, bool]] = {}

    def keep(pixels: np.ndarray, *facts: object) -> None:
        Image.fromarray(pixels).save(path := folder / f"{len(truth):02}.png", compress_level=1)
        truth[path] = facts

    screens = cycle(HELD_OUT["screenshot"])
    for name in phones:
        fingerprint, later = sensorprint.read_fingerprint(sets.fingerprint(name)), sets.later(name, 3 * each)
        for path, maker in zip(later, cycle((None, messenger, next(screens)))):
            upright = sets.upright(name, path)
            if maker is None:
                truth[path] = "original", name, upright is not None
                continue
            exhibit = made(
                maker,
                sensorprint.read_photo(path).pixels if upright is None else upright,
                75 if maker is messenger else 90,
            )
            kind = "messenger copy" if maker is messenger else "screenshot"
            keep(exhibit.pixels, kind, name, matches_by_hand(*exhibit, fingerprint))
        keep(_copy(Path(fingerprint.sources[1].path)), "copy of an enrolled photo", name, True)
    for number, name in enumerate(("iphone7-live", "pixel6a", "canon-xsi", "coolpix", "iphonese2")):
        (path,) = sets.later(name, 1)
        if number % 2:
            truth[path] = "stranger", None, False
        else:
            keep(_copy(path), "stranger", None, False)
    return truth


def case(sets: Sets) -> str:
    """Five phones, two of them of one model, and their mixed exhibits in one call."""
    truth, counts = case_exhibits(sets, CASE, sets.work / "case"), defaultdict(Counter)
    for exhibit in sensorprint.match(list(truth), [*map(sets.fingerprint, CASE)]).exhibits:
        kind, camera, fair = truth[Path(exhibit.path)]
        named, right = (
            {Path(each).stem for each in exhibit.cameras},
            "copy" if "enrolled" in kind else "match",
        )
        found = exhibit.answer == right and named == {camera}
        counts[kind].update(
            {
                "exhibits": 1,
                "findable": fair,
                "of those, found": fair and found,
                "found besides": found and not fair,
                "wrong camera": bool(named - {camera}),
                "`error`": exhibit.answer == "error",
            }
        )
    columns = list(counts["stranger"])
    return table(
        ["kind", *columns], [[kind, *(int(row[each]) for each in columns)] for kind, row in counts.items()]
    )
