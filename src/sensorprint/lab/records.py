"""An experiment's folder: the record that ties it to one plan, its finished steps, and its results."""

import csv
import hashlib
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from itertools import compress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from sensorprint._version import __version__, method_digest
from sensorprint.errors import SensorprintError, UsageError
from sensorprint.files import PARTIAL, exclusive, private_folder
from sensorprint.lab.plan import Plan
from sensorprint.lab.results import Detection, Drawn, Experiment
from sensorprint.method import Method
from sensorprint.photos.write import output_file
from sensorprint.runtime.executor import Executor, InTurn

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Steps:
    """The steps of a run. With a `folder`, finished ones are kept there, and a later run skips them."""

    folder: Path | None

    def once(self, name: str, compute: Callable[[], Arrays]) -> Arrays:
        """The result of one step, computed unless an earlier run finished it."""
        return next(self.map([name], lambda _: compute(), [None], InTurn()))

    def map(
        self, names: Sequence[str], step: Callable[[Any], Arrays], jobs: Iterable[Any], executor: Executor
    ) -> Iterator[Arrays]:
        """The result of each named job, computed by the `executor` unless an earlier run finished it."""
        # Work that another method began must not be finished by this one.
        keys = (hashlib.sha256(f"{name} {method_digest()}".encode()).hexdigest()[:32] for name in names)
        paths = [self.folder and self.folder / f"{key}.npz" for key in keys]
        done = [_recalled(path) if path else None for path in paths]
        fresh = executor.map(step, compress(jobs, [old is None for old in done]) if None in done else ())
        for path, arrays in zip(paths, done, strict=True):
            if arrays is None:
                arrays = next(fresh)
                if path:
                    with output_file(path, replace=True) as file:
                        np.savez(file, **arrays)  # type: ignore[arg-type]
            yield arrays
        next(fresh, None)  # lets the executor release its threads


def _recalled(path: Path) -> Arrays | None:
    """A step's arrays, or None if their file is missing or fails its checksums."""
    try:
        with path.open("rb") as file:
            return dict(np.load(file))
    except (OSError, EOFError, ValueError, BadZipFile):
        return None


def parameters(
    plan: Plan, source: Mapping[str, Any], method: Method, statistics: Mapping[str, str]
) -> dict[str, Any]:
    """All that the numbers depend on, as JSON would give it back."""
    record = {
        "schema": 1,
        "version": __version__,
        "method_digest": method.digest,
        "plan": asdict(plan),
        "source": dict(source),
        "settings": method.settings,
        "statistics": dict(statistics),
    }
    return json.loads(json.dumps(record, default=lambda value: value.tolist()))


@contextmanager
def claim(folder: Path, wanted: dict[str, Any]) -> Iterator[Path]:
    """The scratch space in `folder`, which must be new, empty, or begun with these `parameters`."""
    work = folder.absolute() / "work"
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
    """Whether it holds more than a run leaves that was killed before it had written its record."""
    return any(
        path.is_file() and path.name != "lock" and not path.match(PARTIAL) for path in folder.rglob("*")
    )


def _differences(record: Path, wanted: dict[str, Any]) -> list[str]:
    try:
        found = json.loads(record.read_bytes())
        in_plan = [key for key, value in wanted["plan"].items() if found["plan"].get(key) != value]
        in_plan += [
            key
            for key, value in wanted["settings"].items()
            if key != "method_digest" and found["settings"].get(key) != value
        ]
        return in_plan or [key for key, value in wanted.items() if found.get(key) != value]
    except (ValueError, KeyError, TypeError, AttributeError):
        return ["its damaged record"]


def write_results(result: Experiment, folder: Path) -> None:
    """Write experiment.json and a CSV file for each of the tables; so too for the baseline, if any."""
    if result.baseline:
        write_results(result.baseline, folder / "baseline")
    tables = {"setup_a": list(map(_plain, result.setup_a)), "setup_b": list(map(_plain, result.setup_b))}
    document = parameters(result.plan, result.source, result.method, result.statistics)
    document |= {"photos": result.label, "notes": result.notes}
    _write(folder / "experiment.json", json.dumps(document | tables, indent=1, allow_nan=False) + "\n")
    rows = {
        "trials": _records(result.trials),
        "setup-a-photos": _records(result.fixed),
        "figure-1": _records(result.points),
        "setup-a": [line for row in tables["setup_a"] for line in _rates(row)],
        "setup-b": [line for row in tables["setup_b"] for line in _rates(row)],
        "roc": [line for row in result.setup_b for line in _curves(row)],
    }
    for name, lines in rows.items():
        if lines:
            table = csv.writer(text := io.StringIO(), lineterminator="\n")
            table.writerow(["source", *lines[0]])
            for line in lines:
                table.writerow([result.label, *("" if cell != cell else cell for cell in line.values())])
            _write(folder / f"{name}.csv", text.getvalue())


def _records(table: np.ndarray) -> list[dict[str, Any]]:
    return [dict(zip(table.dtype.names or (), record, strict=True)) for record in table.tolist()]


def _plain(row: Detection | Drawn) -> dict[str, Any]:
    """A row without its scores, which trials.csv holds."""
    return {key: value for key, value in asdict(row).items() if key != "scores"}


def _curves(row: Detection) -> Iterator[dict[str, Any]]:
    """A line of a CSV file for each point of a row's ROC curves."""
    setting = dict(zip(("width", "height"), row.size, strict=True))
    setting |= {"candidates": row.candidates, "private": row.private, "stolen": row.stolen}
    for name, curve in row.roc.items():
        for point in np.transpose(curve).tolist():
            yield setting | {"statistic": name} | dict(zip(curve._fields, point, strict=True))


def _rates(row: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A line of a CSV file for each rate in a row of setup a or b."""
    (width, height), rates = row.pop("size"), row.pop("rate", {}) | row.pop("pd", {})
    rates |= {f"verdict_{name}": row.pop(name, None) for name in ("caught", "accused")}
    areas = row.pop("auc", None)
    for name, rate in rates.items():
        if rate is not None:
            interval = dict(zip(("rate", "low", "high"), rate.values(), strict=True))
            if areas is not None:
                area = areas[name].values() if name in areas else [""] * 3
                interval |= zip(("auc", "auc_low", "auc_high"), area, strict=True)
            yield {"width": width, "height": height, **row, "statistic": name, **interval}


def _write(path: Path, text: str) -> None:
    with output_file(path, replace=True) as file:
        file.write(text.encode())
