"""The pages. Their sentences, figures and parts are the report's."""

import math
import os
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from jinja2 import Environment
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from sensorprint import roles
from sensorprint.errors import SensorprintError
from sensorprint.report import notices, text, wording
from sensorprint.report.page import environment
from sensorprint.store.layout import is_camera
from sensorprint.web import album, findings, uploads
from sensorprint.web.actions import as_field, from_field, listing_of
from sensorprint.web.bounds import STATE
from sensorprint.web.case import Case
from sensorprint.web.downloads import item_of
from sensorprint.web.findings import Results
from sensorprint.web.hashes import BYTES_FOR_A_LIST
from sensorprint.web.stored.state import Item

_ROWS = 200
Facts = dict[str, Any]
"""What a page's template is filled with."""
_RANKS = {standing: rank for rank, standing in enumerate(("outdated", *wording.MEANINGS))}
_FINGERPRINT_SUFFIXES = (".npz", ".npy", ".mat")


@cache
def templates() -> Environment:
    """The workbench's templates, and the report's."""
    made = environment("sensorprint.web")
    made.filters.update(field=as_field)
    made.tests.update(
        about=lambda sentence, photos: sentence.startswith(tuple(f"{p.path}: " for p in photos))
    )
    made.globals.update(roles=roles, notices=notices, uploads=uploads)
    return made


def _page(
    name: str, facts: Callable[[Case, Request], Facts], request: Request, status: int = 200
) -> Response:
    case: Case = request.app.state.case
    # The revision is noted before anything is read, so that a change meanwhile is not missed.
    shown = {"case": case, "revision": case.revision()} | facts(case, request)
    return HTMLResponse(templates().get_template(name).render(shown), status)


def failure(request: Request, status: int, message: str) -> Response:
    """A page for a person, or plain text for the script."""
    if request.method == "GET" and "text/html" in request.headers.get("accept", ""):
        # The page itself needs the records, which may be what has failed.
        with suppress(SensorprintError, OSError):
            return _page("failure.html", lambda *_: {"message": message}, request, status)
    return Response(text.printable(message), status, media_type="text/plain")


def _status(request: Request) -> Response:
    case: Case = request.app.state.case
    stage, done, total = case.jobs.stage
    words = f"{stage}: {done:,} of {total:,}" if total else stage
    progress = {"running": case.jobs.running, "stage": words, "done": done, "total": total}
    return JSONResponse({"revision": case.revision(), **progress})


def _album(case: Case, request: Request) -> Facts:
    tiles, sensors, folders = album.tiles(case, BYTES_FOR_A_LIST), defaultdict(list), defaultdict(list)
    for tile in tiles:
        sensors[tile.item.sensor].append(tile)
        folders[os.path.dirname(tile.item.path) or "."].append(tile.item)  # noqa: PTH120 (quicker)
    # What is not sorted yet; the groups; the photos alone; the files that cannot be used.
    order = [None, *sorted(number for number in sensors if number and number > 0), 0, -1]
    return {
        "tiles": tiles,
        "sensors": {number: sensors[number] for number in order if number in sensors},
        "counts": album.counts(case, tiles),
        "folders": folders,
        "named_for_roles": any(album.role_by_folder(items[0].path) for items in folders.values()),
    }


def _pick(case: Case, request: Request) -> Facts:
    purpose = "camera" if request.path_params["listing"] == "camera" else listing_of(request)
    folder = case.bounds.check(from_field(request.query_params.get("at", "")))
    inside = sorted(path for path in folder.iterdir() if case.bounds.holds(path) and path.name != STATE.name)
    folders = [path for path in inside if path.is_dir()]
    cameras = list(filter(is_camera, folders))

    def offered(path: Path) -> bool:
        if purpose == "siblings":
            return path.suffix.lower() in _FINGERPRINT_SUFFIXES
        return purpose != "camera" and uploads.is_photo(path, path)

    return {
        "purpose": purpose,
        "folder": folder,
        "above": folder.parent if folder.name and case.bounds.holds(folder.parent) else None,
        "folders": [path for path in folders if path not in cameras],
        "cameras": cameras if purpose in ("siblings", "camera") else [],
        "files": [path for path in inside if path.is_file() and offered(path)],
    }


def _camera(case: Case, request: Request) -> Facts:
    tiles = album.tiles(case)
    pending = sum(tile.pending for tile in tiles)
    return {"camera": case.camera(), "counts": album.counts(case, tiles), "pending": pending}


def _in_order(items: list[Item], results: Results, order: str) -> list[Item]:
    """The items by the column `order`, descending after a minus. Those that lack the figure come last."""
    if (column := order.lstrip("-")) not in ("path", "verdict", "p_value", "pce", "share"):
        raise HTTPException(400, "The list cannot be sorted by that.")

    def value(item: Item) -> Any:
        if column == "verdict":
            return (standing := results.standing(item)) and (_RANKS[standing], not item.caveat)
        return getattr(item, column)

    known = sorted((item for item in items if value(item) is not None), key=value, reverse=order != column)
    return known + [item for item in items if value(item) is None]


def _results(case: Case, request: Request) -> Facts:
    results, asked = Results(case, case.state, BYTES_FOR_A_LIST), request.query_params
    verdict, name, order = asked.get("verdict", ""), asked.get("name", ""), asked.get("order", "verdict")
    named = [item for item in results.items if name.casefold() in item.path.casefold()]
    shown = _in_order([item for item in named if verdict in ("", results.standing(item))], results, order)
    pages = [str(number + 1) for number in range(math.ceil(len(shown) / _ROWS))]
    number = pages.index(asked["page"]) if asked.get("page") in pages else 0
    return {
        "results": results,
        "rows": shown[number * _ROWS :][:_ROWS],
        "query": {"verdict": verdict, "name": name, "order": order},
        "pages": pages,
        "page": str(number + 1),
        "tally": Counter(map(results.standing, results.items)),
    }


def _result(case: Case, request: Request) -> Facts:
    from sensorprint.report.drawings import batch_drawing, triangle_drawing

    if not (item := item_of(request)).verdict:
        raise HTTPException(404, f"{item.path} has not been examined yet.")
    examination, results = findings.examination(case, item.id)
    (result,) = examination.results
    return {
        "item": item,
        "result": result,
        "examination": examination,
        "results": results,
        "still": zlib.crc32(ascii((results.items, results.terms, results.outdated)).encode()),
        "scores": batch_drawing([result], examination, "scores"),
        "triangle": triangle_drawing(result) if result.triangle else None,
    }


def _report(case: Case, request: Request) -> Facts:
    results = Results(case, case.state, BYTES_FOR_A_LIST)
    command = findings.command(case, results) if results.examined and not results.outdated else None
    return {"results": results, "command": command}


PAGES = [
    Route("/", partial(_page, "album.html", _album)),
    Route("/pick/{listing}", partial(_page, "pick.html", _pick)),
    Route("/camera", partial(_page, "camera.html", _camera)),
    Route("/results", partial(_page, "results.html", _results)),
    Route("/results/{number}", partial(_page, "result.html", _result)),
    Route("/report", partial(_page, "downloads.html", _report)),
]
ROUTES = [*PAGES, Route("/status", _status)]
