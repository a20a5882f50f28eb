"""An experiment's folder: the record that ties it to one plan, and the results as JSON and CSV."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from sensorprint._version import __version__, method_digest
from sensorprint.camera.settings import SETTINGS
from sensorprint.errors import SensorprintError, UsageError
from sensorprint.files import PARTIAL, exclusive, private_folder
from sensorprint.lab.plan import Plan
from sensorprint.lab.results import Experiment
from sensorprint.lab.sources import Source
from sensorprint.photos.write import output_file


def parameters(plan: Plan, source: dict[str, Any]) -> dict[str, Any]:
    """All that the numbers depend on, as JSON would give it back."""
    record = {
        "schema": 1,
        "version": __version__,
        "method_digest": method_digest(),
        "plan": asdict(plan),
        "source": source,
        "settings": SETTINGS,
    }
    return json.loads(json.dumps(record, default=lambda value: value.tolist()))


@contextmanager
def claim(folder: Path | None, plan: Plan, source: Source) -> Iterator[Path | None]:
    """The scratch space in `folder`, which must be new, empty, or begun by this very experiment."""
    if folder is None:
        yield None
        return
    work, wanted = folder.absolute() / "work", parameters(plan, source.record())
    record = work / "parameters.json"
    if folder.exists() and not record.exists() and (not folder.is_dir() or _holds_files(folder)):
        raise UsageError(f"{folder}: it holds other files. Give the experiment a new or empty folder.")
    private_folder(work)
    busy = SensorprintError(f"{folder}: another run is using it. Wait, or name another folder.")
    with exclusive(work / "lock", busy=busy):
        if not record.exists():
            _write(record, json.dumps(wanted, indent=1))
        elif differences := _differences(record, wanted):
            raise UsageError(
                f"{folder}: it holds an experiment that differs in {', '.join(differences)}. "
                "Repeat that run's options to resume it, or name another folder."
            )
        yield work


def _holds_files(folder: Path) -> bool:
    """Other than what a run leaves that was killed before it had written its record."""
    return any(
        path.is_file() and path.name != "lock" and not path.match(PARTIAL) for path in folder.rglob("*")
    )


def _differences(record: Path, wanted: dict[str, Any]) -> list[str]:
    try:
        found = json.loads(record.read_bytes())
        in_plan = [key for key, value in wanted["plan"].items() if found["plan"].get(key) != value]
        return in_plan or [key for key, value in wanted.items() if found.get(key) != value]
    except (ValueError, KeyError, TypeError, AttributeError):
        return ["its damaged record"]


def write_results(result: Experiment, folder: Path) -> None:
    """experiment.json, and a CSV file for each table that the experiment has."""
    tables = {"setup_a": list(map(asdict, result.setup_a)), "setup_b": list(map(asdict, result.setup_b))}
    document = parameters(result.plan, dict(result.source)) | {"photos": result.label, "notes": result.notes}
    _write(folder / "experiment.json", json.dumps(document | tables, indent=1, allow_nan=False) + "\n")

    def table(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [[result.label, *("" if cell != cell else cell for cell in row)] for row in rows]
        if lines:
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows([["source", *header], *lines])
            _write(folder / f"{name}.csv", text.getvalue())

    for name, records in (
        ("trials", result.trials),
        ("setup-a-photos", result.fixed),
        ("figure-1", result.points),
    ):
        table(name, records.dtype.names or (), records.tolist())
    table(
        "setup-a",
        ("width", "height", "stolen", "photos", "statistic", "rate", "low", "high"),
        (
            (*row.size, row.stolen, row.photos, name, *astuple(rate))
            for row in result.setup_a
            for name, rate in row.rate.items()
        ),
    )
    counts = ("candidates", "private", "stolen", "genuine", "forged", "left_out", "alpha", "psnr")
    table(
        "setup-b",
        ("width", "height", *counts, "statistic", "rate", "low", "high"),
        (
            (*row.size, *(getattr(row, count) for count in counts), name, *astuple(rate))
            for row in result.setup_b
            for name, rate in {**row.pd, "verdict_caught": row.caught, "verdict_accused": row.accused}.items()
            if rate is not None
        ),
    )


def _write(path: Path, text: str) -> None:
    with output_file(path, replace=True) as file:
        file.write(text.encode())
