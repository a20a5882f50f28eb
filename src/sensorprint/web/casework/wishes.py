"""What the examiner does to the cameras of a case. Nothing here touches a camera's folder."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from sensorprint.errors import UsageError
from sensorprint.photos.inputs import Found
from sensorprint.report.notices import first_few
from sensorprint.report.text import count
from sensorprint.roles import PRECEDENCE, ROLES
from sensorprint.runtime.executor import Progress
from sensorprint.store.layout import is_camera
from sensorprint.web.casework.album import Album, Tile
from sensorprint.web.casework.bounds import CAMERAS, STATE, listed_as
from sensorprint.web.casework.case import Case, passed_over
from sensorprint.web.stored.state import Camera, Photo, State, Wish


def new_camera(state: State, label: str) -> Camera:
    """One without photos, whose folder never held any other's."""
    while os.path.lexists(path := CAMERAS / f"camera-{(number := state.new_id())}"):
        pass
    state.cameras[number] = Camera(number, listed_as(path), label)
    return state.cameras[number]


def add_cameras(case: Case, paths: Sequence[str], by_folder: bool, progress: Progress) -> list[str]:
    """A camera for each folder. Loose files, and folders that are named for roles, make one together."""
    said, together = [], defaultdict(list)
    for path in map(Path, paths):
        if is_camera(path):
            said.append(_adopt(case, listed_as(path)))
        else:
            together[path if path.is_dir() and path.name.lower() not in ROLES else path.parent].append(
                str(path)
            )
    for folder, some in together.items():
        said += add_photos(case, None, some, by_folder, progress, folder.absolute().name)
    return said


def _adopt(case: Case, path: str) -> str:
    _check_distinct(case, case.bounds.whole(path))
    with case.records.editing() as state:
        number = state.new_id()
        state.cameras[number] = Camera(number, path)
    return f"Added the enrolled camera {path}."


def add_photos(
    case: Case, number: str | None, paths: Sequence[str], by_folder: bool, progress: Progress, label: str = ""
) -> list[str]:
    """Add them to a camera, or to a new one with this `label`. A photo that it has already keeps its role."""
    found = case.bounds.photos(paths)
    case.check_new(found.photos or paths)
    files, lost = _by_content(case, found, progress)
    if not files:
        return [f"There is no photo in {', '.join(paths[:3])}.", *lost, *passed_over(found)]
    with case.records.editing() as state:
        album = Album.of(case, number) if number else Album(case, new_camera(state, label))
        known, photos = {tile.sha256: tile for tile in album.tiles}, state.cameras[album.id].photos
        same = []
        for sha256, names in files.items():
            photo, tile = photos.setdefault(sha256, Photo()), known.get(sha256)
            # One that was taken off the list starts anew, though the camera may still hold it.
            if not tile or (photo.role == "unused" and not photo.files):
                photo.role, photo.keep = _role_of(names, paths) if by_folder else "unsorted", False
            new, photo.refusal = [name for name in names if name not in photo.files], None
            photo.files += new
            same += [
                f"{name} is the same file as {photo.files[0]}: they are one photo, with one role."
                for name in new
                if name != photo.files[0]
            ]
    added = f"Added {count(len(files.keys() - known.keys()), 'photo')} to {album.name}."
    return [added, *first_few(same), *lost, *passed_over(found)]


def _by_content(case: Case, found: Found, progress: Progress) -> tuple[dict[str, list[str]], list[str]]:
    """The names of each SHA-256, and sentences on the files that cannot be read."""
    files = defaultdict(list)
    case.hashes.forget(map(listed_as, found.photos))
    for done, path in enumerate(map(listed_as, found.photos), 1):
        files[case.hashes.of(path) or ""].append(path)
        progress("Reading files", done, len(found.photos))
    return files, first_few(f"{path} cannot be read." for path in files.pop("", ()))


def _role_of(names: Sequence[str], picked: Sequence[str]) -> Wish:
    """The role that a photo's innermost folder is named for. Folders above those `picked` say nothing."""
    roles = set()
    for path in map(Path, names):
        folders = (each for each in path.parents if any(map(each.is_relative_to, picked)))
        roles.add(next((each.name.lower() for each in folders if each.name.lower() in ROLES), None))
    return next((role for role in PRECEDENCE if role in roles), "unsorted")


def change(case: Case, album: Album, tiles: Sequence[Tile], what: str) -> None:
    """Give photos a role, "keep" or "unkeep" them, or "remove" them from the album."""
    with case.records.editing() as state:
        for tile in tiles:
            _change(state.cameras[album.id], tile, what)


def _change(camera: Camera, tile: Tile, what: str) -> None:
    photo = camera.photos.setdefault(tile.sha256, Photo())
    kept, photo.refusal = tile.kept, None
    if what in ("keep", "unkeep"):
        # To undo it the photo is withdrawn and enrolled again, so its role must outlast that.
        photo.keep, photo.role = what == "keep", photo.role or tile.role
        photo.files = tile.names if what == "unkeep" and kept else photo.files
    elif what == "remove":
        # The wish stays, since a job may be enrolling the photo at this moment.
        camera.photos[tile.sha256] = Photo(role="unused")
    else:
        # A withdrawal would take the camera's record of the vouching with it.
        photo.role, photo.keep = cast("Wish", what), True if what == "unused" and kept else photo.keep


def move(case: Case, album: Album, tiles: Sequence[Tile], target: str | None, label: str = "") -> str:
    """Give photos to another camera, or to a new one, with their roles. Returns its id."""
    if lost := [tile.names[0] for tile in tiles if tile.sha256 not in map(case.hashes.of, tile.names)]:
        raise UsageError(
            f"{lost[0]} has changed or is gone, so nothing was moved. Add the photo again first."
        )
    with case.records.editing() as state:
        camera = state.cameras[Album.of(case, target).id] if target else new_camera(state, label)
        for tile in tiles if camera.id != album.id else ():
            files = camera.photos.get(tile.sha256, Photo()).files
            camera.photos[tile.sha256] = Photo(
                [*dict.fromkeys(files + tile.names)], tile.role or "unused", tile.kept
            )
            _change(state.cameras[album.id], tile, "remove")
    return camera.id


def split(case: Case, album: Album) -> list[str]:
    """The largest group stays, and each other becomes a camera. A photo that joins none is not used."""
    groups = defaultdict(list)
    for tile in album.tiles:
        groups[tile.photo.group].append(tile)
    others = sorted(number for number in groups if number)[1:]
    for number in others:
        move(case, album, groups[number], None, f"{album.name}, group {number}")
    change(case, album, groups[0], "unused")
    alone = f"Not used, since in no group: {count(len(groups[0]), 'photo')} of {album.name}."
    return [f"Made {count(len(others), 'further camera')}.", *[alone] * bool(groups[0])]


def add_sources(case: Case, listing: str, paths: Sequence[str], progress: Progress) -> list[str]:
    """Add fingerprint files or folders of them to the "library", or add "siblings"."""
    for path in map(listed_as, map(case.bounds.whole, paths)):
        _check_distinct(case, path)
        if STATE.resolve().is_relative_to(Path(path).resolve()):
            raise UsageError(f"{path} holds this case itself. Pick a folder that holds only fingerprints.")
        if listing == "siblings" and Path(path).is_dir() and not is_camera(path):
            raise UsageError(f"{path} is no camera. A sibling is an enrolled camera or a fingerprint file.")
        if not (files := case.files_of([path])):
            raise UsageError(f"{path} holds no fingerprint file and no enrolled camera.")
        for done, file in enumerate(files, 1):
            case.hashes.of(file)
            progress("Reading fingerprints", done, len(files))
        with case.records.editing() as state:
            getattr(state, listing).append(path)
    return [f"Added {', '.join(paths)}."]


def _check_distinct(case: Case, path: str) -> None:
    """A camera that is its own sibling would explain away every match, and a copy of it would too."""
    state = case.state
    for other in (*(each.path for each in state.cameras.values()), *state.library, *state.siblings):
        own, theirs = ({case.hashes.of(file) for file in case.files_of([each])} for each in (path, other))
        if (own & theirs) - {None} and (other in state.siblings or own <= theirs):
            raise UsageError(
                f"{path} is in the case already, as {other}. "
                "No camera can be its own sibling, or count twice."
            )
