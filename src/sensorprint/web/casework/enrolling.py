"""The jobs on a camera's photos: sorting them by sensor, and the enrolment that makes the wishes so."""

from collections.abc import Iterable
from functools import partial

from sensorprint.api.enroll import enroll
from sensorprint.api.group import group
from sensorprint.errors import SensorprintError
from sensorprint.report import notices
from sensorprint.roles import GIVEN
from sensorprint.runtime.executor import Progress
from sensorprint.store.layout import is_camera
from sensorprint.web.casework.album import Album, Tile
from sensorprint.web.casework.bounds import CAMERAS, listed_as
from sensorprint.web.casework.case import Case
from sensorprint.web.stored.state import Photo


def _files(case: Case, tiles: Iterable[Tile]) -> dict[str, str]:
    """By SHA-256, a file that still has each photo's bytes, if there is one."""
    return {
        tile.sha256: name
        for tile in tiles
        for name in tile.names[::-1]
        if case.hashes.of(name) == tile.sha256
    }


def _lost(tile: Tile) -> str:
    return f"{tile.names[0]}: the file has changed, or can no longer be read. Add the photo again."


def sort(case: Case, number: str, progress: Progress) -> list[str]:
    """Group a camera's photos by sensor."""
    tiles = Album.of(case, number).tiles
    files = _files(case, tiles)
    grouping = group(list(files.values()), progress=progress)
    groups = {each.sha256: each.group for each in grouping.results}
    with case.records.editing() as state:
        for sha256 in files:
            state.cameras[number].photos.setdefault(sha256, Photo()).group = groups.get(sha256) or 0
    unread = [
        *(_lost(t) for t in tiles if t.sha256 not in files),
        *(r.error for r in grouping.results if r.error),
    ]
    return [notices.grouped(grouping), *grouping.warnings, *notices.first_few(unread)]


def enrol(case: Case, progress: Progress) -> list[str]:
    """Bring each camera in line with the wishes. One that is refused does not hold up the others."""
    said, refused = [], []
    for album in (each for each in Album.all(case) if each.waiting):
        try:
            said += _enrol(case, album, partial(_named, progress, album.name))
        except SensorprintError as error:
            refused.append(f"{album.name}: {error}")
    if refused:
        failure = SensorprintError(refused[0])
        failure.__notes__ = [*refused[1:], *said]
        raise failure
    return said


def _named(progress: Progress, name: str, stage: str, done: int, total: int) -> None:
    progress(f"{name}: {stage}", done, total)


def _enrol(case: Case, album: Album, progress: Progress) -> list[str]:
    # A camera forgets that a photo was vouched for only if that is withdrawn and enrolled again.
    fresh = [tile for tile in album.pending if tile.role and (not tile.held or tile.held.kept > tile.kept)]
    files = _files(case, fresh)
    refusals = {tile.sha256: _lost(tile) for tile in fresh if tile.sha256 not in files}
    tiles = [tile for tile in album.pending if tile.sha256 not in refusals]
    said = []
    if files or album.info:
        path = _folder(case, album)
        if again := [tile.sha256 for tile in tiles if tile.held and tile.sha256 in files]:
            enroll(path, withdraw=again, progress=progress)
        new = {
            role: [files[t.sha256] for t in tiles if t.sha256 in files and t.role == role] for role in GIVEN
        }
        staying = [tile for tile in tiles if tile.sha256 not in files]
        enrolment = enroll(
            path,
            photos=new["unsorted"],
            reference=new["reference"],
            private=new["private"],
            public=new["public"],
            withdraw=[tile.sha256 for tile in staying if tile.role is None],
            move={role: [tile.sha256 for tile in staying if tile.role == role] for role in GIVEN},
            keep=[tile.sha256 for tile in tiles if tile.kept],
            label=album.camera.label,
            controls_after=album.camera.controls_after,
            progress=progress,
        )
        problems = {listed_as(each.path): each.message for each in enrolment.problems}
        for tile in tiles:
            name = files.get(tile.sha256) or (tile.held and tile.held.path)
            if problem := name and problems.get(listed_as(name)):
                refusals[tile.sha256] = problem
        said = [
            f"{album.name}: {notices.enrolled(enrolment)}",
            *notices.first_few(each.message for each in enrolment.duplicates),
        ]
    _settle(case, album, refusals)
    return [*said, *notices.first_few(refusals.values())]


def _folder(case: Case, album: Album) -> str:
    """The camera's folder. Format 1 could name one that holds photos, and then it gets one of its own."""
    path = case.bounds.check(album.path)
    if path.exists() and path.parent != CAMERAS and not is_camera(path):
        with case.records.editing() as state:
            state.cameras[album.id].path = listed_as(path := CAMERAS / f"camera-{album.id}")
    return case.bounds.whole(path)


def _settle(case: Case, before: Album, refusals: dict[str, str]) -> None:
    """Drop the wishes that have come true. One that was made meanwhile waits for the next enrolment."""
    with case.records.editing() as state:
        camera = state.cameras[before.id]
        after = Album(case, camera)
        pending, held = {tile.sha256 for tile in after.pending}, {t.sha256 for t in after.tiles if t.held}
        for sha256, asked in before.camera.photos.items():
            photo = camera.photos[sha256]
            if (photo.role, photo.keep, photo.refusal) != (asked.role, asked.keep, None):
                continue
            if sha256 in pending:
                photo.refusal = refusals.get(sha256)
            elif not photo.files:
                del camera.photos[sha256]
            else:
                photo.role, photo.keep = None, None if sha256 in held else photo.keep
        if after.info:
            camera.label = None if camera.label == after.info.label else camera.label
            if camera.controls_after == (after.info.controls_after or ""):
                camera.controls_after = None
