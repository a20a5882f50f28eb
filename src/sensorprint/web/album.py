"""The album: its photos sorted by camera, their roles, and the enrolment that makes those so."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from sensorprint.api.enroll import enroll
from sensorprint.api.forge import forge
from sensorprint.api.group import group
from sensorprint.errors import UsageError
from sensorprint.lab import demo
from sensorprint.report import notices
from sensorprint.report.output import check_outside_cameras
from sensorprint.results.cameras import EnrolledPhoto
from sensorprint.roles import ROLES
from sensorprint.runtime.executor import Progress
from sensorprint.web.case import Case
from sensorprint.web.hashes import stamp
from sensorprint.web.stored.state import Item


@dataclass(frozen=True)
class Tile:
    """A photo of the album, what the camera holds of it, and any earlier file of the same bytes."""

    item: Item
    enrolled: EnrolledPhoto | None
    same_as: str | None

    @property
    def role(self) -> str | None:
        """The role that the photo will have after the next enrolment."""
        if self.item.change in (None, "keep"):
            return self.enrolled.role if self.enrolled else None
        return None if self.item.change == "unused" else self.item.change

    @property
    def stray(self) -> bool:
        return self.enrolled is not None and self.enrolled.stray and self.item.change != "keep"

    @property
    def pending(self) -> bool:
        """Whether the next enrolment has something to do for it."""
        if self.enrolled is None:
            return self.role is not None
        return self.role != self.enrolled.role or (self.item.change == "keep" and not self.enrolled.kept)


def tiles(case: Case, most_bytes: float = 0) -> list[Tile]:
    """The album's photos, in order. Up to `most_bytes` of them are read anew, whatever their stamps say."""
    items = case.state.listed("album")
    case.hashes.forget((item.path for item in items), most_bytes)
    photos = camera.photos if (camera := case.camera()) else ()
    by_content, by_path = {each.sha256: each for each in photos}, {each.path: each for each in photos}
    found = []
    first: dict[str, str] = {}
    for item in (_as_it_is_now(case, each) for each in items):
        earliest = first.setdefault(item.sha256 or item.path, item.path)
        enrolled = by_content.get(item.sha256) if item.sha256 else by_path.get(item.path)
        found.append(Tile(item, enrolled, earliest if earliest != item.path else None))
    return found


def _as_it_is_now(case: Case, item: Item) -> Item:
    """A file with other bytes is another photo: it has no group yet, and is not the one that was enrolled."""
    if item.sha256 and (now := case.hashes.of(item.path)) not in (None, item.sha256):
        return replace(item, sha256=now, sensor=None, note=None)
    return item


def counts(case: Case, album: Sequence[Tile]) -> Counter[str | None]:
    """The photos of each role after the next enrolment, with those that the album lacks, but no strays."""
    photos = camera.photos if (camera := case.camera()) else ()
    roles: dict[str, str | None] = {each.sha256: each.role for each in photos if not each.stray}
    for tile in album:
        if tile.pending and not tile.stray:
            roles[tile.enrolled.sha256 if tile.enrolled else tile.item.sha256 or tile.item.path] = tile.role
    return Counter(roles.values())


def role_by_folder(path: str) -> str | None:
    """The role that the innermost of a photo's folders is named for, if any is."""
    return next((part.lower() for part in Path(path).parts[-2::-1] if part.lower() in ROLES), None)


def use_folder_names(case: Case) -> None:
    roles = {item.id: role_by_folder(item.path) for item in case.state.listed("album")}
    case.records.update({number: {"change": role} for number, role in roles.items() if role})


def sort(case: Case, progress: Progress) -> list[str]:
    """Group the whole album by sensor."""
    items = {case.bounds.file(item.path): item for item in case.state.listed("album")}
    stamps = {path: stamp(path) for path in items}
    grouping = group(list(items), thumbnails=True, progress=progress)
    changes, thumbnails = {}, {}
    for each in grouping.results:
        item = items[each.path]
        changes[item.id] = {
            "sensor": -1 if each.error else each.group or 0,
            "sha256": each.sha256 or case.hashes.of(each.path),
            "stamp": stamps[each.path],
            "note": each.error or (None if item.sensor == -1 else item.note),
        }
        thumbnails[f"thumbnail {item.id}"] = each.thumbnail
    case.records.update(changes, thumbnails)
    return [notices.grouped(grouping), *grouping.warnings]


def enrol(case: Case, progress: Progress) -> list[str]:
    """Bring the camera in line with the roles."""
    album = tiles(case)
    pending = [tile for tile in album if tile.pending]
    if not pending and case.camera() is None:
        raise UsageError("No photo has a role yet. Select photos in the album, and give them one.")

    def new(role: str) -> list[str]:
        return [
            case.bounds.file(each.item.path) for each in pending if each.role == role and not each.enrolled
        ]

    def known(change: str) -> list[str]:
        return [each.enrolled.sha256 for each in pending if each.enrolled and each.item.change == change]

    enrolment = enroll(
        case.bounds.whole(case.state.camera),
        reference=new("reference"),
        private=new("private"),
        public=new("public"),
        withdraw=known("unused"),
        move={role: known(role) for role in ROLES},
        keep=known("keep"),
        progress=progress,
    )
    notes = {each.path: each.message for each in (*enrolment.duplicates, *enrolment.problems)}
    done = {tile.item.id: tile.item.change for tile in album}
    # A role that was given meanwhile waits for the next enrolment.
    settled = [
        item for item in case.state.listed("album") if item.change and done.get(item.id) == item.change
    ]
    case.records.update({item.id: {"change": None, "note": notes.get(item.path)} for item in settled})
    return [notices.enrolled(enrolment), *notices.first_few(each.message for each in enrolment.problems)]


def open_demo(case: Case, progress: Progress) -> list[str]:
    """Simulate the demo's case, list its photos, and give them their roles."""
    root = Path(case.bounds.whole(demo.FOLDER))
    check_outside_cameras(root)
    demo.claim(root)
    demo.simulate(root, progress)
    stolen = [root / name for name in demo.STOLEN]
    forge(
        root / "to-forge", stolen=stolen, output=root / "questioned", alpha=demo.ALPHA, quality=demo.QUALITY
    )
    demo.shrink_forgery(root)
    case.add("album", [str(root / role) for role in ROLES])
    case.add("questioned", [str(root / "questioned")])
    case.records.update({}, camera=str(root / "camera"))
    use_folder_names(case)
    sort(case, progress)
    return [demo.CAUTION, "The photos have their roles. Go on to the camera, and enrol it."]
