"""What the commands share: printing, progress bars and the choice of executor.

Results go to standard output and all else to standard error. No text is ever read as markup.
"""

import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import typer

import sensorprint
from sensorprint.report.terminal import Line, Printout
from sensorprint.report.text import printable

_Progress = Callable[[str, int, int], None]
_SECONDS_BETWEEN_LOG_LINES = 10.0


def say(*lines: Line) -> None:
    """Print lines of results."""
    for line in lines:
        pieces = [printable(line.text)]
        if line.prose and sys.stdout.isatty():
            width = max(30, min(shutil.get_terminal_size().columns, 110) - line.indent - 1)
            pieces = textwrap.wrap(pieces[0], width, break_long_words=False, break_on_hyphens=False)
        for piece in pieces:
            typer.secho(" " * line.indent + piece, fg=line.colour, bold=line.bold or None)


def note(*lines: str, prefix: str = "") -> None:
    """Print lines to standard error."""
    for line in lines:
        print(prefix + printable(line), file=sys.stderr, flush=True)


def conclude(printout: Printout, *, as_json: Any = None, failed: bool = False) -> None:
    """Print how a command went, with the JSON of the result `as_json` in place of its lines, and end it."""
    if as_json:
        typer.echo(sensorprint.to_json(as_json))
    else:
        say(*printout.lines)
    note(*printout.notes)
    note(*printout.warnings, prefix="Warning: ")
    note(*printout.errors, prefix="Error: ")
    if failed or printout.errors:
        raise typer.Exit(1)


@contextmanager
def working(scheduler: str | None) -> Iterator[dict[str, Any]]:
    """The arguments of a long call: its `progress`, and as `executor` the Dask cluster at `scheduler`."""
    with progress() as callback:
        if scheduler is None:
            yield {"progress": callback}
        else:
            from sensorprint.runtime.cluster import Cluster

            with Cluster(scheduler) as cluster:
                yield {"progress": callback, "executor": cluster}


@contextmanager
def progress() -> Iterator[_Progress]:
    """A progress callback for the library: bars on a terminal, and a line now and then in a log."""
    from sensorprint.kernels.jit import on_compile

    on_compile(lambda: note("Compiling numerical kernels. Each is compiled once; later runs reuse it."))
    try:
        with _bars() if sys.stderr.isatty() else nullcontext(_LogLines()) as callback:
            yield callback
    finally:
        on_compile(None)


@contextmanager
def _bars() -> Iterator[_Progress]:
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
