"""A cast's photos enrolled as `enroll` does it, on a shelf of the experiment's own."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from sensorprint.attack.aim import AttributionTest
from sensorprint.attribution.scores import rho_threshold
from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling.building import Builder
from sensorprint.camera.enrolling.planning import Changes, plan
from sensorprint.detect.panel import MOST_STAND_INS
from sensorprint.errors import CameraError
from sensorprint.lab.sources import Cast
from sensorprint.photos import Photo, read_photo
from sensorprint.photos.inputs import Input, Inputs
from sensorprint.roles import ROLES, Role
from sensorprint.runtime.executor import InTurn, Work
from sensorprint.store.folder import Folder
from sensorprint.store.index import Index
from sensorprint.store.memory import Memory
from sensorprint.store.shelf import DamageError, Shelf

ALONE = Work(InTurn())
"""For a camera that is one of many, and so is already inside a worker."""

LARGE_BYTES = 2**27
"""A cast whose enrolled photos take more than this is not held in memory, unless it must be."""


def is_large(cast: Cast) -> bool:
    """Whether the cast is above `LARGE_BYTES`."""
    photos = sum(len(getattr(cast, role)) for role in ROLES)
    return photos * cast.channels * cast.shape[0] * cast.shape[1] > LARGE_BYTES


def number_of(name: str) -> int:
    """An enrolled photo's position in its role of the cast."""
    return int(name.rpartition("-")[2])


def enroll_cast(
    cast: Cast, shelf: Shelf | None = None, work: Work = ALONE, *, published_only: bool = False
) -> Camera | None:
    """The camera of a cast's photos, which are named like "public-3"; None if every reference one is blank.

    `published_only` spares the stand-ins, so that the camera gives L and V but no verdict.
    """

    def inputs(role: Role) -> Inputs:
        # Enrolment reads a photo more than once, and a simulated one is drawn anew each time.
        photos = getattr(cast, role) if is_large(cast) else list(getattr(cast, role))
        numbers = range(len(photos))
        return Inputs(tuple(Input(f"{role}-{n}", partial(_read, photos[n : n + 1])) for n in numbers), ())

    def changes() -> Changes:
        return plan((), {role: inputs(role) for role in ROLES}, work)

    try:
        return _build(cast.name, shelf or Memory(), None, changes, work, published_only)
    except DamageError:
        raise
    except CameraError:
        return None


def narrowed(camera: Camera, counts: Mapping[Role, int], work: Work, *, published_only: bool) -> Camera:
    """The camera after withdrawing all but the first so many photos of some roles."""
    photos = camera.index.photos
    staying = {
        each.sha256: each for each in photos if number_of(each.path) < counts.get(each.role, len(photos))
    }
    if len(staying) == len(photos):
        return camera
    name = "-".join([camera.name, *map(str, counts.values())])
    return _build(name, camera.shelf, camera, partial(Changes, staying), work, published_only)


def _build(
    name: str,
    shelf: Shelf,
    previous: Camera | None,
    changes: Callable[[], Changes],
    work: Work,
    published_only: bool,
) -> Camera:
    if receipt := shelf.recall(name):
        return Camera(name, Index.from_json(receipt["index"]), shelf)
    builder = Builder(name, shelf, previous, changes(), work if isinstance(shelf, Folder) else work.local)
    camera = builder.build("full", most_stand_ins=0 if published_only else MOST_STAND_INS)
    shelf.note(name, {label: blob for blob, label in camera.index.blobs()}, index=camera.index.to_json())
    return camera


def _read(one: Sequence[np.ndarray]) -> Photo:
    return read_photo(one[0])


def attribution_test(camera: Camera, cast: Cast, work: Work = ALONE) -> AttributionTest:
    """What the forger must pass. The threshold on ρ comes from the cast's photos for it, if it has any."""
    test = AttributionTest(camera.fingerprint.values, camera.rho_threshold)
    if not len(cast.threshold):
        return test
    return AttributionTest(test.fingerprint, rho_threshold(rhos(test, cast.threshold, work)))


def rhos(test: AttributionTest, photos: Sequence[np.ndarray], work: Work) -> np.ndarray:
    """ρ of each photo."""
    shares = [photos[start : start + 16] for start in range(0, len(photos), 16)]
    return np.array([rho for share in work.executor.map(partial(_rhos, test), shares) for rho in share])


def _rhos(test: AttributionTest, photos: Sequence[np.ndarray]) -> list[float]:
    return [test.rho(pixels) for pixels in photos]
