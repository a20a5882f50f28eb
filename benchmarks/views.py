"""What cropped and resized photos cost: a new view, a further photo in it, and a search that fails."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench, Row, Run, against, compared, enrolled_photos, gigabytes, seconds
from benchmarks.reliability.copies.edits import Edit
from sensorprint import SimulatedCamera
from sensorprint.photos import read_photo, write_photo
from sensorprint.store.cache import VARIABLE

FURTHER, FOREIGN = 15, 4
EDITS = {"resized to 0.8": Edit(0.8), "cropped and resized": Edit(0.8, kept=0.84)}


def _saved(folder: Path, photos: Iterable[np.ndarray]) -> list[Path]:
    for number, pixels in enumerate(photos):
        write_photo(folder / f"{number:02}.jpg", pixels, quality=90)
    return sorted(folder.iterdir())


def _further(examine: Callable[..., Run], photos: list[Path], runs: list[Run]) -> float:
    """The processor time of each photo after the first."""
    one, every = examine(photos[0]), examine(*photos)
    runs += [one, every]
    return (every.processor - one.processor) / (len(photos) - 1)


def views(bench: Bench) -> Iterator[Row]:
    roles, runs, scratch = bench.photos(), list[Run](), bench.scratch / "views"
    genuine = roles["genuine"][: FURTHER + 1]
    roles["public"] = roles["public"] + roles["genuine"][FURTHER + 1 :][:10]
    height, width = shape = read_photo(genuine[0]).pixels.shape[:2]
    foreign = _saved(scratch / "foreign", map(SimulatedCamera(shape, seed=2).photo, range(FOREIGN)))
    with bench.enrolled(roles) as (camera, enrolment):
        examine = partial(bench.run, "examine", camera, "--json", **{VARIABLE: str(scratch / "cache")})
        # This compiles what is needed.
        examine(foreign[0])
        plain, failed = _further(examine, genuine, runs), _further(examine, foreign, runs)
        what = f"camera of {len(enrolled_photos(roles))} photos of {width}×{height} ({bench.label})"
        yield compared(f"A failed search, {what}, processor time", failed, "an unedited photo", plain)
        for name, edit in EDITS.items():
            edited = _saved(scratch / name, (edit(read_photo(path).pixels) for path in genuine))
            runs.append(new := examine(edited[0]))
            each, view = _further(examine, edited, runs), new.processor - runs[-2].processor
            yield Row(
                f"… {name}: a new view; a further photo in it ({runs[-1].verdicts()})",
                f"{seconds(view)}; {seconds(each)}, {gigabytes(max(run.memory for run in runs[-3:]))}",
                f"{against(view, '`enroll`', enrolment.processor)}; {against(each, 'unedited', plain)}",
            )
