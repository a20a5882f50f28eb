"""What the commands share: printing, progress bars and the choice of executor.

Results go to standard output and all else to standard error. No text is ever read as markup.
"""

from __future__ import annotations

import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from sensorprint.report.text import printable
from sensorprint.report.wording import camera_limits

if TYPE_CHECKING:
    from sensorprint.api.results import CameraInfo
    from sensorprint.photos import Problem
    from sensorprint.runtime.executor import Executor, Progress

_SECONDS_BETWEEN_LOG_LINES = 10.0


def say(text: str = "", *, colour: str | None = None, bold: bool = False) -> None:
    """Print one line of results."""
    typer.secho(printable(text), fg=colour, bold=bold or None)


def paragraph(text: str, *, indent: int = 0) -> None:
    """Print a sentence of results: wrapped on a terminal, and on one line for a file or a pipe."""
    lines = [printable(text)]
    if sys.stdout.isatty():
        width = max(30, min(shutil.get_terminal_size().columns, 110) - indent - 1)
        lines = textwrap.wrap(lines[0], width, break_long_words=False, break_on_hyphens=False)
    for line in lines:
        say(" " * indent + line)


def note(text: str) -> None:
    """Print one line to standard error."""
    print(printable(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    """Print a warning to standard error."""
    note(f"Warning: {text}")


def warn_about(camera: CameraInfo) -> None:
    """Print each of an enrolment's limits."""
    for limit in camera_limits(camera):
        warn(limit)


def complain(text: str) -> None:
    """Print an error to standard error."""
    note(f"Error: {text}")


def complain_of(problems: Iterable[Problem]) -> None:
    """Name each file that could not be used."""
    for problem in problems:
        complain(problem.message)


def mention_skipped(paths: Sequence[str]) -> None:
    """Say which files were passed over because they are not photos."""
    if paths:
        more = f" and {len(paths) - 5:,} more" if len(paths) > 5 else ""
        note(f"Not photos, so skipped: {', '.join(paths[:5])}{more}")
    if any(path.lower().endswith((".zip", ".7z", ".rar", ".tar", ".tgz", ".gz")) for path in paths):
        note("Archives are not searched. Unpack any that hold photos.")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. No cell is wrapped or cut, so a file name can be copied as it stands."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        cells = (cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        say("  ".join(cells).rstrip(), bold=number == 0)


@contextmanager
def progress() -> Iterator[Progress]:
    """A progress callback for the library: bars on a terminal, and a line now and then in a log."""
    from sensorprint.kernels.jit import on_compile

    on_compile(lambda: note("Compiling numerical kernels. Each is compiled once; later runs reuse it."))
    try:
        if sys.stderr.isatty():
            with _bars() as callback:
                yield callback
        else:
            yield _LogLines()
    finally:
        on_compile(None)


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich import progress as rich
    from rich.console import Console

    bars = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeRemainingColumn(),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    tasks: dict[str, rich.TaskID] = {}

    def advance(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            tasks[stage] = bars.add_task(printable(stage), total=total)
        bars.update(tasks[stage], completed=done, total=total)

    with bars:
        yield advance


class _LogLines:
    def __init__(self) -> None:
        self.last = time.monotonic()

    def __call__(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() - self.last >= _SECONDS_BETWEEN_LOG_LINES:
            self.last = time.monotonic()
            note(f"{stage}: {done:,} of {total:,}")


@contextmanager
def executor(scheduler: str | None) -> Iterator[Executor | None]:
    """The Dask cluster at `scheduler`, or None for this machine's cores."""
    if scheduler is None:
        yield None
    else:
        from sensorprint.runtime.cluster import Cluster

        with Cluster(scheduler) as cluster:
            yield cluster
