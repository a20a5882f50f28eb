"""The workbench's album in real Chromium: how fast it opens and scrolls, and answers while a job runs."""

import shutil
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.bench import Bench, Row, seconds, timed
from benchmarks.grouping import album
from benchmarks.served import BROWSER_OPTIONS, Served

# The milliseconds between frames, while the page moves by 50 pixels in each.
_SCROLL = """async () => {
    const frames = [];
    while (frames.length < 300) { scrollBy(0, 50); frames.push(await new Promise(requestAnimationFrame)); }
    return frames.slice(1).map((time, index) => time - frames[index]);
}"""
_ANSWERS = 200
_SHOWN = "document.querySelector('.tiles img')?.naturalWidth > 0"


def workbench(bench: Bench) -> Iterator[Row]:
    count = bench.pick(5000, 60)
    what = f"Workbench, an album of {count:,} photos (simulated): the page opens"
    if (chromium := shutil.which("chromium")) is None:
        yield Row(what, "not measured: it needs Chromium")
        return
    from playwright.sync_api import sync_playwright

    photos = album(bench, count)
    with Served(bench.scratch / "case", "--allow", photos) as served, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=BROWSER_OPTIONS).new_page(
            viewport={"width": 1366, "height": 768}
        )
        served.open_in(page)

        def open_album() -> None:
            page.goto(served.origin, wait_until="domcontentloaded")
            page.wait_for_function(f"() => {_SHOWN}")

        served.add("album", photos)
        busy, answers = timed(open_album, 3), []
        while served.status()["running"]:
            answers.append(timed(served.status))
            time.sleep(0.2)
            if len(answers) == _ANSWERS:
                served.post("/cancel")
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
