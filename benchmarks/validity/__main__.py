"""Try to mislead the verdict on real photos. Print the tables, and fail if a verdict does not fit."""

import argparse
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from operator import call
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.validity import studies
from benchmarks.validity.cases import Library
from benchmarks.validity.recipes import ACCIDENTS, ATTACKS, FOUND, Recipe
from benchmarks.validity.tables import Measured
from sensorprint.runtime.executor import core_count

RECIPE_CAMERAS = ("seneca", "galaxy-s5-mini", "vivo")
SHARE_CAMERAS = (*RECIPE_CAMERAS, "caliterra", "iphone11", "canon-600d", "canon-xsi", "pixel")
CLEAN_CAMERAS = (*SHARE_CAMERAS[:-1], "redmi", "coolpix")
# None of the product's constants was chosen on these deals.
CLEAN_DEALS = (("time", 11), ("time", 12), ("random", 13), ("time", 14))


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validity", description=__doc__)
    add = parser.add_argument
    add("--photos", type=Path, required=True, help="the folder that holds seneca, caliterra and lewis")
    add("--sets", type=Path, required=True, help="the folder that holds a folder for each whole photo set")
    add("--page", type=Path, help="write the tables to this Markdown file, too")
    add("--work", type=Path, help="keep the decoded photos here, 3 GB in all, for the next run")
    options = parser.parse_args()
    for name in {*SHARE_CAMERAS, *CLEAN_CAMERAS, "lewis"}:
        if not (options.photos / name).is_dir() and not (options.sets / name).is_dir():
            parser.error(f"there is no folder {name}; docs/reliability.md says where to get the photos")
    return options


def _outcomes(library: Library, camera: str, kind: str) -> list[studies.Outcome]:
    recipes: dict[str, list[Recipe]] = {"found": FOUND, "attacks": ATTACKS, "accidents": ACCIDENTS}
    return studies.outcomes(studies.cast_for(library, camera), recipes[kind])


def _stamped(library: Library, camera: str, name: str) -> studies.Stamped:
    return studies.stamped(studies.cast_for(library, camera), name)


def _decoded(library: Library, name: str) -> int:
    return len(library.centres(name))


def measure(library: Library) -> Measured:
    jobs: dict[str, list[Callable[[], Any]]] = {
        "outcomes": [
            partial(_outcomes, library, camera, kind)
            for kind in ("found", "attacks", "accidents")
            for camera in RECIPE_CAMERAS
        ],
        "shares": [partial(studies.shares, library, camera) for camera in SHARE_CAMERAS],
        "clean": [
            partial(studies.clean, library, camera, studies.size_for(camera), *deal)
            for camera in CLEAN_CAMERAS
            for deal in CLEAN_DEALS
        ],
        "stamped": [
            partial(_stamped, library, camera, name)
            for name in studies.ON_EVERY_PHOTO
            for camera in RECIPE_CAMERAS
        ],
    }
    with ProcessPoolExecutor(core_count(), initializer=threadpool_limits, initargs=(1,)) as pool:
        list(pool.map(partial(_decoded, library), {*SHARE_CAMERAS, *CLEAN_CAMERAS, "lewis"}))
        running = {name: pool.map(call, some) for name, some in jobs.items()}
        found = {name: list(results) for name, results in running.items()}
    return Measured(**found | {"outcomes": [each for some in found["outcomes"] for each in some]})


def main() -> None:
    options = parse()
    with tempfile.TemporaryDirectory(prefix="sensorprint-validity-") as scratch:
        (work := options.work or Path(scratch)).mkdir(parents=True, exist_ok=True)
        measured = measure(Library(options.photos, options.sets, work))
    print(page := measured.page())
    if options.page:
        options.page.write_text(page, "utf-8")
    sys.exit("\n".join(measured.faults()) or None)


if __name__ == "__main__":
    main()
