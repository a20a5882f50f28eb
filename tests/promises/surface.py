"""What a program can reach: names, arguments, flags, and the keys of JSON and CSV.

`python -m tests.promises.surface` prints it. `surface-1.json` and `surface-2.json` are that output for the
two releases, and are never made again; a later release adds a file of its own.
"""

import csv
import dataclasses
import importlib
import inspect
import json
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

import sensorprint
from sensorprint.cli import app

FROZEN = Path(__file__).parent / "frozen-1"
# The manual shows the names of these modules, and no others.
MODULES = ["sensorprint", "sensorprint.cluster"]


def parameters(function):
    """Each parameter's name, kind and default. A default that is no plain value is only noted."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | tuple | None) else "object"

    found = inspect.signature(function).parameters.values()
    return [f"{each.name} {each.kind.name.lower()} {default(each.default)}" for each in found]


def names():
    modules = map(importlib.import_module, MODULES)
    return {
        f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__
    }


def calls():
    found = {}
    for name, value in names().items():
        is_class = inspect.isclass(value) and not issubclass(value, Exception)
        found[name] = parameters(value) if is_class or inspect.isfunction(value) else []
        for member in dir(value) if is_class else ():
            if not member.startswith("_"):
                method = getattr(value, member)
                is_method = inspect.isfunction(method) or inspect.ismethod(method)
                if is_method or isinstance(method, property):
                    found[f"{name}.{member}"] = parameters(method) if is_method else []
    return found


def flags():
    commands = typer.main.get_command(app).commands.items()
    return sorted(f"{name} {flag}" for name, each in commands for one in each.params for flag in one.opts)


def keys(value, path):
    """The path of every key of a document, or field of a result."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            # Which libraries are installed is no part of the surface.
            yield from () if key == "versions" else keys(item, f"{path}.{key}")
    elif isinstance(value, list | tuple):
        for item in value:
            yield from keys(item, path)


def outputs():
    camera, photos = FROZEN / "camera", sorted(FROZEN.glob("*.png"))
    copy = sensorprint.read_photo(FROZEN / "more.png").pixels
    with TemporaryDirectory() as scratch:
        examination = sensorprint.examine(camera, photos, pfa=0.02)
        results = {
            "examine": examination,
            "match": sensorprint.match(photos, camera),
            "info": sensorprint.info(camera),
        }
        sensorprint.write_csv(examination, f"{scratch}/results.csv")
        with Path(scratch, "results.csv").open(encoding="utf-8-sig") as table:
            found = {f"csv.{place}.{column}" for place, column in enumerate(next(csv.reader(table)))}
        forging = sensorprint.forge(copy, stolen=photos[:2], output=scratch, alpha=1)
        found.update(keys(json.loads(Path(forging.results[0].record).read_text()), "forge record"))
    for name, result in results.items():
        found.update(keys(json.loads(sensorprint.to_json(result)), f"{name} --json"))
        found.update(keys(result, f"{name}()"))
    return sorted(found)


if __name__ == "__main__":
    print(json.dumps({"calls": calls(), "flags": flags(), "outputs": outputs()}, indent=1))
