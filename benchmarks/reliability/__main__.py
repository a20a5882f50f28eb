"""Measure the verdict's false alarms and power, and write the page that reports them."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.reliability.page import write_page
from benchmarks.reliability.studies import run, studies
from sensorprint.executor import core_count


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reliability", description=__doc__)
    add = parser.add_argument
    add("--photos", type=Path, required=True, help="the folder that holds seneca, caliterra and lewis")
    add("--page", type=Path, required=True, help="the Markdown file to write; its plot goes to figures/")
    add("--work", type=Path, help="keep finished studies here; empty it after a change to the code")
    options = parser.parse_args()
    for name in ("seneca", "caliterra", "lewis"):
        if not (options.photos / name).is_dir():
            parser.error(f"{options.photos} has no folder {name}; docs/reliability.md says what it must hold")
    planned, results = studies(), []
    # Processes, because on small tiles most of the time goes to the interpreter.
    with ProcessPoolExecutor(core_count()) as pool:
        work = partial(run, photos=options.photos, work=options.work)
        for study, trials in zip(planned, pool.map(work, planned), strict=True):
            results.append((study, trials))
            done = f"{len(results)} of {len(planned)}"
            print(f"{done}: {study.part}, {study.label}, {study.region}, {study.split}", file=sys.stderr)
    write_page(results, options.page)


if __name__ == "__main__":
    main()
