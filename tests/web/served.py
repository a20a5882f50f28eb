"""A workbench in a process of its own, and a client for it."""

import http.client
import json
import re
import subprocess
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode, urlsplit

from sensorprint.web.actions import as_field
from tests.case import PFA

BROWSER_OPTIONS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: http.client.HTTPMessage

    @property
    def text(self) -> str:
        return self.body.decode()


class Tile(NamedTuple):
    sha256: str
    marks: list[str]


class Client(ABC):
    """What a user does in a workbench, as requests."""

    @abstractmethod
    def ask(self, path: str, method: str = "GET", body: bytes | None = None) -> Answer: ...

    def post(self, address: str, **form: object) -> Answer:
        return self.ask(address, "POST", urlencode(form, doseq=True).encode())

    def add(self, listing: str, *paths: str | Path) -> Answer:
        """Pick these, and wait until they are added."""
        answer = self.post(f"/add/{listing}", path=list(map(as_field, paths)), by_folder="on")
        self.finished()
        return answer

    def run(self, job: str, page: str = "/cameras") -> str:
        """Start a job, and return a page once it has ended."""
        answer = self.post(job)
        assert answer.status == 200, answer.text
        return self.finished(page)

    def examine(self, **settings: object) -> str:
        self.post("/settings", **({"pfa": PFA} | settings))
        return self.run("/examine", "/")

    def tiles(self, camera: object = 0) -> dict[str, Tile]:
        """Those of a camera's page, by the names that they show."""
        found = re.findall(
            r'value="(\w+)"><img .*?"name">(.*?)</span>(.*)', self.ask(f"/cameras/{camera}").text
        )
        return {name: Tile(key, re.findall(r">([^<]+)</b>", marks)) for key, name, marks in found}

    def change(self, what: str, *names: str, camera: object = 0, **form: object) -> Answer:
        """Tick the tiles of these names, and press a button."""
        tiles = self.tiles(camera)
        return self.post(
            f"/cameras/{camera}/photos", change=what, id=[tiles[name].sha256 for name in names], **form
        )

    def cameras(self) -> dict[str, str]:
        """The id of each camera, by its name."""
        return {
            name: key for key, name in re.findall(r'href="/cameras/(\d+)">(.*?)<', self.ask("/cameras").text)
        }

    def document(self) -> dict:
        answer = self.ask("/download/results.json")
        assert answer.status == 200, answer.text
        return json.loads(answer.body)

    def verdicts(self) -> dict[str, str]:
        return {
            Path(each["path"]).as_posix(): each["verdict"]
            for one in self.document()["examinations"]
            for each in one["results"]
        }

    def status(self) -> dict:
        return json.loads(self.ask("/status").body)

    def finished(self, page: str = "/status", patience: float = 300) -> str:
        """Wait until no job runs, and return a page."""
        end = time.monotonic() + patience
        while self.status()["running"]:
            if time.monotonic() > end:
                raise TimeoutError("The workbench's job did not end.")
            time.sleep(0.01)
        return self.ask(page).text

    def ids(self, page: str = "/") -> list[str]:
        """Those of a page's exhibits."""
        return re.findall(r'name="id" value="(\d+)"', self.ask(page).text)


class Served(Client):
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

    @cached_property
    def key(self) -> str:
        """The one for which the printed address is spent, as a browser would spend it."""
        frame = self.ask(f"/?token={self.token}", headers={"Authorization": None})
        return re.search(r'data-key="(.+)"', frame.text)[1]

    def __enter__(self) -> "Served":
        return self

    def __exit__(self, *details: object) -> None:
        self.kill()

    def open_in(self, page: Any) -> None:
        """Let a page of Playwright in by the printed address, and share its key."""
        page.goto(self.address)
        page.wait_for_selector("nav")
        self.key = page.evaluate("localStorage.getItem('key')")

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def ask(
        self,
        path: str,
        method: str = "GET",
        body: bytes | None = None,
        headers: Mapping[str, str | None] | None = None,
    ) -> Answer:
        """With the key, unless `headers` has another authorization, or None for it."""
        headers = dict(headers or {})
        if "Authorization" not in headers:
            headers["Authorization"] = f"Bearer {self.key}"
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, path, body, {name: text for name, text in headers.items() if text})
            response = connection.getresponse()
            return Answer(response.status, response.read(), response.headers)
        finally:
            connection.close()
