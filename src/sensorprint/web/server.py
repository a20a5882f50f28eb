"""Open a case's folder, and serve it on the loopback address."""

import os
import shutil
import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import chdir, closing, contextmanager, suppress
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from sensorprint.errors import SensorprintError
from sensorprint.files import exclusive
from sensorprint.photos.find import describe_os_error
from sensorprint.report.output import check_outside_cameras
from sensorprint.web import actions, downloads, pages
from sensorprint.web.bounds import SCRATCH, STATE, Bounds, OutOfBounds
from sensorprint.web.case import Case
from sensorprint.web.guard import LOOPBACK, Guard
from sensorprint.web.jobs import Busy
from sensorprint.web.records import Records


def run(folder: str, further: Iterable[str], port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted, with `folder` as the working directory. `announce` is given the address."""
    with _opened(folder, further) as case, _listening(port) as listener:
        app = Starlette(
            routes=[*pages.ROUTES, *actions.ROUTES, *downloads.ROUTES],
            exception_handlers=dict.fromkeys(
                (HTTPException, SensorprintError, OSError, ClientDisconnect), _refuse
            ),
        )
        app.state.case = case
        guard = Guard(app, listener.getsockname()[1])
        # An access log would hold the token and the names of evidence.
        config = uvicorn.Config(
            guard,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        announce(guard.address)
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
        case.jobs.stop()


@contextmanager
def _opened(folder: str, further: Iterable[str]) -> Iterator[Case]:
    check_outside_cameras(folder)
    if not os.path.lexists(folder):
        Path(folder).mkdir(parents=True)
    bounds = Bounds([folder, *further])
    busy = SensorprintError(f"Another workbench is open on {folder}. Use that one, or stop it first.")
    with chdir(folder):
        Path(bounds.whole(STATE)).mkdir(0o700, exist_ok=True)
        with exclusive(STATE / "lock", busy=busy), closing(Records(STATE / "records.sqlite")) as records:
            # What a kill left of an upload or a download.
            for scratch in STATE.glob(f"{SCRATCH}*"):
                shutil.rmtree(scratch, ignore_errors=True)
            yield Case(bounds, records)


def _listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise SensorprintError(f"Port {port} cannot be used: {error.strerror}. Try --port 0.") from error
    # Connections inherit this. Without it, each small answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return pages.failure(request, error.status_code, error.detail)
    if isinstance(error, OSError):
        return pages.failure(request, 400, f"{error.filename or 'A file'}: {describe_os_error(error)}")
    status = 403 if isinstance(error, OutOfBounds) else 409 if isinstance(error, Busy) else 400
    return pages.failure(request, status, str(error))
