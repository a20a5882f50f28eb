"""`settings` lists every public constant of the method."""

import ast
from importlib import import_module
from pathlib import Path

import numpy as np

import sensorprint
from sensorprint.camera.settings import KEYS, SETTINGS

ROOT = Path(sensorprint.__file__).parent
FILES = sorted(
    path.relative_to(ROOT).as_posix()
    for package in ("noise", "attribution", "detect")
    for path in (ROOT / package).rglob("*.py")
)


def constants(file):
    """The numbers that a module itself gives a public name."""
    module = import_module(f"sensorprint.{file[:-3].replace('/', '.').removesuffix('.__init__')}")
    for statement in ast.parse((ROOT / file).read_text("utf-8")).body:
        for node in ast.walk(statement) if isinstance(statement, ast.Assign | ast.AnnAssign) else ():
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id.isupper():
                if node.id.startswith("_"):
                    continue
                value = np.asarray(getattr(module, node.id))
                if value.dtype.kind in "iuf":
                    yield node.id, value.tolist()


def test_each_constant_is_listed_with_its_own_value():
    found = [(file, *constant) for file in FILES for constant in constants(file)]
    assert ("detect/echo/statistics.py", "ECHO_CLIP", 4) in found
    for file, name, value in found:
        qualified = f"{file[:-3].replace('/', '.')}.{name.lower()}"
        assert SETTINGS.get(qualified, SETTINGS.get(KEYS.get(name, name.lower()))) == value, (file, name)
