"""The requests for files: pictures, the page's own script and styles, and the results to take away."""

import tempfile
import threading
from functools import lru_cache
from importlib.resources import files
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from sensorprint.errors import UsageError
from sensorprint.photos import thumbnail
from sensorprint.photos.inputs import Input
from sensorprint.report.documents import to_json, write_csv
from sensorprint.report.page import write_report
from sensorprint.web import findings
from sensorprint.web.bounds import SCRATCH, STATE
from sensorprint.web.case import Case, stamp
from sensorprint.web.records import Item

_SMALL_SIDE, _LARGE_SIDE = 160, 4096
_OWN_FILES = {
    "workbench.js": ("web/static/workbench.js", "text/javascript"),
    "viewer.js": ("web/static/viewer.js", "text/javascript"),
    "workbench.css": ("web/static/workbench.css", "text/css"),
    "report.css": ("report/templates/report.css", "text/css"),
}
_KINDS = {"report.html": "text/html", "results.csv": "text/csv", "results.json": "application/json"}
# A page asks for dozens of pictures at once, and each decoded photo takes much memory.
_decoders = threading.Semaphore(2)


def item_of(request: Request) -> Item:
    """The listed file that the address names."""
    number = request.path_params["number"]
    if (item := request.app.state.case.records.item(number) if number < 2**63 else None) is None:
        raise HTTPException(404, "This photo is no longer on the list.")
    return item


def _picture(path: str, sha256: str | None, side: int) -> bytes:
    with _decoders:
        return thumbnail(Input(path, Path(path), sha256).read().pixels, side)


@lru_cache(maxsize=4096)
def _small_picture(path: str, stamp: str) -> bytes:
    return _picture(path, None, _SMALL_SIDE)


def _small(request: Request) -> Response:
    case, item = request.app.state.case, item_of(request)
    stored = case.records.content(item.id, "thumbnail")
    return _jpeg(stored or _small_picture(case.bounds.file(item.path), stamp(item.path)))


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


def _own_file(request: Request) -> Response:
    if (name := request.path_params["name"]) not in _OWN_FILES:
        raise HTTPException(404)
    path, kind = _OWN_FILES[name]
    return Response(files("sensorprint").joinpath(path).read_bytes(), media_type=kind)


def _download(request: Request) -> Response:
    case: Case = request.app.state.case
    if (name := request.path_params["name"]) not in _KINDS:
        raise HTTPException(404)
    if (examination := findings.examination(case, case.records.items("questioned"))) is None:
        raise UsageError("There is no result yet. Examine a photo first.")
    with tempfile.TemporaryDirectory(prefix=SCRATCH, dir=STATE) as scratch:
        path, asked = Path(scratch, name), request.query_params
        if name == "report.html":
            command = findings.command(case)
            write_report(
                examination, path, case=asked.get("case"), examiner=asked.get("examiner"), command=command
            )
        elif name == "results.csv":
            write_csv(examination, path)
        else:
            path.write_text(to_json(examination))
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(path.read_bytes(), media_type=_KINDS[name], headers=headers)


ROUTES = [
    Route("/photo/{number:int}/small", _small),
    Route("/photo/{number:int}/large", _large),
    Route("/enrolled/{sha256}", _enrolled),
    Route("/static/{name}", _own_file),
    Route("/download/{name}", _download),
]
