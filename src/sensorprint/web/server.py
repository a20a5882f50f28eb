"""Open a case's folder, and serve it on the loopback address."""

import os
import shutil
import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from sensorprint.errors import SensorprintError
from sensorprint.files import PARTIAL, atomic_file, exclusive, private_folder
from sensorprint.photos.read import describe_os_error
from sensorprint.report.output import check_outside_cameras
from sensorprint.web import actions, downloads, pages
from sensorprint.web.casework.bounds import SCRATCH, STATE, Bounds, OutOfBounds
from sensorprint.web.casework.case import Case
from sensorprint.web.casework.jobs import Busy
from sensorprint.web.guard import LOOPBACK, Guard

_LAUNCHER = STATE / "open.html"


def run(
    folder: str,
    further: Iterable[str],
    port: int,
    announce: Callable[[str], None],
    browse: Callable[[str], None] | None = None,
) -> None:
    """Serve until interrupted, with `folder` as the working directory.

    An address lets one browser in. `announce` is given the first, and another whenever one has been used.
    `browse` is given the address of a private file that leads on to the first.
    """
    with opened(folder, further) as case, _listening(port) as listener, suppress(KeyboardInterrupt):
        guard = Guard(application(case), listener.getsockname()[1], announce)
        # An access log would hold the names of evidence. Without `workers`, Uvicorn asks the environment.
        config = uvicorn.Config(
            guard,
            workers=1,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        announce(guard.address)
        # Other users can read the arguments with which a browser is started.
        if browse:
            with atomic_file(_LAUNCHER) as file:
                file.write(f'<meta http-equiv="refresh" content="0; url={guard.address}">'.encode())
            browse(_LAUNCHER.absolute().as_uri())
        uvicorn.Server(config).run([listener])


def application(case: Case) -> Starlette:
    """Every route, without the guard."""
    app = Starlette(
        routes=[*pages.ROUTES, *actions.ROUTES, *downloads.ROUTES],
        exception_handlers=dict.fromkeys(
            (HTTPException, SensorprintError, OSError, ClientDisconnect), _refuse
        ),
    )
    app.state.case = case
    return app


@contextmanager
def opened(folder: str, further: Iterable[str] = ()) -> Iterator[Case]:
    """The case in `folder`, which is the working directory meanwhile. No job outlives this."""
    check_outside_cameras(folder)
    if not os.path.lexists(folder):
        private_folder(Path(folder))
    bounds = Bounds([folder, *further])
    busy = SensorprintError(f"Another workbench is open on {folder}. Use that one, or stop it first.")
    with chdir(folder):
        private_folder(Path(bounds.whole(STATE)))
        with exclusive(STATE / "lock", busy=busy):
            _sweep()
            case = Case(bounds)
            try:
                yield case
            finally:
                case.jobs.stop()
                _sweep()


def _sweep() -> None:
    """Delete what is of use only while a workbench runs. A kill leaves it to the next one."""
    for scratch in STATE.glob(f"{SCRATCH}*"):
        shutil.rmtree(scratch, ignore_errors=True)
    for path in (_LAUNCHER, *STATE.glob(PARTIAL)):
        path.unlink(missing_ok=True)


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
