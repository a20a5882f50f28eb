"""The pages. Their sentences, figures and parts are the report's."""

import math
import os
import zlib
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from sensorprint import roles
from sensorprint.errors import SensorprintError
from sensorprint.report import text, wording
from sensorprint.report.page import environment
from sensorprint.store.layout import is_camera
from sensorprint.web import album, findings, uploads
from sensorprint.web.actions import as_field, from_field, listing_of
from sensorprint.web.bounds import STATE
from sensorprint.web.case import Case, first_few
from sensorprint.web.downloads import item_of
from sensorprint.web.hashes import BYTES_FOR_A_LIST
from sensorprint.web.stored.items import Item
from sensorprint.web.terms import Results

_ROWS = 200
_STATES = ("outdated", *wording.MEANINGS)
_FINGERPRINT_SUFFIXES = (".npz", ".npy", ".mat")


@cache
def templates() -> Environment:
    """The workbench's templates, and the report's."""
    made = environment("sensorprint.web")
    made.filters.update(field=as_field)
    made.tests.update(
        about=lambda sentence, photos: sentence.startswith(tuple(f"{p.path}: " for p in photos))
    )
    made.globals.update(roles=roles, wording=wording, uploads=uploads, size=text.size, first_few=first_few)
    return made


class _Page:
    """Notes the revision before anything is read, so that a change meanwhile is not missed."""

    def __init__(self, request: Request) -> None:
        self.case: Case = request.app.state.case
        self.revision = self.case.revision()

    def render(self, name: str, status: int = 200, **facts: Any) -> Response:
        facts |= {"case": self.case, "jobs": self.case.jobs, "revision": self.revision}
        return HTMLResponse(templates().get_template(name).render(facts), status)


def failure(request: Request, status: int, message: str) -> Response:
    """A page for a person, or plain text for the script."""
    if request.method == "GET" and "text/html" in request.headers.get("accept", ""):
        # The page itself needs the records, which may be what has failed.
        with suppress(SensorprintError, OSError):
            return _Page(request).render("failure.html", status, message=message)
    return Response(text.printable(message), status, media_type="text/plain")


def _status(request: Request) -> Response:
    case: Case = request.app.state.case
    stage, done, total = case.jobs.stage
    words = f"{stage}: {done:,} of {total:,}" if total else stage
    progress = {"running": case.jobs.running, "stage": words, "done": done, "total": total}
    return JSONResponse({"revision": case.revision(), **progress})


def _album(request: Request) -> Response:
    page = _Page(request)
    tiles, sensors, folders = album.tiles(page.case, BYTES_FOR_A_LIST), defaultdict(list), defaultdict(list)
    for tile in tiles:
        sensors[tile.item.sensor].append(tile)
        folders[os.path.dirname(tile.item.path) or "."].append(tile.item)  # noqa: PTH120 (quicker)
    # What is not sorted yet; the groups; the photos alone; the files that cannot be used.
    order = [None, *sorted(number for number in sensors if number and number > 0), 0, -1]
    return page.render(
        "album.html",
        tiles=tiles,
        sensors={number: sensors[number] for number in order if number in sensors},
        counts=album.counts(page.case, tiles),
        folders=folders,
        named_for_roles=any(album.role_by_folder(items[0].path) for items in folders.values()),
    )


def _pick(request: Request) -> Response:
    page = _Page(request)
    purpose = "camera" if request.path_params["listing"] == "camera" else listing_of(request)
    bounds = page.case.bounds
    folder = bounds.check(from_field(request.query_params.get("at", "")))
    inside = sorted(path for path in folder.iterdir() if bounds.holds(path) and path.name != STATE.name)
    folders = [path for path in inside if path.is_dir()]
    cameras = list(filter(is_camera, folders))

    def offered(path: Path) -> bool:
        if purpose == "siblings":
            return path.suffix.lower() in _FINGERPRINT_SUFFIXES
        return purpose != "camera" and uploads.is_photo(path, path)

    return page.render(
        "pick.html",
        purpose=purpose,
        folder=folder,
        above=folder.parent if folder.name and bounds.holds(folder.parent) else None,
        folders=[path for path in folders if path not in cameras],
        cameras=cameras if purpose in ("siblings", "camera") else [],
        files=[path for path in inside if path.is_file() and offered(path)],
    )


def _camera(request: Request) -> Response:
    page = _Page(request)
    camera, tiles = page.case.camera(), album.tiles(page.case)
    pending = sum(tile.pending for tile in tiles)
    return page.render("camera.html", camera=camera, counts=album.counts(page.case, tiles), pending=pending)


def _in_order(items: list[Item], key: str, *, descending: bool) -> list[Item]:
    """Photos that lack the figure come last."""
    ranks: dict[str | None, int] = {verdict: rank for rank, verdict in enumerate(_STATES)}

    def value(item: Item) -> Any:
        if key == "verdict":
            return item.verdict and (ranks.get(item.verdict, 0), not item.caveat)
        return getattr(item, key)

    known = sorted((item for item in items if value(item) is not None), key=value, reverse=descending)
    return known + [item for item in items if value(item) is None]


def _results(request: Request) -> Response:
    page, asked = _Page(request), request.query_params
    results, verdict, name = (
        Results.of(page.case, BYTES_FOR_A_LIST),
        asked.get("verdict", ""),
        asked.get("name", ""),
    )
    # No count, filter or order takes a result that is out of date for its old verdict.
    items = [
        replace(item, verdict="outdated") if item.id in results.outdated else item for item in results.items
    ]
    order = asked.get("order", "verdict")
    if order.lstrip("-") not in ("path", "verdict", "p_value", "pce", "share"):
        raise HTTPException(400, "The list cannot be sorted by that.")
    shown = [
        item for item in items if verdict in ("", item.verdict) and name.casefold() in item.path.casefold()
    ]
    shown = _in_order(shown, order.lstrip("-"), descending=order.startswith("-"))
    pages = [str(number + 1) for number in range(math.ceil(len(shown) / _ROWS))]
    number = pages.index(asked["page"]) if asked.get("page") in pages else 0
    return page.render(
        "results.html",
        items=items,
        rows=shown[number * _ROWS :][:_ROWS],
        query={"verdict": verdict, "name": name, "order": order},
        pages=pages,
        page=str(number + 1),
        tally=Counter(item.verdict for item in items),
        results=results,
        old_verdicts={item.id: item.verdict for item in results.examined},
        enrolled=any(results.terms.camera.hashes),
        siblings=page.case.records.items("siblings"),
    )


def _result(request: Request) -> Response:
    from sensorprint.report.drawings import batch_drawing, triangle_drawing

    page, item = _Page(request), item_of(request)
    if not item.verdict:
        raise HTTPException(404, f"{item.path} has not been examined yet.")
    examination, results = findings.examination(page.case, item.id)
    (result,) = examination.results
    return page.render(
        "result.html",
        item=item,
        result=result,
        examination=examination,
        results=results,
        still=zlib.crc32(ascii((results.items, results.terms, results.outdated)).encode()),
        scores=batch_drawing([result], examination, "scores"),
        triangle=triangle_drawing(result) if result.triangle else None,
    )


def _report(request: Request) -> Response:
    page = _Page(request)
    results = Results.of(page.case, BYTES_FOR_A_LIST)
    command = findings.command(page.case, results) if results.examined and not results.outdated else None
    return page.render("downloads.html", results=results, command=command)


PAGES = [
    Route("/", _album),
    Route("/pick/{listing}", _pick),
    Route("/camera", _camera),
    Route("/results", _results),
    Route("/results/{number}", _result),
    Route("/report", _report),
]
ROUTES = [*PAGES, Route("/status", _status)]
