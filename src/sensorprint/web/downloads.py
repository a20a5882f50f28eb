"""The requests for files: pictures, and the results to take away."""

import json
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from sensorprint.errors import PhotoError
from sensorprint.lab.demo import CAUTION
from sensorprint.photos import thumbnail
from sensorprint.photos.inputs import Input
from sensorprint.report import notices
from sensorprint.report.documents import SCHEMA, to_json, write_csv
from sensorprint.report.page import write_report
from sensorprint.results.examinations import Examination
from sensorprint.results.matches import Attributed, Matching
from sensorprint.web.casework import findings
from sensorprint.web.casework.album import Album
from sensorprint.web.casework.bounds import SCRATCH, STATE
from sensorprint.web.casework.case import Case
from sensorprint.web.stored.state import Exhibit, answer_part

_SMALL_SIDE, _LARGE_SIDE = 160, 4096
_KINDS = {
    "report.html": "text/html",
    "answers.csv": "text/csv",
    "verdicts.csv": "text/csv",
    "results.json": "application/json",
}
# A page asks for dozens of pictures at once, and each decoded photo takes much memory.
_decoders = threading.Semaphore(2)


def exhibit_of(request: Request) -> Exhibit:
    """The one that the address names."""
    if (exhibit := request.app.state.case.state.exhibits.get(request.path_params["number"])) is None:
        raise HTTPException(404, "This exhibit is no longer on the list.")
    return exhibit


def _picture(path: str, sha256: str | None, side: int) -> bytes:
    with _decoders:
        return thumbnail(Input(path, Path(path), sha256).read().pixels, side)


@lru_cache(maxsize=4096)
def _small_picture(path: str, sha256: str | None) -> bytes:
    return _picture(path, sha256, _SMALL_SIDE)


def _of_an_exhibit(request: Request, *, large: bool) -> Response:
    """A small one shows the file as it is, or was if it is gone. Of a clip, only its answer has one."""
    case, exhibit = request.app.state.case, exhibit_of(request)
    if large and not Input(path := case.bounds.file(exhibit.path), Path(path)).is_clip:
        return _jpeg(_picture(path, exhibit.sha256, _LARGE_SIDE))
    now = case.hashes.of(exhibit.path)
    same = large or now in (None, exhibit.sha256)
    answer = same and case.records.read(answer_part(exhibit), Attributed, needed=False)
    with suppress(PhotoError):
        return _jpeg((answer and answer.thumbnail) or _small_picture(case.bounds.file(exhibit.path), now))
    return Response(status_code=204)


def _of_a_camera(request: Request) -> Response:
    """The camera's own thumbnail, or else one of a file that has these bytes."""
    case, sha256 = request.app.state.case, request.path_params["sha256"]
    if camera := case.state.cameras.get(request.path_params["number"]):
        opened = case.opened(camera.path)
        for index, photo in enumerate(opened[0].photos if opened else ()):
            if photo.sha256 == sha256:
                return _jpeg(opened[1](index))
        for path in camera.photos[sha256].files if sha256 in camera.photos else ():
            if case.hashes.of(path) == sha256:
                return _jpeg(_small_picture(path, sha256))
    raise HTTPException(404, "The camera no longer holds this photo.")


def _jpeg(content: bytes) -> Response:
    return Response(content, media_type="image/jpeg")


def remarks(case: Case, results: findings.Results) -> list[str]:
    """What whoever is handed the results must know of the case."""
    waiting = [album.name for album in Album.all(case) if album.waiting]
    return [
        *([CAUTION] if case.simulated else []),
        *([notices.not_covered(results.unexamined)] if results.unexamined else []),
        *([notices.waiting(waiting)] if waiting else []),
    ]


def _download(request: Request) -> Response:
    case: Case = request.app.state.case
    if (name := request.path_params["name"]) not in _KINDS:
        raise HTTPException(404)
    state, matching, by_camera = findings.stored(case)
    results, examinations = findings.Results(case, state), list(by_camera.values())
    # A file that is handed on cannot be marked later, and a script would overlook a mark.
    if results.outdated or not matching:
        raise HTTPException(409, notices.withheld(name, len(results.outdated), results.causes))
    heading, said = {"case": state.number, "examiner": state.examiner}, remarks(case, results)
    with tempfile.TemporaryDirectory(prefix=SCRATCH, dir=STATE) as scratch:
        path = Path(scratch, name)
        if name == "report.html":
            write_report(
                matching,
                path,
                examinations=examinations,
                case=state.number,
                examiner=state.examiner,
                opinion=state.opinion,
                remarks=said,
                command=findings.commands(case, results),
                show_private=state.show_private,
            )
            content = path.read_bytes()
        elif name == "results.json":
            answers, verdicts = json.loads(to_json(matching)), [json.loads(to_json(e)) for e in examinations]
            whole = {"schema": SCHEMA, **heading, "opinion": state.opinion, "remarks": said}
            content = json.dumps(whole | {"matching": answers, "examinations": verdicts}, indent=2).encode()
        else:
            content = _table(
                [matching] if name == "answers.csv" else examinations,
                path,
                heading | {"remarks": " ".join(said)},
            )
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type=_KINDS[name], headers=headers)


def _table(results: Sequence[Matching | Examination], path: Path, more: dict[str, str]) -> bytes:
    """The rows of all the results, under one heading."""
    if not results:
        raise HTTPException(409, "No exhibit was tested for a planting, so there are no verdicts.")
    content = b""
    for result in results:
        write_csv(result, path, more=more)
        content += path.read_bytes().partition(b"\n")[2] if content else path.read_bytes()
    return content


ROUTES = [
    Route("/exhibits/{number}/small", partial(_of_an_exhibit, large=False)),
    Route("/exhibits/{number}/large", partial(_of_an_exhibit, large=True)),
    Route("/cameras/{number}/photo/{sha256}", _of_a_camera),
    Route("/download/{name}", _download),
]
