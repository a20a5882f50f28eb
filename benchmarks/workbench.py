"""The workbench in real Chromium: how fast each screen of a large case opens, and how its album scrolls.

The case's records are made up. One tiny camera and one exhibit are really worked, and then multiplied.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from benchmarks.bench import Bench, Row, seconds, timed
from sensorprint import SimulatedCamera, enroll, examine, match
from sensorprint.photos import write_photo
from sensorprint.store.index import open_index, write_index

# The milliseconds between frames, while the page moves by 50 pixels in each.
_SCROLL = """async () => {
    const frames = [];
    while (frames.length < 100) { scrollBy(0, 50); frames.push(await new Promise(requestAnimationFrame)); }
    return frames.slice(1).map((time, index) => time - frames[index]);
}"""
_OPTIONS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
_SHOWN = """() => document.querySelector('main h1')
    && (document.querySelector('main img[data-src]')?.naturalWidth ?? 1) > 0"""


def make_up(folder: Path, cameras: int, photos: int, exhibits: int) -> dict[str, str]:
    """Write a case whose every result is current. Returns the address of each screen."""
    from sensorprint.web.casework.findings import Results, terms
    from sensorprint.web.server import opened
    from sensorprint.web.stored import state as stored

    sensor = SimulatedCamera((128, 128), seed=1, prnu=0.03)
    with opened(str(folder)) as case:
        enroll("pattern", photos=[*map(sensor.photo, range(30))])
        write_photo(Path("pattern.jpg"), sensor.photo(30))
        index, content = open_index(Path("pattern"))[0], Path("pattern.jpg").read_bytes()
        matching = match("pattern.jpg", "pattern", thumbnails=True)
        examination = examine("pattern", "pattern.jpg", thumbnails=True, maps=True)

        def file(path: str) -> tuple[str, str]:
            Path(path).parent.mkdir(exist_ok=True)
            Path(path).write_bytes(content + os.fsencode(path))
            return path, case.hashes.of(path)

        parts = {}
        with case.records.editing(parts) as state:
            for _ in range(cameras):
                camera = stored.Camera(number := state.new_id(), f"camera-{number}")
                files = [file(f"photos-{number}/{each}.jpg") for each in range(photos // cameras)]
                entries = (
                    replace(index.photos[each % len(index.photos)], path=path, sha256=sha256)
                    for each, (path, sha256) in enumerate(files)
                )
                write_index(
                    Path(shutil.copytree("pattern", camera.path)), replace(index, photos=tuple(entries))
                )
                camera.photos = {sha256: stored.Photo([path]) for path, sha256 in files}
                state.cameras[number] = camera
            paths = [each.path for each in state.cameras.values()]
            for position in range(exhibits):
                (path, sha256), own = file(f"exhibits/{position}.jpg"), paths[position % cameras]
                result = replace(examination.results[0], path=path, sha256=sha256)
                shown = "match", {own: own}, {own: result.attribution.pce}, {own: stored.Excerpt.of(result)}
                exhibit = stored.Exhibit(state.new_id(), path, path, sha256, *shown)
                state.exhibits[exhibit.id] = exhibit
                pairs = tuple(
                    replace(matching.results[0], against=each, matched=each == own) for each in paths
                )
                parts[stored.answer_part(exhibit)] = replace(
                    matching.exhibits[0], path=path, sha256=sha256, cameras=(own,), results=pairs
                )
                parts[stored.result_part(exhibit, own)] = result
            sought = tuple(replace(matching.cameras[0], path=each) for each in paths)
            parts[stored.MATCHING] = replace(matching, exhibits=(), results=(), cameras=sought)
            for each in paths:
                parts[stored.examination_part(each)] = replace(
                    examination, results=(), camera=case.opened(each)[0]
                )
            state.terms = terms(case, state)
            state.batches = dict(zip(paths, map(Results(case, state).batch, paths), strict=True))
            parts[stored.HASHES] = case.hashes.known
        assert not Results(case, case.state).outdated
    return {
        "the answers": "/",
        "an exhibit's evidence": f"/exhibits/{exhibit.id}",
        "the cameras": "/cameras",
        "the report's page": "/report",
        "a camera's photos": "/cameras/1",
    }


def workbench(bench: Bench) -> Iterator[Row]:
    sizes = bench.pick((10, 5000, 500), (2, 80, 10))
    what = "Workbench, {} cameras, {:,} photos and {} exhibits (made-up records)".format(*sizes)
    if (chromium := shutil.which("chromium")) is None:
        yield Row(what, "not measured: it needs Chromium")
        return
    from playwright.sync_api import sync_playwright

    screens = make_up(bench.scratch / "case", *sizes)
    serve = [sys.executable, "-m", "sensorprint", "serve", bench.scratch / "case", "--no-browser"]
    with ExitStack() as running:
        server = running.enter_context(subprocess.Popen(serve, stdout=subprocess.PIPE))
        running.callback(server.kill)
        address = urlsplit(server.stdout.readline().decode().strip())
        launch = running.enter_context(sync_playwright()).chromium.launch
        page = launch(executable_path=chromium, args=_OPTIONS).new_page(
            viewport={"width": 1280, "height": 720}
        )

        def show(url: str) -> None:
            page.goto(url, wait_until="domcontentloaded")
            page.wait_for_function(_SHOWN)

        yield Row(f"{what}: the first page after a start", seconds(timed(partial(show, address.geturl()))))
        for name, path in screens.items():
            yield Row(
                f"… {name}", seconds(timed(partial(show, f"http://{address.netloc}{path}"), bench.pick(5, 1)))
            )
        frames = np.percentile(page.evaluate(_SCROLL), (50, 99)) / 1000
    yield Row(
        "… a frame while those scroll: the median; the 99th percentile", "; ".join(map(seconds, frames))
    )
