"""A camera's photos as every page shows them: what its folder holds, with the examiner's wishes laid over."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from sensorprint.errors import SensorprintError, UsageError
from sensorprint.results.cameras import CameraInfo, EnrolledPhoto
from sensorprint.roles import Given
from sensorprint.store.layout import UNFINISHED
from sensorprint.web.casework.case import Case
from sensorprint.web.stored.state import Camera, Photo

_UNLISTED = Photo()


@dataclass(frozen=True)
class Tile:
    """One photo, under however many names: what the case has of it, and what the camera has `held`."""

    sha256: str
    photo: Photo
    held: EnrolledPhoto | None

    @property
    def names(self) -> list[str]:
        return self.photo.files or ([self.held.path] if self.held else [])

    @property
    def role(self) -> Given | None:
        """The one that it will have after the next enrolment."""
        if self.photo.role is None or self.photo.refusal:
            return self.held.role if self.held else None
        return None if self.photo.role == "unused" else self.photo.role

    @property
    def kept(self) -> bool:
        """Whether it will count as the camera's own, whatever its pixels show."""
        if self.photo.keep is None or self.photo.refusal:
            return bool(self.role and self.held and self.held.kept)
        return bool(self.role and self.photo.keep)

    @property
    def pending(self) -> bool:
        """Whether the next enrolment has something to do for it."""
        return (self.role, self.kept) != ((self.held.role, self.held.kept) if self.held else (None, False))

    @property
    def stray(self) -> bool:
        return bool(self.role and self.held and self.held.stray and not self.kept)

    @property
    def copy_of(self) -> str | None:
        """The photo that counts in its place."""
        return self.held.copy_of if self.held and not self.pending else None


class Album:
    """One camera of the case. `info` is None until it is enrolled, or if there is a `fault` in opening it."""

    def __init__(self, case: Case, camera: Camera) -> None:
        self.camera, self.id, self.path = camera, camera.id, camera.path
        self.info: CameraInfo | None = None
        self.fault: str | None = None
        case.hashes.forget(case.files_of([camera.path]))
        try:
            self.info = opened[0] if (opened := case.opened(camera.path)) else None
        except SensorprintError as error:
            self.fault = str(error)

    @classmethod
    def of(cls, case: Case, number: str) -> "Album":
        if (camera := case.state.cameras.get(number)) is None:
            raise UsageError("This camera is no longer in the case.")
        return cls(case, camera)

    @classmethod
    def all(cls, case: Case) -> list["Album"]:
        return [cls(case, camera) for camera in case.state.cameras.values()]

    @property
    def name(self) -> str:
        return self.camera.label or (self.info and self.info.label) or self.path

    @property
    def controls_after(self) -> str:
        wished = self.camera.controls_after
        return ((self.info and self.info.controls_after) or "") if wished is None else wished

    @property
    def testable(self) -> bool:
        """Whether exhibits can be tested for a planting of its fingerprint."""
        return bool(self.info and self.info.support.ready)

    @cached_property
    def tiles(self) -> list[Tile]:
        """The photos that were added, in that order, and then any others that the camera holds."""
        stored = (*self.info.photos, *self.info.left_out) if self.info else ()
        held, listed = (
            {each.sha256: each for each in sorted(stored, key=lambda p: p.path)},
            self.camera.photos,
        )
        keys = dict.fromkeys([*(key for key, photo in listed.items() if photo.files), *held])
        return [Tile(key, listed.get(key, _UNLISTED), held.get(key)) for key in keys]

    @cached_property
    def pending(self) -> list[Tile]:
        return [tile for tile in self.tiles if tile.pending]

    @property
    def waiting(self) -> bool:
        """Whether an enrolment has anything to do, if only to tidy up after one that was broken off."""
        if (info := self.info) is None:
            return bool(self.pending) and not self.fault
        terms = self.camera.label or info.label, self.controls_after or None
        return (
            bool(self.pending)
            or terms != (info.label, info.controls_after)
            or Path(self.path, UNFINISHED).exists()
        )

    @cached_property
    def counts(self) -> Counter[str]:
        """The photos of each role after the next enrolment. If none waits, `info` counts the same."""
        return Counter(tile.role for tile in self.tiles if tile.role and not tile.copy_of)
