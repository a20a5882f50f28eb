"""Who may talk to the workbench, and what a browser may do with its answers.

A browser sends a cookie to every port of its host, and keeps addresses in its history, so neither may open a
case. The printed address holds a token that works once, and brings the key. The page's script keeps that in
the storage of its own origin, which includes the port, and sends it in a header. A request without the key
gets only the script, the styles and an empty frame, into which the script loads the page.
"""

import secrets
from collections.abc import Callable
from importlib.resources import files

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sensorprint.web import pages

LOOPBACK = "127.0.0.1"

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src blob: data:; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    # Evidence stays out of the browser's cache on disk.
    "Cache-Control": "no-store",
}
_OWN_FILES = {
    "/static/workbench.js": ("web/static/workbench.js", "text/javascript"),
    "/static/requests.js": ("web/static/requests.js", "text/javascript"),
    "/static/uploads.js": ("web/static/uploads.js", "text/javascript"),
    "/static/viewer.js": ("web/static/viewer.js", "text/javascript"),
    "/static/workbench.css": ("web/static/workbench.css", "text/css"),
    "/static/report.css": ("report/templates/report.css", "text/css"),
}
_NO_KEY = "Open the address that `sensorprint serve` printed last. Each works once, and lets one browser in."


class Guard:
    """Stands before every route, those that do not exist included. `announce` is given each new address."""

    def __init__(self, app: ASGIApp, port: int, announce: Callable[[str], None]) -> None:
        self.app, self._port, self._announce = app, port, announce
        self._key, self._token = secrets.token_urlsafe(32), secrets.token_urlsafe(32)
        # Browsers leave out port 80.
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    @property
    def address(self) -> str:
        """The address that lets the next browser in."""
        return f"http://{LOOPBACK}:{self._port}/?token={self._token}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await self._answerer(HTTPConnection(scope))(scope, receive, send_guarded)

    def _answerer(self, request: HTTPConnection) -> ASGIApp:
        headers, scope = request.headers, request.scope
        if (host := headers.get("host")) not in self._hosts:
            return _refusal("The workbench answers only at the address that it printed.")
        if headers.get("origin") not in (None, f"http://{host}"):
            return _refusal("The workbench takes no requests from other sites.")
        if _same(headers.get("authorization"), f"Bearer {self._key}"):
            return self.app
        if scope["method"] != "GET" or "authorization" in headers:
            return _refusal(_NO_KEY)
        if scope["path"] in _OWN_FILES:
            path, kind = _OWN_FILES[scope["path"]]
            return Response(files("sensorprint").joinpath(path).read_bytes(), media_type=kind)
        if not any(page.matches(scope)[0] == Match.FULL for page in pages.PAGES):
            return _refusal(_NO_KEY)
        if _same(request.query_params.get("token"), self._token):
            self._token = secrets.token_urlsafe(32)
            self._announce(self.address)
            return _frame(self._key)
        return _frame("") if "text/html" in headers.get("accept", "") else _refusal(_NO_KEY)


def _same(given: str | None, secret: str) -> bool:
    return secrets.compare_digest((given or "").encode(errors="replace"), secret.encode())


def _frame(key: str) -> Response:
    return HTMLResponse(pages.templates().get_template("frame.html").render(key=key))


def _refusal(message: str) -> Response:
    return PlainTextResponse(message, 403)
