"""A workbench in a process of its own, and a client for it. The tests use this too."""

import http.client
import json
import re
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

from sensorprint.web.actions import as_field

BROWSER_OPTIONS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: http.client.HTTPMessage

    @property
    def text(self) -> str:
        return self.body.decode()


class Served:
    """`program` is what follows the interpreter, in place of `-m sensorprint`."""

    def __init__(
        self, folder: Path, *options: object, program: Sequence[str] = ("-m", "sensorprint")
    ) -> None:
        self.folder = folder
        command = [sys.executable, *program, "serve", str(folder), "--no-browser", *map(str, options)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        with self.process.stdout as output:
            self.address = output.readline().strip()
        parts = urlsplit(self.address)
        self.port, self.origin, self.token = (
            parts.port,
            f"http://{parts.netloc}",
            parts.query.partition("=")[2],
        )

    def __enter__(self) -> "Served":
        return self

    def __exit__(self, *details: object) -> None:
        self.kill()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def ask(
        self,
        path: str,
        method: str = "GET",
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Answer:
        """With the cookie, unless `headers` has another."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            cookie = {"Cookie": f"sensorprint-{self.port}={self.token}"}
            connection.request(method, path, body, cookie | dict(headers or {}))
            response = connection.getresponse()
            return Answer(response.status, response.read(), response.headers)
        finally:
            connection.close()

    def post(self, address: str, **form: object) -> Answer:
        return self.ask(address, "POST", urlencode(form, doseq=True).encode())

    def add(self, listing: str, *paths: str | Path) -> Answer:
        return self.post(f"/add/{listing}", path=list(map(as_field, paths)))

    def status(self) -> dict:
        return json.loads(self.ask("/status").body)

    def finished(self, page: str = "/camera", patience: float = 300) -> str:
        """Wait until no job runs, and return a page."""
        end = time.monotonic() + patience
        while self.status()["running"]:
            if time.monotonic() > end:
                raise TimeoutError("The workbench's job did not end.")
            time.sleep(0.05)
        return self.ask(page).text

    def ids(self, page: str = "/") -> list[str]:
        """Those of a page's photos."""
        return re.findall(r'name="id" value="(\d+)"', self.ask(page).text)
