"""Photos that are dropped on the page. They are kept in the case's folder, and replace nothing."""

import filecmp
import shutil
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path, PureWindowsPath

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request

from sensorprint.files import make_private, private_file, private_folder, sync_to_disk
from sensorprint.photos.signatures import CLIP_SUFFIXES, HEAD_BYTES, PHOTO_SUFFIXES, READABLE, identify
from sensorprint.photos.write import portable_name
from sensorprint.report.output import check_outside_cameras
from sensorprint.report.text import size
from sensorprint.store.layout import INDEX, SPARE_INDEX, UNFINISHED
from sensorprint.web.casework.bounds import SCRATCH, STATE, Bounds

FOLDER = Path("uploads")
MOST_BYTES = 250_000_000
SPARE_BYTES = 500_000_000
_LONGEST_STEM = 200


async def receive(request: Request, listing: str, bounds: Bounds) -> Path:
    """Store the request's body under its `name`, `within` any folders, whole or not at all."""
    given = PureWindowsPath(request.query_params.get("name", "")).name
    *within, name = (Path(_plain(each)) for each in (*request.query_params.getlist("within"), given))
    length = request.headers.get("content-length", "")
    if any(each.name.lower() in (INDEX, SPARE_INDEX, UNFINISHED) for each in (*within, name)):
        raise HTTPException(415, f"{given} was not added: that name belongs to a camera folder. Rename it.")
    # The server holds a body to its stated length, unless it comes in chunks.
    if not length.isdecimal() or "transfer-encoding" in request.headers:
        raise HTTPException(411, f"{given} was not added: its size was not stated.")
    if int(length) > MOST_BYTES:
        raise HTTPException(413, too_large(given))
    if shutil.disk_usage(STATE).free - int(length) < SPARE_BYTES:
        raise HTTPException(
            507, f"{given} was not added: under {size(SPARE_BYTES)} would stay free. Make room."
        )
    folder = bounds.check(FOLDER.joinpath(listing, *map(_shortened, within)))
    check_outside_cameras(folder)
    with tempfile.TemporaryDirectory(prefix=SCRATCH, dir=STATE) as scratch:
        with private_file(arrived := Path(scratch, "upload")) as file:
            async for chunk in request.stream():
                file.write(chunk)
        if not is_photo(arrived, name, or_clip=listing == "exhibits"):
            raise HTTPException(
                415, f"{given} was not added: by its content and its extension, it is no photo."
            )
        return await run_in_threadpool(_keep, arrived, folder / _shortened(name))


def is_photo(file: Path, name: Path, *, or_clip: bool) -> bool:
    """Whether a file of this name is offered as a photo. Cameras use more extensions than any list has."""
    if name.suffix.lower() in PHOTO_SUFFIXES or (or_clip and name.suffix.lower() in CLIP_SUFFIXES):
        return True
    with suppress(OSError), file.open("rb") as content:
        return (kind := identify(content.read(HEAD_BYTES))) in READABLE or (or_clip and kind == "video")
    return False


def too_large(name: str) -> str:
    return (
        f"{name} was not added: an upload may have at most {size(MOST_BYTES)}. Copy it into the case's "
        "folder, and pick it there."
    )


def _plain(name: str) -> str:
    """One name, which leads to no other folder."""
    return portable_name(name.replace("/", "_").replace("\\", "_").rstrip(". ")) or "_"


def _shortened(name: Path) -> str:
    return name.stem.encode(errors="replace")[:_LONGEST_STEM].decode(errors="ignore") + name.suffix


def _keep(arrived: Path, wanted: Path) -> Path:
    """Keep an upload under the first name that is free, or that holds these very bytes."""
    sync_to_disk(arrived)
    private_folder(wanted.parent)
    make_private(wanted.parent)
    for number in count(1):
        target = wanted.with_stem(f"{wanted.stem}-{number}") if number > 1 else wanted
        try:
            private_file(target).close()
        except FileExistsError:
            if not target.is_symlink() and filecmp.cmp(arrived, target, shallow=False):
                break
        else:
            shutil.move(arrived, target)
            break
    return target
