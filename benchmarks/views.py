"""What cropped and resized photos cost: a new view, a further photo in it, and a search that fails."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench, Folders, Row, Run, enrolled_photos, seconds
from benchmarks.reliability.copies.edits import Edit
from sensorprint import SimulatedCamera
from sensorprint.photos import read_photo, write_photo
from sensorprint.store.cache import VARIABLE

FURTHER, FOREIGN = 8, 3


def _saved(folder: Path, photos: Iterable[np.ndarray]) -> list[Path]:
    for number, pixels in enumerate(photos):
        write_photo(folder / f"{number:02}.jpg", pixels, quality=90)
    return sorted(folder.iterdir())


def _times(what: str, ours: float, name: str, theirs: float) -> Row:
    return Row(what, seconds(ours), f"{name} {seconds(theirs)}", f"{ours / theirs:.2g} times as long")


def _further(examine: Callable[..., Run], photos: list[Path], runs: list[Run]) -> float:
    """The processor time of each photo after the first."""
    one, every = examine(photos[0]), examine(*photos)
    runs += [one, every]
    return (every.processor - one.processor) / (len(photos) - 1)


def _measure(bench: Bench, roles: Folders, label: str, edits: dict[str, Edit]) -> Iterator[Row]:
    genuine, runs = roles["genuine"][: FURTHER + 1], list[Run]()
    height, width = shape = read_photo(genuine[0]).pixels.shape[:2]
    scratch = bench.scratch / f"views-{width}"
    foreign = _saved(scratch / "foreign", map(SimulatedCamera(shape, seed=2).photo, range(FOREIGN)))
    with bench.enrolled(roles) as (camera, enrolment):
        examine = partial(bench.run, "examine", camera, "--json", **{VARIABLE: str(scratch / "cache")})
        # These compile what is needed, and leave the fingerprint of the whole frame in the cache.
        bench.run("match", foreign[0], "--against", camera, "--search")
        first, again = examine(foreign[0]), examine(foreign[0])
        runs += [enrolment, first]
        plain, failed = _further(examine, genuine, runs), _further(examine, foreign, runs)
        what = f"Camera of {len(enrolled_photos(roles))} photos of {width}×{height} ({label}), processor time"
        yield _times(f"{what}: a failed search", failed, "an unedited photo", plain)
        if width * height > 2**23:
            wide = first.processor - again.processor
            yield _times("… the whole frame's fingerprint, once", wide, "`enroll`", enrolment.processor)
        for name, edit in edits.items():
            edited = _saved(scratch / name, (edit(read_photo(path).pixels) for path in genuine))
            runs.append(new := examine(edited[0]))
            each = _further(examine, edited, runs)
            yield _times(
                f"… a new view, {name}", new.processor - runs[-2].processor, "`enroll`", enrolment.processor
            )
            yield _times(f"… a further photo in it ({runs[-1].verdicts()})", each, "an unedited photo", plain)
        yield Row("… peak memory of any of them", f"{max(run.memory for run in runs) / 1e9:.2f} GB")


def views(bench: Bench) -> Iterator[Row]:
    roles = bench.photos()
    spare = roles["genuine"][FURTHER + 1 :][:10]
    edits = {
        "resized to 0.8": Edit(0.8),
        "cropped": Edit(kept=0.84),
        "cropped and resized": Edit(0.8, kept=0.84),
    }
    yield from _measure(bench, roles | {"public": roles["public"] + spare}, bench.label, edits)
    if not bench.quick:
        roles = bench.simulated((3000, 4000), 12, 20, 28, 12)
        yield from _measure(bench, roles, "simulated", {"resized to 0.4": Edit(0.4)})
