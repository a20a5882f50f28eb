"""Who may talk to the workbench, and what a browser may do with its answers."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    # Evidence stays out of the browser's cache on disk.
    "Cache-Control": "no-store",
}


class Guard:
    """Stands before every route, those that do not exist included."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app, self._token = app, secrets.token_urlsafe(32)
        self.address = f"http://{LOOPBACK}:{port}/?token={self._token}"
        # Browsers leave out port 80, and share one jar of cookies among all ports.
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}
        self._cookie = f"sensorprint-{port}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope)
        addressed = self._is_token(request.query_params.get("token"))
        refusal = self._refusal(request, addressed=addressed)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if addressed and not refusal:
                    headers["Set-Cookie"] = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"
            await send(message)

        await (PlainTextResponse(refusal, 403) if refusal else self.app)(scope, receive, send_guarded)

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self._token.encode())

    def _refusal(self, request: HTTPConnection, *, addressed: bool) -> str | None:
        host = request.headers.get("host")
        if host not in self._hosts:
            return "The workbench answers only at the address that it printed."
        elsewhere = request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
        if request.headers.get("origin") not in (None, f"http://{host}") or (elsewhere and not addressed):
            return "The workbench takes no requests from other sites."
        if not (addressed or self._is_token(request.cookies.get(self._cookie))):
            return "Open the address that `sensorprint serve` printed. It is new at each start."
        return None
