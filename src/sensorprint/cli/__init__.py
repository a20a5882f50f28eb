"""The `sensorprint` command: arguments in, one library call, output.

Each command imports the library only when it runs, so that `--help` needs neither NumPy nor Numba.
"""

import glob
import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from sensorprint._version import __version__
from sensorprint.cli import process
from sensorprint.cli.cameras import enroll, fingerprint, info
from sensorprint.cli.demo import demo
from sensorprint.cli.examine import examine, group, match
from sensorprint.cli.experiment import experiment
from sensorprint.cli.forge import forge
from sensorprint.cli.running import Command, Program
from sensorprint.cli.serve import serve

__all__ = ["app", "main"]

app = typer.Typer(
    cls=Program,
    add_completion=False,
    no_args_is_help=True,
    # Rich's help costs more time than all the rest of start-up, and would read brackets in names as markup.
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (group, enroll, examine, info, fingerprint, match, forge, experiment, demo, serve):
    app.command(cls=Command)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"sensorprint {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Which camera took this picture, or was its fingerprint planted?

    Enrol a camera once, then match or examine pictures. To see it work, run `sensorprint demo`.
    """


def _expand(argument: str) -> list[str]:
    """What a pattern names, since Windows' shells leave that to the program.

    Only * and ? make a pattern, as no name there can hold them. Brackets, $ and % are ordinary letters.
    """
    if argument.startswith("-") or os.path.lexists(argument):
        return [argument]
    if argument[:2] in ("~", "~/", "~\\"):
        argument = os.path.expanduser(argument)  # noqa: PTH111
    # The prefix of a long path has a question mark of its own.
    drive, rest = os.path.splitdrive(argument)
    return sorted(glob.glob(drive + rest.replace("[", "[[]"), recursive=True)) or [argument]  # noqa: PTH207


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 0 done, 1 a file could not be used, 2 a wrong call."""
    # Python has None for a stream that the shell closed.
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    own_process = arguments is None
    if own_process:
        process.tune()
        # Given none, Typer would expand them on Windows, and take `photo[1].jpg` for `photo1.jpg`.
        arguments = sys.argv[1:]
        if os.name == "nt":
            arguments = [name for argument in arguments for name in _expand(argument)]
    try:
        app(args=arguments, prog_name="sensorprint")
    except SystemExit as stop:
        return int(stop.code or 0)
    finally:
        if own_process:
            process.finish()
    return 0
