"""The fingerprints that `match` looks for. Only a few are held in memory, and the others read when needed."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sensorprint.attribution.screening import screening_plane
from sensorprint.camera.camera import Camera, Notice
from sensorprint.errors import PhotoError
from sensorprint.examination.targets import Finder, Named, Target, as_list, load_target, names_a_fingerprint
from sensorprint.geometry.placement import Size
from sensorprint.method import Method
from sensorprint.photos.exchange import Record, read_record
from sensorprint.photos.inputs import Walk
from sensorprint.runtime.executor import InTurn, Work
from sensorprint.runtime.memory import HELD_PIXELS
from sensorprint.store.layout import is_camera

MOST_SEARCHED = 12
"""A folder with more fingerprints than this is a library, and is screened."""

_SUFFIXES = (".npz", ".npy", ".mat")


@dataclass(frozen=True, eq=False)
class Member:
    """One fingerprint to match against.

    Attributes:
        source: Its camera or the absolute path of its file; or the target itself, if it came from neither.
        record: All that is known of it without its values.
        screened: Whether it is one of a library.
        held: Its finder, if that stays in memory.
    """

    name: str
    source: Camera | Path | Target
    record: Record
    method: Method
    screened: bool = False
    siblings: tuple[Target, ...] = ()
    notices: tuple[Notice, ...] = ()
    held: Finder | None = None

    @property
    def camera(self) -> Camera | None:
        return self.source if isinstance(self.source, Camera) else None

    @property
    def frame(self) -> Size:
        return self.record.geometry.frame if self.record.geometry else self.record.size

    def target(self) -> Target:
        """Raises `PhotoError` or `CameraError` if it cannot be read."""
        if isinstance(self.source, Path):
            return replace(load_target(self.source, self.name, self.method, Work(InTurn())), name=self.name)
        # Without what it has loaded, a camera is only its index.
        return Target.of(replace(self.source)) if isinstance(self.source, Camera) else self.source

    def finder(self) -> Finder:
        """The one that is held, or a new one."""
        return self.held or Finder(self.target(), self.method, self.siblings)

    def screening_plane(self) -> np.ndarray:
        """From its own file or camera; or else from its values, as for a file of another program."""
        if self.camera:
            return self.camera.array("screening")
        if (
            isinstance(self.source, Path)
            and (plane := read_record(self.source, screening=True)[1]) is not None
        ):
            return plane
        fingerprint = self.target().fingerprint
        return screening_plane(fingerprint.values, fingerprint.geometry)


def members(
    against: Named | Iterable[Named], siblings: Sequence[Target], method: Method, work: Work
) -> list[Member]:
    """One for each camera, file, array or fingerprint, and for each of those within a folder.

    Raises:
        PhotoError, CameraError: One cannot be read, or a sibling fits none.
    """
    sources = list(_sources(as_list(against)))
    found, pixels, fitted = list[Member](), 0, set[Target]()
    for done, (name, source, screened) in enumerate(sources, 1):
        member, target = _member(name, source, screened, method, work)
        own = tuple(each for each in siblings if sorted(each.geometry.frame) == sorted(member.frame))
        member = replace(member, siblings=own)
        fitted.update(own)
        if target and not screened and (pixels := pixels + math.prod(member.frame)) <= HELD_PIXELS:
            member = replace(member, held=Finder(target, method, own))
        found.append(member)
        work.progress("Reading fingerprints", done, len(sources))
    if found and (lost := [each for each in siblings if each not in fitted]):
        # This refuses it, and says why.
        found[0].target().on_region(lost[0], method)
    return found


def _member(
    name: str, source: Named, screened: bool, method: Method, work: Work
) -> tuple[Member, Target | None]:
    """Of a library's file only the record is read."""
    path = Path(source).absolute() if isinstance(source, str | os.PathLike) else None
    if path and screened and not path.is_dir():
        return Member(name, path, read_record(name)[0], method, screened), None
    target = load_target(source, name, method, work)
    camera = target.camera and replace(target.camera)
    record = camera.record if camera else target.fingerprint.record
    return Member(name, camera or path or target, record, method, screened, notices=target.notices), target


def _sources(given: Sequence[Named]) -> Iterator[tuple[str, Named, bool]]:
    """Each fingerprint's name, its source, and whether it lies in a library. One reached twice comes once."""
    paths: dict[str, tuple[str, Named, bool]] = {}
    listed: list[tuple[str, Named, bool] | str] = []
    for position, item in enumerate(given):
        if not isinstance(item, str | os.PathLike):
            listed.append((f"fingerprint {position}", item, False))
            continue
        is_folder = Path(item).is_dir() and not is_camera(item)
        names = fingerprints_within(Path(item)) if is_folder else [os.fspath(item)]
        for name in names:
            if (real := os.path.realpath(name)) not in paths or not is_folder:
                paths[real] = name, name, len(names) > MOST_SEARCHED
            listed.append(real)
    seen: set[str] = set()
    for each in listed:
        if not isinstance(each, str):
            yield each
        elif each not in seen:
            seen.add(each)
            yield paths[each]


class _Walk(Walk):
    """Takes cameras and fingerprint files for what it seeks. A broken one is kept, so that it is reported."""

    def visit(self, path: Path, *, outright: bool) -> list[Path]:
        if path.is_dir() and not is_camera(path):
            return super().visit(path, outright=outright)
        named = path.suffix.lower() in _SUFFIXES and not path.name.startswith("._")
        if named or is_camera(path) or (not path.suffix and names_a_fingerprint(path)):
            self.photos.setdefault(os.path.realpath(path), path)
        return []


def fingerprints_within(folder: Path) -> list[str]:
    """The cameras and fingerprint files in a folder. Raises `PhotoError` if it has none or cannot be read."""
    found = _Walk().through([folder])
    if found.problems:
        raise PhotoError(found.problems[0].message)
    if not found.photos:
        raise PhotoError(
            f"{folder} is not a camera, and holds no camera or fingerprint file. If it holds a camera's "
            "photos, make a fingerprint with `sensorprint fingerprint`, or a camera with `sensorprint "
            "enroll`."
        )
    return list(map(str, found.photos))
