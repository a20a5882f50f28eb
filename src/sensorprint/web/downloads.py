"""The requests for files: pictures, and the results to take away."""

import tempfile
import threading
from functools import lru_cache
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from sensorprint.photos import thumbnail
from sensorprint.photos.inputs import Input
from sensorprint.report import notices
from sensorprint.report.documents import to_json, write_csv
from sensorprint.report.page import write_report
from sensorprint.web import findings
from sensorprint.web.bounds import SCRATCH, STATE
from sensorprint.web.case import Case
from sensorprint.web.stored.state import Item

_SMALL_SIDE, _LARGE_SIDE = 160, 4096
_KINDS = {"report.html": "text/html", "results.csv": "text/csv", "results.json": "application/json"}
# A page asks for dozens of pictures at once, and each decoded photo takes much memory.
_decoders = threading.Semaphore(2)


def item_of(request: Request) -> Item:
    """The listed file that the address names."""
    if (item := request.app.state.case.state.items.get(request.path_params["number"])) is None:
        raise HTTPException(404, "This photo is no longer on the list.")
    return item


def _picture(path: str, sha256: str | None, side: int) -> bytes:
    with _decoders:
        return thumbnail(Input(path, Path(path), sha256).read().pixels, side)


@lru_cache(maxsize=4096)
def _small_picture(path: str, sha256: str | None) -> bytes:
    return _picture(path, sha256, _SMALL_SIDE)


def _small(request: Request) -> Response:
    """A small picture of the file as it is now; or, once it is gone, as it was."""
    case, item = request.app.state.case, item_of(request)
    now = case.hashes.of(item.path)
    unchanged = now in (None, item.sha256)
    stored = unchanged and case.records.read(f"thumbnail {item.id}", bytes, needed=False)
    return _jpeg(stored or _small_picture(case.bounds.file(item.path), now))


def _large(request: Request) -> Response:
    item = item_of(request)
    return _jpeg(_picture(request.app.state.case.bounds.file(item.path), item.sha256, _LARGE_SIDE))


def _enrolled(request: Request) -> Response:
    if opened := request.app.state.case.opened():
        for index, photo in enumerate(opened[0].photos):
            if photo.sha256 == request.path_params["sha256"]:
                return _jpeg(opened[1](index))
    raise HTTPException(404, "The camera no longer holds this photo.")


def _jpeg(content: bytes) -> Response:
    return Response(content, media_type="image/jpeg")


def _download(request: Request) -> Response:
    case: Case = request.app.state.case
    if (name := request.path_params["name"]) not in _KINDS:
        raise HTTPException(404)
    examination, results = findings.examination(case)
    # A file that is handed on cannot be marked later, and a script would overlook a mark.
    if results.outdated:
        raise HTTPException(409, notices.withheld(name, len(results.outdated), results.causes))
    with tempfile.TemporaryDirectory(prefix=SCRATCH, dir=STATE) as scratch:
        path, asked = Path(scratch, name), request.query_params
        if name == "report.html":
            write_report(
                examination,
                path,
                case=asked.get("case"),
                examiner=asked.get("examiner"),
                command=findings.command(case, results, show_private="show_private" in asked),
                show_private="show_private" in asked,
            )
        elif name == "results.csv":
            write_csv(examination, path)
        else:
            path.write_text(to_json(examination))
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(path.read_bytes(), media_type=_KINDS[name], headers=headers)


ROUTES = [
    Route("/photo/{number}/small", _small),
    Route("/photo/{number}/large", _large),
    Route("/enrolled/{sha256}", _enrolled),
    Route("/download/{name}", _download),
]
