"""The workbench's album in real Chromium: how fast it opens and scrolls, and answers while a job runs."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np

from benchmarks.bench import Bench, Row, seconds, timed
from benchmarks.grouping import album

# The milliseconds between frames, while the page moves by 50 pixels in each.
_SCROLL = """async () => {
    const frames = [];
    while (frames.length < 300) { scrollBy(0, 50); frames.push(await new Promise(requestAnimationFrame)); }
    return frames.slice(1).map((time, index) => time - frames[index]);
}"""
_ANSWERS = 200
_OPTIONS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
_SHOWN = "document.querySelector('.tiles img')?.naturalWidth > 0"


def workbench(bench: Bench) -> Iterator[Row]:
    count = bench.pick(5000, 60)
    what = f"Workbench, an album of {count:,} photos (simulated): the page opens"
    if (chromium := shutil.which("chromium")) is None:
        yield Row(what, "not measured: it needs Chromium")
        return
    from playwright.sync_api import sync_playwright

    photos = album(bench, count)
    serve = ["serve", bench.scratch / "case", "--no-browser", "--allow", photos]
    with ExitStack() as running:
        server = subprocess.Popen([sys.executable, "-m", "sensorprint", *serve], stdout=subprocess.PIPE)
        running.enter_context(server)
        running.callback(server.kill)
        address = urlsplit(server.stdout.readline().decode().strip())
        launch = running.enter_context(sync_playwright()).chromium.launch
        page = launch(executable_path=chromium, args=_OPTIONS).new_page(
            viewport={"width": 1366, "height": 768}
        )
        page.goto(address.geturl())
        page.wait_for_selector("nav")
        key = {"Authorization": f"Bearer {page.evaluate('localStorage.getItem(`key`)')}"}

        def ask(method: str, path: str, form: str | None = None) -> dict:
            with closing(HTTPConnection(address.netloc)) as connection:
                connection.request(method, path, form, key)
                return json.load(connection.getresponse())

        def open_album() -> None:
            page.goto(f"http://{address.netloc}", wait_until="domcontentloaded")
            page.wait_for_function(f"() => {_SHOWN}")

        ask("POST", "/add/album", f"path={os.fsencode(photos).hex()}")
        busy, answers = timed(open_album, 3), []
        while ask("GET", "/status")["running"]:
            answers.append(timed(lambda: ask("GET", "/status")))
            time.sleep(0.2)
            if len(answers) == _ANSWERS:
                ask("POST", "/cancel")
        idle, frames = timed(open_album, 5), np.array(page.evaluate(_SCROLL)) / 1000
    yield Row(what, seconds(idle), f"while they are sorted {seconds(busy)}")
    for name, times in (
        ("a frame while it scrolls", frames),
        ("an answer during that job", answers or [np.nan]),
    ):
        yield Row(
            f"… {name}: the median; the 99th percentile",
            "; ".join(map(seconds, np.percentile(times, (50, 99)))),
        )
