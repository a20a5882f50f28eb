"""The one place where the lab enrols and examines, with the code of `enroll` and `examine`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import msgspec
import numpy as np

from sensorprint.attack.forger import AttributionTest
from sensorprint.attribution.scores import rho_threshold
from sensorprint.camera.camera import Camera
from sensorprint.enrolment.plan import Changes, plan
from sensorprint.enrolment.steps import Builder
from sensorprint.errors import CameraError
from sensorprint.examination.steps import Examiner, Options
from sensorprint.lab.sources import Cast
from sensorprint.method import METHOD, Method
from sensorprint.photos import Photo, read_photo
from sensorprint.photos.inputs import Input, Inputs
from sensorprint.results.examinations import PhotoResult
from sensorprint.roles import ROLES, Role
from sensorprint.runtime.executor import InTurn, Work, in_shares
from sensorprint.store.folder import Folder
from sensorprint.store.index import Index
from sensorprint.store.storage import DamageError, Memory, Storage

ALONE = Work(InTurn())
"""The work of a camera that is one of many, and so is already inside a worker."""

PUBLISHED_ONLY = replace(METHOD, most_stand_ins=0)
"""The method without stand-ins, which gives L and V but no verdict."""


def enroll_cast(
    cast: Cast, folder: Path | None = None, work: Work = ALONE, *, method: Method = METHOD
) -> Camera | None:
    """Enrol a cast's photos under names like "public-3". There is no camera if every reference one is blank.

    The camera lies in memory, or in a `folder`, where an enrolment that was stopped goes on.
    """

    def inputs(role: Role) -> Inputs:
        # Enrolment reads a photo more than once, and a simulated one is drawn anew each time.
        photos = getattr(cast, role) if cast.is_large else list(getattr(cast, role))
        numbers = range(len(photos))
        return Inputs(tuple(Input(f"{role}-{n}", partial(_read, photos[n : n + 1])) for n in numbers), ())

    def changes() -> Changes:
        return plan((), {role: inputs(role) for role in ROLES}, work)

    storage = Memory() if folder is None else Folder(folder)
    if isinstance(storage, Folder):
        storage.begin()
    try:
        return _build(cast.name, storage, None, changes, work, method)
    except DamageError:
        raise
    except CameraError:
        return None


def narrowed(camera: Camera, counts: Mapping[Role, int], work: Work) -> Camera:
    """The camera after withdrawing all but the first so many photos of some roles."""
    photos = camera.index.photos
    staying = {
        each.sha256: each for each in photos if number_of(each.path) < counts.get(each.role, len(photos))
    }
    if len(staying) == len(photos):
        return camera
    name = "-".join([camera.name, *map(str, counts.values())])
    return _build(name, camera.storage, camera, partial(Changes, staying), work, camera.method)


def _build(
    name: str,
    storage: Storage,
    base: Camera | None,
    changes: Callable[[], Changes],
    work: Work,
    method: Method,
) -> Camera:
    if receipt := storage.recall(name):
        return Camera(name, msgspec.convert(receipt["index"], Index), storage, method)
    work = work if isinstance(storage, Folder) else work.local
    camera = Builder(name, storage, base, changes(), method, work).build("full")
    storage.note(
        name, {label: blob for blob, label in camera.index.blobs()}, index=msgspec.to_builtins(camera.index)
    )
    return camera


def _read(one: Sequence[np.ndarray]) -> Photo:
    return read_photo(one[0])


def examiner(camera: Camera, pfa: float) -> Callable[[Sequence[Input]], Iterator[PhotoResult]]:
    """A function that examines a batch of photos in this thread, without a search and without sentences."""
    conclusions = Examiner(camera, ALONE, Options(pfa)).conclusions
    return lambda photos: (each.result for each in conclusions(photos))


def batch_size(camera: Camera) -> int:
    """How many of this camera's photos a worker holds at a time: 256 MiB of them, and from 1 to 256."""
    return int(np.clip(2**28 // (camera.index.channels * camera.fingerprint.values.size), 1, 256))


def number_of(name: str) -> int:
    """An enrolled photo's position in its role of the cast."""
    return int(name.rpartition("-")[2])


def enrolled(camera: Camera) -> tuple[np.ndarray, np.ndarray]:
    """The role of each photo in a result's `triangle`, and its position in that role of the cast."""
    photos = camera.index.counted
    return np.array([each.role for each in photos]), np.array([number_of(each.path) for each in photos])


def attribution_test(camera: Camera, cast: Cast, work: Work = ALONE) -> AttributionTest:
    """What the forger must pass. The threshold on ρ comes from the cast's photos for it, if it has any."""
    test = AttributionTest(camera.fingerprint.values, camera.support.rho_threshold, method=camera.method)
    if not len(cast.threshold):
        return test
    return replace(test, threshold=rho_threshold(rhos(test, cast.threshold, work), camera.method))


def rhos(test: AttributionTest, photos: Sequence[np.ndarray], work: Work) -> np.ndarray:
    """The correlation ρ of each photo with the test's fingerprint."""
    shares = in_shares(photos, 16)
    return np.array([rho for share in work.executor.map(partial(_rhos, test), shares) for rho in share])


def _rhos(test: AttributionTest, photos: Sequence[np.ndarray]) -> list[float]:
    return [test.rho(pixels) for pixels in photos]
