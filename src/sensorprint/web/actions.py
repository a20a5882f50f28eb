"""The requests that change something."""

import os
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import get_args
from urllib.parse import parse_qsl

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import ImmutableMultiDict
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from sensorprint.detect.verdict import USUAL_PFA
from sensorprint.errors import UsageError
from sensorprint.photos.write import portable_name
from sensorprint.report.output import check_outside_cameras
from sensorprint.report.text import count, printable
from sensorprint.roles import ROLES
from sensorprint.store.layout import is_camera
from sensorprint.web import album, findings, uploads
from sensorprint.web.bounds import VIEWS
from sensorprint.web.case import Case
from sensorprint.web.jobs import Busy
from sensorprint.web.stored.state import Item, Listing

Form = ImmutableMultiDict[str, str]

_MOST_FORM_BYTES = 2**22


def as_field(path: str | Path) -> str:
    """A path in a form that survives any page and address."""
    return os.fsencode(path).hex()


def from_field(field: str) -> str:
    """The inverse of `as_field`."""
    try:
        return os.fsdecode(bytes.fromhex(field))
    except ValueError:
        raise UsageError("That is no path. Pick one from the list.") from None


def listing_of(request: Request) -> Listing:
    """The list that the address names."""
    listing: Listing = request.path_params["listing"]
    if listing not in get_args(Listing):
        raise HTTPException(404)
    return listing


def _answer(said: Sequence[str] = (), go: str | None = None) -> Response:
    """The sentences for the page to show, and the page to go to."""
    return JSONResponse({"said": list(map(printable, said)), "go": go})


def _selected(case: Case, listing: Listing, form: Form) -> list[Item]:
    numbers = set(form.getlist("id"))
    if not (items := [item for item in case.state.listed(listing) if item.id in numbers]):
        raise UsageError("Nothing is selected. Tick at least one.")
    return items


def _add(case: Case, request: Request, form: Form) -> Response:
    listing = listing_of(request)
    said = case.add(listing, list(map(from_field, form.getlist("whole") or form.getlist("path"))))
    if listing == "album" and any(item.sensor is None for item in case.state.listed(listing)):
        with suppress(Busy):
            _sort(case, request, form)
    return _answer(said, "/" if listing == "album" else "/results")


def _remove(case: Case, request: Request, form: Form) -> Response:
    items = _selected(case, listing_of(request), form)
    case.records.remove({item.id for item in items})
    return _answer([f"Took {count(len(items), 'file')} off the list. No file and no camera was changed."])


def _roles(case: Case, request: Request, form: Form) -> Response:
    change = form.get("change")
    if change == "folders":
        album.use_folder_names(case)
    elif change == "questioned":
        return _answer(case.add("questioned", [item.path for item in _selected(case, "album", form)]))
    elif change in (*ROLES, "unused", "keep"):
        case.records.update({item.id: {"change": change} for item in _selected(case, "album", form)})
    else:
        raise UsageError(f"There is no role {change}.")
    return _answer()


def _sort(case: Case, request: Request, form: Form) -> None:
    case.jobs.start("Sorting by camera", partial(album.sort, case))


def _choose_camera(case: Case, request: Request, form: Form) -> Response:
    case.jobs.check_idle()
    name = form.get("name", "").strip()
    path = case.bounds.check(name or from_field(form.get("path", "")))
    if not is_camera(path):
        check_outside_cameras(path)
        if not name or portable_name(name) != name or os.path.lexists(path):
            raise UsageError(f"{path} is no camera, and no free name for a folder. Choose another name.")
    case.records.update({}, camera=case.bounds.whole(path))
    return _answer(go="/camera")


def _enrol(case: Case, request: Request, form: Form) -> None:
    case.jobs.start("Enrolment", partial(album.enrol, case))


def _examine(case: Case, request: Request, form: Form) -> None:
    pfa = 0.0
    with suppress(ValueError):
        pfa = float(form.get("pfa", USUAL_PFA))
    if not 0 < pfa < 1:
        raise UsageError("The false-alarm rate must lie between 0 and 1, such as 0.001.")
    case.jobs.start("Examination", partial(findings.run, case), pfa=pfa, search="search" in form)


def _demo(case: Case, request: Request, form: Form) -> None:
    if case.state.listed("album") or case.state.listed("questioned"):
        raise UsageError(
            "The demo would mix with this case's photos. Start the workbench on an empty folder."
        )
    case.jobs.start("Making the demo", partial(album.open_demo, case))


def _cancel(case: Case, request: Request, form: Form) -> None:
    case.jobs.cancel()


def _clear(case: Case, request: Request, form: Form) -> Response:
    case.jobs.check_idle()
    case.records.clear()
    shutil.rmtree(VIEWS, ignore_errors=True)
    return _answer(["The lists are empty. No file and no camera was changed."], "/")


async def _upload(request: Request) -> Response:
    case, listing = request.app.state.case, listing_of(request)
    path = await uploads.receive(request, listing, case.bounds)
    await run_in_threadpool(case.records.add, listing, [path])
    return _answer()


def _posted(path: str, action: Callable[[Case, Request, Form], Response | None]) -> Route:
    async def endpoint(request: Request) -> Response:
        body = bytearray()
        async for chunk in request.stream():
            if len(body := body + chunk) > _MOST_FORM_BYTES:
                raise HTTPException(413, "Too much is selected at once. Select fewer.")
        form = Form(parse_qsl(body.decode(errors="replace")))
        return await run_in_threadpool(action, request.app.state.case, request, form) or _answer()

    return Route(path, endpoint, methods=["POST"])


ROUTES = [
    _posted("/add/{listing}", _add),
    _posted("/remove/{listing}", _remove),
    _posted("/roles", _roles),
    _posted("/sort", _sort),
    _posted("/choose-camera", _choose_camera),
    _posted("/enrol", _enrol),
    _posted("/examine", _examine),
    _posted("/demo", _demo),
    _posted("/cancel", _cancel),
    _posted("/clear", _clear),
    Route("/upload/{listing}", _upload, methods=["PUT"]),
]
