"""How every command is parsed, and how it ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from errno import EINVAL, ENOSPC
from pathlib import Path
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from sensorprint.cli import console
from sensorprint.errors import SensorprintError, UsageError
from sensorprint.report.text import as_argument, command_line, printable
from sensorprint.store.cache import caching
from sensorprint.store.scratch import tidy_ending

COMMAND_LINE = "sensorprint.command_line"
"""The key in a context's `meta` of the command, as it can be repeated in a copy of this folder."""

# What a shell reports for a process that SIGINT or SIGPIPE has ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


class Command(TyperCommand):
    """A command whose repeatable options also take several values in a row, as a shell glob gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta[COMMAND_LINE] = command_line([str(self.name), *_portable(args)])
        return super().parse_args(ctx, self._spread(args))

    def _spread(self, arguments: list[str]) -> list[str]:
        """Turn `CAMERA --public a b` into `CAMERA --public a --public b`.

        Until the command's own argument has been given, a second value is that argument instead.
        """
        with_value = [p for p in self.params if isinstance(p, TyperOption) and not p.is_flag]
        options = {name: option for option in with_value for name in option.opts}
        spread: list[str] = []
        collecting, argument_seen = None, False
        rest = iter(arguments)
        for word in rest:
            if word == "--":
                return [*spread, word, *rest]
            if word.startswith("-") and word != "-":
                name = word.partition("=")[0]
                collecting = name if name in options and options[name].multiple and argument_seen else None
                spread.append(word)
                if word in options and (value := next(rest, None)) is not None:
                    if value in options:
                        raise UsageError(f"{word} needs a value, but {value} follows it.")
                    spread.append(value)
            elif collecting:
                spread += [collecting, word]
            else:
                argument_seen = True
                spread.append(word)
        return spread


def _portable(arguments: list[str]) -> Iterator[str]:
    """Without the options that only say where to work, and with paths in this folder made relative."""
    rest = iter(arguments)
    for word in rest:
        name, equals, given = word.partition("=")
        if word == "--":
            yield from (word, *map(_relative, rest))
        elif name in ("--scheduler", "--cache"):
            if not equals:
                next(rest, None)
        elif equals and name.startswith("--"):
            yield f"{name}={_relative(given)}"
        else:
            yield _relative(word)


def _relative(word: str) -> str:
    # A path may lie elsewhere, or this folder may be gone.
    with suppress(ValueError, OSError):
        return as_argument(str(Path(word).relative_to(Path.cwd())))
    return word


class Program(TyperGroup):
    """The group of all commands. Bad input never ends it with a traceback."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _plain_failures():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with tidy_ending(), _plain_failures(), caching():
            return super().invoke(ctx)


@contextmanager
def _plain_failures() -> Iterator[None]:
    """Turn every failure that is not a fault in the program into one sentence and an exit status."""
    try:
        yield
        return
    except SensorprintError as error:
        status, message = 2 if isinstance(error, UsageError) else 1, str(error)
    except KeyboardInterrupt:
        status, message = _INTERRUPTED, "Interrupted. Run the same command again to finish."
    except MemoryError:
        status, message = 1, "Out of memory. Close other programs, or use a smaller region (--crop)."
    except OSError as error:
        status, message = (_PIPE_CLOSED, "") if _pipe_closed(error) else (1, _describe(error))
    except Exception as error:
        # The parser's own errors quote arguments, and those may be file names.
        if isinstance(quoted := getattr(error, "message", None), str) and not quoted.startswith("Usage:"):
            vars(error)["message"] = printable(quoted)
        raise
    with suppress(OSError):
        if message:
            console.note(f"Error: {message}")
    _drop_unwritable_output()
    raise typer.Exit(status)


def _pipe_closed(error: OSError) -> bool:
    # Windows calls writing to a closed pipe an invalid argument.
    on_windows = os.name == "nt" and error.errno == EINVAL and not error.filename and not sys.stdout.isatty()
    return on_windows or isinstance(error, BrokenPipeError)


def _describe(error: OSError) -> str:
    remedy = "Check the disk."
    if error.errno == ENOSPC:
        remedy = "Free some space, and run the command again."
    elif isinstance(error, PermissionError):
        remedy = "Close any program that has the file open, and check your rights to it."
    return f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}. {remedy}"


def _drop_unwritable_output() -> None:
    """Python flushes both streams again as it exits, and would report the same failure with a traceback."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
