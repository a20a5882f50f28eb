"""What cropped and resized photos cost: a new view, a further photo in it, and a search that fails."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from operator import attrgetter
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench, Row, Run, against, compared, enrolled_photos, gigabytes, seconds
from sensorprint import SimulatedCamera
from sensorprint.lab.edits import Edit
from sensorprint.photos import read_photo, write_photo
from sensorprint.store.cache import VARIABLE

FURTHER, FOREIGN = 15, 4
EDITS = {"resized to 0.8": Edit(0.8), "cropped and resized": Edit(0.8, kept=0.84)}


def _saved(folder: Path, photos: Iterable[np.ndarray]) -> list[Path]:
    for number, pixels in enumerate(photos):
        write_photo(folder / f"{number:02}.jpg", pixels, quality=90)
    return sorted(folder.iterdir())


def _further(bench: Bench, examine: Callable[..., Run], photos: list[Path]) -> tuple[float, Run, Run]:
    """The processor time of each photo after the first; and the runs of one and of all that show it."""
    pairs = [(examine(photos[0]), examine(*photos)) for _ in range(bench.rounds)]
    one, every = (
        sorted(runs, key=attrgetter("processor"))[len(runs) // 2] for runs in zip(*pairs, strict=True)
    )
    return (every.processor - one.processor) / (len(photos) - 1), one, every


def views(bench: Bench) -> Iterator[Row]:
    roles, scratch = bench.photos(), bench.scratch / "views"
    genuine = roles["genuine"][: FURTHER + 1]
    roles["public"] = roles["public"] + roles["genuine"][FURTHER + 1 :][:10]
    height, width = shape = read_photo(genuine[0]).pixels.shape[:2]
    foreign = _saved(scratch / "foreign", map(SimulatedCamera(shape, seed=2).photo, range(FOREIGN)))
    with bench.enrolled(roles) as (camera, enrolment):
        examine = partial(bench.run, "examine", camera, "--json", **{VARIABLE: str(scratch / "cache")})
        # This compiles what is needed.
        examine(foreign[0])
        plain, failed = (_further(bench, examine, photos)[0] for photos in (genuine, foreign))
        what = f"camera of {len(enrolled_photos(roles))} photos of {width}×{height} ({bench.label})"
        yield compared(f"A failed search, {what}, processor time", failed, "an unedited photo", plain)
        for name, edit in EDITS.items():
            edited = _saved(scratch / name, (edit(read_photo(path).pixels) for path in genuine))
            new = examine(edited[0])
            each, one, every = _further(bench, examine, edited)
            view = new.processor - one.processor
            yield Row(
                f"… {name}: a new view; a further photo in it ({every.verdicts()})",
                f"{seconds(view)}; {seconds(each)}, {gigabytes(max(new.memory, every.memory))}",
                f"{against(view, '`enroll`', enrolment.processor)}; {against(each, 'unedited', plain)}",
            )
