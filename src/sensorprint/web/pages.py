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
from sensorprint.lab.demo import CAUTION
from sensorprint.report import case as told
from sensorprint.report import notices, text
from sensorprint.report.page import environment
from sensorprint.store.layout import is_camera
from sensorprint.web import uploads
from sensorprint.web.actions import as_field, from_field, listing_of
from sensorprint.web.casework import findings
from sensorprint.web.casework.album import Album
from sensorprint.web.casework.bounds import STATE
from sensorprint.web.casework.case import Case
from sensorprint.web.casework.findings import STANDINGS, Results, gravest
from sensorprint.web.casework.hashes import BYTES_FOR_A_LIST
from sensorprint.web.downloads import exhibit_of
from sensorprint.web.remedies import for_the_page
from sensorprint.web.stored.state import Exhibit

_ROWS = 200
Facts = dict[str, Any]
"""What a page's template is filled with."""
_FILTERS = {"standing": "", "camera": "", "name": "", "order": "standing", "page": "1"}
_FINGERPRINT_SUFFIXES = (".npz", ".npy", ".mat")


@cache
def templates() -> Environment:
    """The workbench's templates, and the report's."""
    made = environment("sensorprint.web")
    made.filters.update(field=as_field, remedied=for_the_page)
    made.tests.update(
        about=lambda sentence, photos: sentence.startswith(tuple(f"{p.path}: " for p in photos))
    )
    made.globals.update(roles=roles, notices=notices, uploads=uploads, gravest=gravest, caution=CAUTION)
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
    return Response(text.printable(for_the_page(message)), status, media_type="text/plain")


def _status(request: Request) -> Response:
    case: Case = request.app.state.case
    stage, done, total = case.jobs.stage
    words = f"{stage}: {done:,} of {total:,}" if total else stage
    progress = {"running": case.jobs.running, "stage": words, "done": done, "total": total}
    return JSONResponse({"revision": case.revision(), **progress})


def _cameras(case: Case, request: Request) -> Facts:
    return {"albums": Album.all(case)}


def _camera(case: Case, request: Request) -> Facts:
    album, groups, folders = (
        Album.of(case, request.path_params["number"]),
        defaultdict(list),
        defaultdict(list),
    )
    case.hashes.forget((path for tile in album.tiles for path in tile.photo.files), BYTES_FOR_A_LIST)
    for tile in album.tiles:
        groups[tile.photo.group].append(tile)
        for folder in {os.path.dirname(name) or "." for name in tile.names}:  # noqa: PTH120 (quicker)
            folders[folder].append(tile.sha256[:12])
    # What is not sorted yet; the groups; the photos alone.
    order = [None, *sorted(filter(None, groups)), 0]
    return {
        "album": album,
        "albums": Album.all(case),
        "groups": {number: groups[number] for number in order if number in groups},
        "folders": folders,
        "changed": {
            tile.sha256
            for tile in album.tiles
            for path in tile.photo.files
            if case.hashes.of(path) != tile.sha256
        },
    }


def _pick(case: Case, request: Request) -> Facts:
    listing, folder = listing_of(request), case.bounds.check(from_field(request.query_params.get("at", "")))
    inside = sorted(path for path in folder.iterdir() if case.bounds.holds(path) and path.name != STATE.name)
    folders = [path for path in inside if path.is_dir()]
    cameras = list(filter(is_camera, folders))

    def offered(path: Path) -> bool:
        if listing in ("library", "siblings"):
            return path.suffix.lower() in _FINGERPRINT_SUFFIXES
        return uploads.is_photo(path, path, or_clip=listing == "exhibits")

    return {
        "listing": listing,
        "album": Album.of(case, request.query_params.get("camera", "")) if listing == "photos" else None,
        "folder": folder,
        "above": folder.parent if folder.name and case.bounds.holds(folder.parent) else None,
        "folders": [path for path in folders if path not in cameras],
        "cameras": cameras if listing in ("cameras", "library", "siblings") else [],
        "files": [path for path in inside if path.is_file() and offered(path)],
    }


def _in_order(exhibits: list[Exhibit], results: Results, order: str) -> list[Exhibit]:
    """By the column `order`, descending after a minus. Those that lack the figure come last."""
    if (column := order.lstrip("-")) not in ("path", "camera", "standing", "pce", "p_value", "share"):
        raise HTTPException(400, "The list cannot be sorted by that.")

    def value(exhibit: Exhibit) -> Any:
        test = gravest(exhibit)[1]
        return {
            "path": exhibit.path,
            "camera": sorted(exhibit.named.values()) or None,
            "standing": (STANDINGS.index(results.standing(exhibit)), not (test and test.caveat)),
            "pce": max(exhibit.shows.values(), default=None),
        }.get(column, getattr(test, column, None))

    known = sorted((each for each in exhibits if value(each) is not None), key=value, reverse=order != column)
    return known + [each for each in exhibits if value(each) is None]


def _query(request: Request) -> dict[str, str]:
    """How the list is filtered, ordered and paged. An exhibit's page carries it, to lead back there."""
    return {name: request.query_params.get(name, default) for name, default in _FILTERS.items()}


def _answers(case: Case, request: Request) -> Facts:
    albums, results, query = Album.all(case), Results(case, case.state, BYTES_FOR_A_LIST), _query(request)
    passing = [
        each
        for each in results.exhibits
        if query["name"].casefold() in each.path.casefold()
        and query["standing"] in ("", results.standing(each))
        and query["camera"] in ("", *map(as_field, each.named))
    ]
    pages = [str(number + 1) for number in range(math.ceil(len(passing) / _ROWS))]
    number = pages.index(query["page"]) if query["page"] in pages else 0
    tally = Counter(map(results.standing, results.exhibits))
    return {
        "albums": albums,
        "results": results,
        "rows": _in_order(passing, results, query["order"])[number * _ROWS :][:_ROWS],
        "query": query | {"page": str(number + 1)},
        "pages": pages,
        "names": {each.path: each.name for each in albums},
        "tally": {each: tally[each] for each in STANDINGS if tally[each] or each == query["standing"]},
        "named": {path: name for each in results.exhibits for path, name in each.named.items()},
    }


def _evidence(case: Case, request: Request) -> Facts:
    from sensorprint.report.drawings import batch_drawing, triangle_drawing

    if not ((exhibit := exhibit_of(request)).answer or exhibit.tests):
        raise HTTPException(404, f"{exhibit.path} has not been examined yet.")
    state, matching, examinations = findings.stored(case, exhibit.id)
    exhibit = state.exhibits[exhibit.id]
    case.hashes.forget([exhibit.path])
    albums, results = Album.all(case), Results(case, state, BYTES_FOR_A_LIST)
    camera = from_field(request.query_params.get("test", "")) or gravest(exhibit)[0]
    examination = examinations.get(camera or "")
    result = examination.results[0] if examination else None
    return {
        "exhibit": exhibit,
        "entry": told.Case(matching, list(examinations.values())).entries[0],
        "albums": albums,
        "results": results,
        "query": _query(request),
        "camera": camera,
        "camera_id": next((each.id for each in albums if each.path == camera), "gone"),
        "examination": examination,
        "result": result,
        "linked": [each for each in results.exhibits if result and str(Path(each.path)) in result.linked],
        "still": zlib.crc32(
            ascii(
                (
                    exhibit,
                    state.terms,
                    state.batches.get(camera or ""),
                    results.outdated.get(exhibit.id),
                    [each.waiting for each in albums],
                )
            ).encode()
        ),
        "scores": batch_drawing([result], examination, "scores") if result and examination else None,
        "triangle": triangle_drawing(result) if result and result.triangle else None,
    }


def _report(case: Case, request: Request) -> Facts:
    albums, results = Album.all(case), Results(case, case.state, BYTES_FOR_A_LIST)
    commands = findings.commands(case, results) if results.examined and not results.outdated else None
    return {"albums": albums, "results": results, "commands": commands}


PAGES = [
    Route("/", partial(_page, "answers.html", _answers)),
    Route("/exhibits/{number}", partial(_page, "evidence.html", _evidence)),
    Route("/cameras", partial(_page, "cameras.html", _cameras)),
    Route("/cameras/{number}", partial(_page, "camera.html", _camera)),
    Route("/pick/{listing}", partial(_page, "pick.html", _pick)),
    Route("/report", partial(_page, "downloads.html", _report)),
]
ROUTES = [*PAGES, Route("/status", _status)]
