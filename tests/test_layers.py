"""Imports point one way only, as docs/architecture.md says."""

import ast
import re
from pathlib import Path

import pytest

import sensorprint

ROOT = Path(sensorprint.__file__).parent
# Modules that any layer may use. They import no layer.
BESIDE = ["_version", "errors", "roles", "files", "runtime", "cluster"]
LAYERS = [
    *("kernels", "geometry", "noise", "attribution", "detect", "attack"),
    *("photos", "store", "grouping", "camera", "api", "lab", "report", "web", "cli"),
]
ORDER = [*BESIDE, *LAYERS]


def parts(root):
    found = {path.relative_to(root).parts[0].removesuffix(".py") for path in root.rglob("*.py")}
    return found - {"__init__", "__main__"}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import."
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def faults(root):
    yield from (f"{name} is in no layer" for name in parts(root) - set(ORDER))
    for position, name in enumerate(ORDER):
        later = tuple(f"sensorprint.{other}." for other in ORDER[position + 1 :])
        for path in [*(root / name).rglob("*.py"), *root.glob(f"{name}.py")]:
            for each in imported(path):
                compiler = each.partition(".")[0] in ("numba", "llvmlite")
                if f"{each}.".startswith(later) or (compiler and name != "kernels"):
                    yield f"{path.relative_to(root).as_posix()} imports {each}"


def test_every_package_is_known_and_imports_no_later_one():
    assert list(faults(ROOT)) == []
    assert parts(ROOT) == set(ORDER)


@pytest.mark.parametrize(
    ("file", "source", "fault"),
    [
        ("other/app.py", "", "other is in no layer"),
        ("loose.py", "", "loose is in no layer"),
        ("noise/a.py", "from sensorprint import store", "noise/a.py imports sensorprint.store"),
        ("noise/a.py", "import numba", "noise/a.py imports numba"),
        ("files.py", "import sensorprint.photos.read", "files.py imports sensorprint.photos.read"),
    ],
)
def test_a_stray_package_or_import_is_found(tmp_path, file, source, fault):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(source)
    assert list(faults(tmp_path)) == [fault]


def test_the_manual_has_the_same_layers():
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text("utf-8")
    assert re.findall(r"^\| `(\w+)/` \|", page, re.MULTILINE) == LAYERS
