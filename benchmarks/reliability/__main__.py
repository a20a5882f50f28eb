"""Measure false matches, the verdict's false alarms and its power, and write the page that reports them."""

import argparse
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.bench import source_commit
from benchmarks.reliability import albums, enrolments, strangers
from benchmarks.reliability.copies.studies import studies as copy_studies
from benchmarks.reliability.extent.studies import studies as extent_studies
from benchmarks.reliability.page import Measured, write_page
from benchmarks.reliability.sets import SETS
from benchmarks.reliability.studies import run, studies
from sensorprint.lab.records import Arrays, Steps
from sensorprint.runtime.executor import core_count

Job = TypeVar("Job")
Result = TypeVar("Result")


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reliability", description=__doc__)
    add = parser.add_argument
    add("--photos", type=Path, required=True, help="the folder that holds seneca, caliterra and lewis")
    add("--sets", type=Path, required=True, help="the folder that holds a folder for each whole photo set")
    add("--page", type=Path, required=True, help="the Markdown file to write; its plot goes to figures/")
    add("--work", type=Path, help="keep finished studies here; empty it after a change to the code")
    options = parser.parse_args()
    for folder, names in ((options.photos, ("seneca", "caliterra", "lewis")), (options.sets, SETS)):
        for name in names:
            if not (folder / name).is_dir():
                parser.error(f"{folder} has no folder {name}; docs/reliability.md says what it must hold")
    return options


def _each(title: str, function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
    results = []
    # Processes, because on small tiles most of the time goes to the interpreter.
    with ProcessPoolExecutor(core_count(), initializer=threadpool_limits, initargs=(1,)) as pool:
        for result in pool.map(function, jobs):
            results.append(result)
            print(f"{title}: {len(results)} of {len(jobs)}", file=sys.stderr)
    return results


def _step(job: tuple[str, Callable[[], Arrays]], *, work: Path) -> Arrays:
    return Steps(work).once(*job)


def measure(photos: Path, sets: Path, work: Path) -> Measured:
    planned, names = studies(), list(SETS)
    trials = _each("Studies", partial(run, photos=photos, sets=sets, work=work), planned)
    # This also leaves each set's fingerprint in `work`, for the strangers.
    peaks = _each("Fingerprints", partial(strangers.periodic_peaks, sets=sets, work=work), names)
    compared = _each("Strangers", partial(strangers.against_others, sets=sets, work=work), names)
    others: dict[str, Callable[[], Arrays]] = {
        "enrolments": enrolments.alarms,
        "groups": partial(albums.grouped, sets),
        "public": partial(albums.among_public, sets),
        "references": partial(albums.among_references, sets),
        "clean": albums.simulated_strays,
    }
    others |= {f"copies {name}": study for name, study in copy_studies(photos, sets).items()}
    others |= {f"extent {name}": study for name, study in extent_studies(photos, sets).items()}
    found = _each("Enrolments, albums and copies", partial(_step, work=work), list(others.items()))
    return Measured(
        list(zip(planned, trials, strict=True)),
        np.concatenate(compared),
        dict(zip(names, peaks, strict=True)),
        dict(zip(others, found, strict=True)),
        source_commit(),
    )


def main() -> None:
    options = parse()
    with tempfile.TemporaryDirectory(prefix="sensorprint-reliability-") as scratch:
        write_page(measure(options.photos, options.sets, options.work or Path(scratch)), options.page)


if __name__ == "__main__":
    main()
