"""The pages. Their sentences, figures and parts are the report's."""

import math
import os
from collections import Counter, defaultdict
from functools import cache
from typing import Any

from jinja2 import Environment
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from sensorprint import roles
from sensorprint.photos.signatures import PHOTO_SUFFIXES
from sensorprint.report import text, wording
from sensorprint.report.page import environment
from sensorprint.store.layout import is_camera
from sensorprint.web import album, findings, uploads
from sensorprint.web.actions import as_field, from_field, listing_of
from sensorprint.web.bounds import STATE
from sensorprint.web.case import Case
from sensorprint.web.downloads import item_of
from sensorprint.web.records import Item

_ROWS = 200
_FINGERPRINT_SUFFIXES = (".npz", ".npy", ".mat")


@cache
def _templates() -> Environment:
    made = environment("sensorprint.web")
    made.filters.update(field=as_field)
    made.tests.update(
        about=lambda sentence, photos: sentence.startswith(tuple(f"{p.path}: " for p in photos))
    )
    made.globals.update(roles=roles, wording=wording, uploads=uploads, size=text.size)
    return made


def _revision(case: Case) -> str:
    """Changes whenever a page would."""
    return f"{case.records.revision} {case.jobs.running} {case.camera_stamp}"


class _Page:
    """Notes the revision before anything is read, so that a change meanwhile is not missed."""

    def __init__(self, request: Request) -> None:
        self.case: Case = request.app.state.case
        self.revision = _revision(self.case)

    def render(self, name: str, status: int = 200, **facts: Any) -> Response:
        facts |= {"case": self.case, "jobs": self.case.jobs, "revision": self.revision}
        return HTMLResponse(_templates().get_template(name).render(facts), status)


def failure(request: Request, status: int, message: str) -> Response:
    """A page for a person, or plain text for the script."""
    if request.method == "GET" and "text/html" in request.headers.get("accept", ""):
        return _Page(request).render("failure.html", status, message=message)
    return Response(text.printable(message), status, media_type="text/plain")


def _status(request: Request) -> Response:
    case: Case = request.app.state.case
    stage, done, total = case.jobs.stage
    words = f"{stage}: {done:,} of {total:,}" if total else stage
    progress = {"running": case.jobs.running, "stage": words, "done": done, "total": total}
    return JSONResponse({"revision": _revision(case), **progress})


def _album(request: Request) -> Response:
    page = _Page(request)
    tiles, sensors, folders = album.tiles(page.case), defaultdict(list), defaultdict(list)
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
    suffixes = {"siblings": _FINGERPRINT_SUFFIXES, "camera": ()}.get(purpose, PHOTO_SUFFIXES)
    return page.render(
        "pick.html",
        purpose=purpose,
        folder=folder,
        above=folder.parent if folder.name and bounds.holds(folder.parent) else None,
        folders=[path for path in folders if path not in cameras],
        cameras=cameras if purpose in ("siblings", "camera") else [],
        files=[path for path in inside if path.suffix.lower() in suffixes and path.is_file()],
    )


def _camera(request: Request) -> Response:
    page = _Page(request)
    camera, tiles = page.case.camera(), album.tiles(page.case)
    pending = sum(tile.pending for tile in tiles)
    return page.render("camera.html", camera=camera, counts=album.counts(page.case, tiles), pending=pending)


def _in_order(items: list[Item], key: str, *, descending: bool) -> list[Item]:
    """Photos that lack the figure come last."""
    ranks: dict[str | None, int] = {verdict: rank for rank, verdict in enumerate(wording.MEANINGS)}

    def value(item: Item) -> Any:
        return ranks.get(item.verdict) if key == "verdict" else getattr(item, key)

    known = sorted((item for item in items if value(item) is not None), key=value, reverse=descending)
    return known + [item for item in items if value(item) is None]


def _results(request: Request) -> Response:
    page, asked = _Page(request), request.query_params
    items, verdict, name = (
        page.case.records.items("questioned"),
        asked.get("verdict", ""),
        asked.get("name", ""),
    )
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
        terms=findings.terms(page.case),
        outdated=findings.outdated(page.case),
        siblings=page.case.records.items("siblings"),
    )


def _result(request: Request) -> Response:
    from sensorprint.report.drawings import batch_drawing, triangle_drawing

    page, item = _Page(request), item_of(request)
    if (examination := findings.examination(page.case, [item])) is None:
        raise HTTPException(404, f"{item.path} has not been examined yet.")
    (result,) = examination.results
    return page.render(
        "result.html",
        item=item,
        result=result,
        examination=examination,
        outdated=findings.outdated(page.case),
        scores=batch_drawing([result], examination, "scores"),
        triangle=triangle_drawing(result) if result.triangle else None,
    )


def _report(request: Request) -> Response:
    page = _Page(request)
    items = page.case.records.items("questioned")
    examined = sum(item.verdict is not None for item in items)
    return page.render(
        "downloads.html",
        examined=examined,
        waiting=len(items) - examined,
        outdated=findings.outdated(page.case),
        command=findings.command(page.case) if examined else None,
    )


ROUTES = [
    Route("/", _album),
    Route("/pick/{listing}", _pick),
    Route("/camera", _camera),
    Route("/results", _results),
    Route("/results/{number:int}", _result),
    Route("/report", _report),
    Route("/status", _status),
]
