"""Fingerprints as a caller names them, as cameras, files or arrays; each made ready to be found in photos."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from sensorprint.attribution.periodic import remove_periodic
from sensorprint.attribution.scores import MIN_SIDE, pce
from sensorprint.camera.camera import Camera, Notice
from sensorprint.enrolment.derived import open_current
from sensorprint.errors import PhotoError, UsageError
from sensorprint.geometry.placement import Placement, size_of
from sensorprint.geometry.region import Geometry
from sensorprint.locate.clips.search import ClipSearch
from sensorprint.locate.edits.search import EDITS, Edits, Picture, Search
from sensorprint.locate.recognition import Cuts, Location, Recogniser, locate
from sensorprint.method import Method
from sensorprint.noise.denoising import Denoised
from sensorprint.photos import Fingerprint, read_fingerprint
from sensorprint.photos.inputs import Item
from sensorprint.photos.variables import kind_of
from sensorprint.runtime.executor import Work
from sensorprint.runtime.memory import room_for
from sensorprint.store.layout import is_camera

_CONTROLS = 4


@runtime_checkable
class HasFingerprint(Protocol):
    """Anything that holds a fingerprint, such as the result of `fingerprint`."""

    @property
    def fingerprint(self) -> Fingerprint: ...


Named = Item | Fingerprint | HasFingerprint


@dataclass(frozen=True, eq=False)
class Target:
    """A fingerprint without its periodic patterns. `notices` say what was unusual in loading it."""

    name: str
    fingerprint: Fingerprint
    camera: Camera | None = None
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, camera: Camera) -> "Target":
        """The target that an enrolled camera gives."""
        return cls(camera.name, camera.fingerprint, camera, camera.notices)

    @property
    def geometry(self) -> Geometry:
        """Where the fingerprint lies. A bare array counts as a whole frame."""
        size = size_of(self.fingerprint.values)
        return self.fingerprint.geometry or Geometry(size, (0, 0, *size))

    def fits(self, sibling: "Target") -> bool:
        """Whether the two can be units of one model."""
        return sorted(self.geometry.frame) == sorted(sibling.geometry.frame)

    def recogniser(self, method: Method, siblings: Sequence["Target"] = ()) -> Recogniser:
        """Prepare the fingerprint for photos. Raises `PhotoError` for a sibling that does not fit."""
        return Recogniser(
            self.fingerprint.values,
            self.geometry,
            method,
            rho_threshold=self.camera.support.rho_threshold if self.camera else None,
            siblings={sibling.name: self.on_region(sibling, method) for sibling in siblings},
            control=self.control() if siblings else None,
        )

    def control(self) -> np.ndarray | None:
        """Residual × luminance over a few private photos, to show whether another is the camera itself."""
        if (camera := self.camera) is None:
            return None
        private = [entry for entry in camera.index.counted if entry.role == "private"][:_CONTROLS]
        photos = (Denoised.of(camera.reader.region(entry), camera.method.denoiser) for entry in private)
        terms = [photo.residual * photo.luminance for photo in photos]
        return np.sum(terms, axis=0) if terms else None

    def on_region(self, sibling: "Target", method: Method) -> np.ndarray:
        """A sibling's fingerprint on this one's region, and 0 where it does not reach."""
        (width, height), (x, y, across, down) = sibling.geometry.frame, sibling.geometry.region
        if not self.fits(sibling):
            raise PhotoError(
                f"{sibling.name}: its frame is {width}×{height}, but that of {self.name} is "
                "{}×{}, so it is no sibling. Give another unit of the same model, at the same picture size, "
                "as a camera or a .npz file.".format(*self.geometry.frame)
            )
        frame = np.zeros((height, width), np.float32)
        frame[y : y + down, x : x + across] = sibling.fingerprint.values
        # Noise gives only relative turns, so two enrolments need not agree on which way is up.
        turned = [each.cut(frame, self.geometry.region) for each in self.geometry.placements(frame)]
        shared = [pce(self.fingerprint.values, each) for each in turned]
        chosen = turned[int(np.argmax(shared))] if max(shared) >= method.pce_floor else turned[0]
        if np.count_nonzero(chosen) < MIN_SIDE**2:
            raise PhotoError(
                f"{sibling.name}: it covers next to nothing of the region of {self.name}. Make it with the "
                "same --crop."
            )
        return chosen


class Finder:
    """A target's region is tried first, since that is cheap, and then its whole frame.

    With `tentative`, see `Search`. Raises `PhotoError` for a sibling that does not fit.
    """

    def __init__(
        self, target: Target, method: Method, siblings: Sequence[Target] = (), *, tentative: bool = False
    ) -> None:
        self.target, self.method, self._tentative = target, method, tentative
        self.recogniser = target.recogniser(method, siblings)

    @cached_property
    def widest(self) -> Recogniser:
        """That of the whole frame.

        What siblings share was taken out of the region alone, so they keep to it.
        """
        camera = self.target.camera
        if camera is None or self.recogniser.siblings or camera.whole is camera.fingerprint:
            return self.recogniser
        assert camera.whole.geometry is not None
        return Recogniser(camera.whole.values, camera.whole.geometry, self.method)

    @cached_property
    def _search(self) -> Search:
        return Search(self.widest, tentative=self._tentative)

    @cached_property
    def clips(self) -> ClipSearch:
        return ClipSearch(self.widest)

    def locate(
        self,
        cuts: Cuts,
        edits: Edits | None = EDITS,
        among: Sequence[Placement] = (),
        shared: Picture | None = None,
    ) -> Location:
        """As `locate`. With no `edits` only resized frames are searched for, and with None nothing is.

        A `shared` picture of the same cuts keeps the photo's side of the search for other cameras.
        """

        def searched() -> Location:
            with room_for(cuts.pixels.shape, planes=2 if edits else 1):
                return self._search.find(shared or Picture(cuts), edits or ())

        return locate(cuts, self.recogniser, lambda: self.widest, None if edits is None else searched, among)

    def further(self, file: Picture, tried: Location) -> Location:
        """Search for every edit in a photo that was `tried` only as a whole frame."""
        with room_for(file.pixels.shape, planes=2):
            return self._search.further(file, tried)


def load_targets(
    named: Named | Iterable[Named], method: Method, work: Work, *, array_name: str
) -> list[Target]:
    """One for each camera folder, file, array or fingerprint. The last two are named by `array_name`.

    Raises:
        PhotoError, CameraError: One cannot be read.
    """
    return [
        load_target(source, array_name.format(position), method, work)
        for position, source in enumerate(as_list(named))
    ]


def as_list(named: Named | Iterable[Named]) -> list[Named]:
    """One or several as a list. An array of four dimensions is a stack."""
    single = isinstance(named, str) or (isinstance(named, np.ndarray) and named.ndim != 4)
    return list(named) if isinstance(named, Iterable) and not single else [named]  # type: ignore[list-item]


def names_a_fingerprint(item: object) -> bool:
    """Whether something that was given as a photo is a fingerprint, its file, or a camera."""
    if not isinstance(item, str | os.PathLike):
        return isinstance(item, Fingerprint | HasFingerprint)
    with suppress(OSError, ValueError):
        if Path(item).is_file():
            with Path(item).open("rb") as file:
                return kind_of(file.read(128)) is not None
    return is_camera(item)


def load_target(source: Named, name: str, method: Method, work: Work) -> Target:
    """As `load_targets`, for one. It has this `name` unless it has a path."""
    if isinstance(source, str | os.PathLike):
        if Path(source).is_dir():
            return Target.of(open_current(source, method, work))
        name, fingerprint = os.fspath(source), read_fingerprint(source)
    elif isinstance(source, np.ndarray):
        fingerprint = read_fingerprint(source)
    elif isinstance(source, Fingerprint | HasFingerprint):
        given = source if isinstance(source, Fingerprint) else source.fingerprint
        fingerprint = replace(given, values=read_fingerprint(given.values).values)
    else:
        raise UsageError(
            f"A fingerprint is given as a path, an array or a Fingerprint, not as {type(source).__name__}."
        )
    width, height = size_of(fingerprint.values)
    if min(width, height) < MIN_SIDE:
        raise PhotoError(
            f"{name}: a fingerprint of {width}×{height} is too small to match. "
            f"Use one of at least {MIN_SIDE}×{MIN_SIDE}."
        )
    values, periods = remove_periodic(fingerprint.values)
    notices = (Notice("periodic", periods),) if periods else ()
    return Target(name, replace(fingerprint, values=values), notices=notices)
