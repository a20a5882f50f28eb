"""The requests that change something."""

import os
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import parse_qsl

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import ImmutableMultiDict
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from sensorprint.enrolment.sorting import checked_date
from sensorprint.errors import UsageError
from sensorprint.report.text import count, printable
from sensorprint.roles import GIVEN
from sensorprint.web import uploads
from sensorprint.web.casework import enrolling, examining, wishes
from sensorprint.web.casework.album import Album
from sensorprint.web.casework.bounds import VIEWS
from sensorprint.web.casework.case import Case
from sensorprint.web.casework.demo import open_demo
from sensorprint.web.stored.state import State

Form = ImmutableMultiDict[str, str]

LISTINGS = ("cameras", "photos", "exhibits", "library", "siblings")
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


def listing_of(request: Request, among: Sequence[str] = LISTINGS) -> str:
    """The list that the address names."""
    if (listing := request.path_params["listing"]) not in among:
        raise HTTPException(404)
    return listing


def _answer(said: Sequence[str] = (), go: str | None = None) -> Response:
    """The sentences for the page to show, and the page to go to."""
    return JSONResponse({"said": list(map(printable, said)), "go": go})


def _add(case: Case, request: Request, form: Form) -> Response:
    listing, paths = listing_of(request), list(map(from_field, form.getlist("whole") or form.getlist("path")))
    case.check_new(paths)
    if listing == "exhibits":
        return _answer(case.add_exhibits(paths), "/")
    if listing == "photos":
        number = Album.of(case, request.query_params.get("camera", "")).id
        case.jobs.start("Adding", partial(wishes.add_photos, case, number, paths, "by_folder" in form))
        return _answer(go=f"/cameras/{number}")
    if listing == "cameras":
        case.jobs.start("Adding", partial(wishes.add_cameras, case, paths, "by_folder" in form))
    else:
        case.jobs.start("Adding", partial(wishes.add_sources, case, listing, paths))
    return _answer(go="/cameras")


def _remove(case: Case, request: Request, form: Form) -> Response:
    listing, ids = (
        listing_of(request, ("cameras", "exhibits", "library", "siblings")),
        set(form.getlist("id")),
    )
    if listing == "cameras":
        case.jobs.check_idle()
    with case.records.editing() as state:
        listed = getattr(state, listing)
        if isinstance(listed, dict):
            left: dict | list = {key: each for key, each in listed.items() if key not in ids}
        else:
            left = [path for path in listed if as_field(path) not in ids]
        if len(left) == len(listed):
            raise UsageError("Nothing is selected that is still in the case.")
        setattr(state, listing, left)
    said = f"Took {count(len(listed) - len(left), 'item')} out of the case. No file was changed."
    return _answer([said], "/cameras" if listing == "cameras" else None)


def _photos(case: Case, request: Request, form: Form) -> Response:
    # A job may settle the wishes at any moment.
    with case.records.lock:
        album, ids, what = (
            Album.of(case, request.path_params["number"]),
            set(form.getlist("id")),
            form.get("change"),
        )
        if what == "split":
            return _answer(wishes.split(case, album), "/cameras")
        if not (tiles := [tile for tile in album.tiles if tile.sha256 in ids]):
            raise UsageError("Nothing is selected. Tick at least one.")
        if what == "question":
            return _answer(case.add_exhibits([tile.names[0] for tile in tiles]))
        if what == "move":
            number = wishes.move(case, album, tiles, form.get("target"), f"From {album.name}")
            return _answer([f"Moved {count(len(tiles), 'photo')}, with the roles."], f"/cameras/{number}")
        if what not in (*GIVEN, "unused", "keep", "unkeep", "remove"):
            raise UsageError(f"There is no role {what}.")
        wishes.change(case, album, tiles, what)
    held = sum(bool(tile.held) for tile in tiles) if what in ("unused", "remove") else 0
    return _answer([f"The next enrolment withdraws {count(held, 'photo')}."] if held else [])


def _describe(case: Case, request: Request, form: Form) -> None:
    with case.records.editing() as state:
        camera = state.cameras[Album.of(case, request.path_params["number"]).id]
        if "label" in form:
            if not (label := printable(form["label"].strip())):
                raise UsageError("A camera needs a name.")
            camera.label = label
        if "controls_after" in form:
            camera.controls_after = checked_date(form["controls_after"].strip())


def _settings(case: Case, request: Request, form: Form) -> None:
    """Only the fields that are sent change, so that two tabs cannot undo each other's typing."""
    with case.records.editing() as state:
        for name, text in form.items():
            if name in ("number", "examiner", "opinion"):
                setattr(state, name, text)
            elif name in ("search", "show_private"):
                setattr(state, name, bool(text))
            elif name == "pfa":
                state.pfa = _rate(text)


def _rate(text: str) -> float:
    with suppress(ValueError):
        if 0 < (rate := float(text)) < 1:
            return rate
    raise UsageError("The false-alarm rate must lie between 0 and 1, such as 0.001.")


def _sort(case: Case, request: Request, form: Form) -> None:
    case.jobs.start("Sorting", partial(enrolling.sort, case, request.path_params["number"]))


def _enrol(case: Case, request: Request, form: Form) -> None:
    case.jobs.start("Enrolment", partial(enrolling.enrol, case))


def _examine(case: Case, request: Request, form: Form) -> None:
    case.jobs.start("Examination", partial(examining.run, case))


def _demo(case: Case, request: Request, form: Form) -> None:
    if case.state.cameras or case.state.exhibits or case.state.library or case.state.siblings:
        raise UsageError("The demo is a case of its own. Start the workbench on an empty folder.")
    case.jobs.start("Making the demo", partial(open_demo, case))


def _cancel(case: Case, request: Request, form: Form) -> None:
    case.jobs.cancel()


def _clear(case: Case, request: Request, form: Form) -> Response:
    case.jobs.check_idle()
    with case.records.editing() as state:
        empty = State(last_id=state.last_id)
        for name in State.__struct_fields__:
            setattr(state, name, getattr(empty, name))
    case.hashes.known.clear()
    shutil.rmtree(VIEWS, ignore_errors=True)
    return _answer(["The case is empty. No photo and no camera's folder was changed."], "/")


async def _upload(request: Request) -> Response:
    """Answers with the folders that hold the file, and its path, for the script to add one of them."""
    path = await uploads.receive(request, listing_of(request, LISTINGS[:3]), request.app.state.case.bounds)
    return JSONResponse([as_field(each) for each in (*path.parents[-4::-1], path)])


def _posted(path: str, action: Callable[[Case, Request, Form], Response | None]) -> Route:
    async def endpoint(request: Request) -> Response:
        body = bytearray()
        async for chunk in request.stream():
            if len(body := body + chunk) > _MOST_FORM_BYTES:
                raise HTTPException(413, "Too much is selected at once. Select fewer.")
        form = Form(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
        return await run_in_threadpool(action, request.app.state.case, request, form) or _answer()

    return Route(path, endpoint, methods=["POST"])


ROUTES = [
    _posted("/add/{listing}", _add),
    _posted("/remove/{listing}", _remove),
    _posted("/cameras/{number}/photos", _photos),
    _posted("/cameras/{number}/describe", _describe),
    _posted("/cameras/{number}/sort", _sort),
    _posted("/settings", _settings),
    _posted("/enrol", _enrol),
    _posted("/examine", _examine),
    _posted("/demo", _demo),
    _posted("/cancel", _cancel),
    _posted("/clear", _clear),
    Route("/upload/{listing}", _upload, methods=["PUT"]),
]
