"""Imports point one way only, as docs/architecture.md says."""

import ast
from pathlib import Path

import pytest

import sensorprint

LAYERS = ["noise", "detect", "attack", "photos", "camera", "lab", "report", "cli"]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_no_later_one(layer):
    later = tuple(f"sensorprint.{name}." for name in LAYERS[LAYERS.index(layer) + 1 :])
    files = list((Path(sensorprint.__file__).parent / layer).rglob("*.py"))
    assert files
    assert [
        (path.name, name) for path in files for name in imported(path) if f"{name}.".startswith(later)
    ] == []
