"""The tests and the benchmarks do not import each other, so either can change without the other."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def imports(source, package):
    """Statements are searched as text, so that those in a program for a subprocess count too."""
    statement = rf"\bfrom {package}(\.\w+)* import\b|(^|[;\"'])\s*import ([\w.]+, )*{package}\b"
    return bool(re.search(rf"{statement}|import_module\([\"']{package}\b", source, re.MULTILINE))


@pytest.mark.parametrize(("folder", "other"), [("tests", "benchmarks"), ("benchmarks", "tests")])
def test_neither_imports_the_other(folder, other):
    files = sorted((ROOT / folder).rglob("*.py"))
    assert len(files) > 20
    assert [path for path in files if imports(path.read_text("utf-8"), other)] == []


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("from other.a import b", True),
        ("def f():\n    from other import a", True),
        ("import os, other.a", True),
        ("program = 'import sys; import other'", True),
        ("import_module('other.a')", True),
        ("from ours.other import a", False),
        ("from ours import other", False),
        ("import others", False),
    ],
)
def test_an_import_is_found_in_each_form(source, found):
    assert imports(source, "other") == found
