"""Restore from their originals the stored photos that damage has hit."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from sensorprint.camera.camera import Camera
from sensorprint.camera.enrolling import preparing
from sensorprint.camera.enrolling.planning import Changes
from sensorprint.photos import Problem
from sensorprint.runtime.executor import Work
from sensorprint.store.holding import Holding
from sensorprint.store.index import Entry
from sensorprint.store.shelf import Blob, DamageError


def repaired(
    camera: Camera, shelf: Holding, changes: Changes, damaged: Collection[Blob], work: Work
) -> dict[str, Entry]:
    """The photos that stay and have a `damaged` array, by SHA-256, without their planes and sketches.

    One whose pixels or thumbnail are damaged is stored again, and so must have been given again.
    """

    def is_hit(entry: Entry) -> bool:
        return any(blob in damaged for blob in entry.arrays.values())

    photos = {sha256: entry.undescribed() for sha256, entry in changes.staying.items() if is_hit(entry)}
    lost = [entry for entry in photos.values() if is_hit(entry)]
    if lacking := [entry.path for entry in lost if entry.sha256 not in changes.given_again]:
        raise DamageError(
            f"The camera {camera.name} is damaged: it has lost the stored picture of "
            f"{', '.join(lacking[:5])}{' and others' if lacking[5:] else ''}, so nothing was changed. "
            "Give the originals again in their roles, with --repair, or take them out with --withdraw."
        )
    jobs = [(changes.given_again[entry.sha256], entry.placement) for entry in lost]
    job = partial(preparing.store, shelf, camera.geometry)
    for stored, entry in zip(work.map("Repairing", job, jobs), lost, strict=True):
        if isinstance(stored, Problem):
            raise DamageError(f"The camera {camera.name} could not be repaired. {stored.message}")
        photos[entry.sha256] = replace(stored, path=entry.path, kept=entry.kept)
    return photos
