"""Arguments that several commands take. Paths stay strings, so that they are reported as typed."""

from typing import Annotated, Any

from typer import Argument, Option


def value(metavar: str, meaning: str, *names: str) -> Any:
    """An option that takes a value. Without `names`, it is named after its parameter."""
    return Option(*names, metavar=metavar, help=meaning)


def flag(name: str, meaning: str) -> Any:
    """An option that takes no value, and has no opposite."""
    return Option(name, help=meaning)


def paths(meaning: str) -> Any:
    """An option that takes one or more files or folders."""
    return value("PATH...", meaning)


Camera = Annotated[str, Argument(metavar="CAMERA", help="The camera's folder, made by `enroll`.")]
Photos = Annotated[list[str], Argument(metavar="PHOTO...", help="Photos, or folders to search recursively.")]
Json = Annotated[bool, flag("--json", "Print one JSON document instead of text.")]
Scheduler = Annotated[str | None, value("ADDRESS", "Run on the Dask cluster with this scheduler.")]
