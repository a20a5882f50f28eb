"""Imports point one way only, as docs/architecture.md says, and one examination runs through few files."""

import ast
import re
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import sensorprint

ROOT = Path(sensorprint.__file__).parent
# Modules that any layer may use.
BESIDE = ["_version", "errors", "roles", "files"]
LAYERS = [
    *("runtime", "kernels", "geometry", "noise", "method", "attribution", "locate", "detect", "attack"),
    *("photos", "results", "store", "camera", "grouping", "enrolment", "examination", "lab", "report"),
    *("api", "web", "cli"),
]
ORDER = [*BESIDE, *LAYERS[:1], "cluster", *LAYERS[1:]]
THE_METHOD = ("geometry", "noise", "method", "attribution", "locate", "detect", "attack")
OF_THE_RUNTIME = ("sensorprint.runtime", "threading", "concurrent", "multiprocessing", "loky", "distributed")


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
        barred = [f"sensorprint.{other}" for other in ORDER[position + 1 :]]
        barred += ["numba", "llvmlite"] * (name != "kernels") + [*OF_THE_RUNTIME] * (name in THE_METHOD)
        for path in [*(root / name).rglob("*.py"), *root.glob(f"{name}.py")]:
            for each in imported(path):
                if f"{each}.".startswith(tuple(f"{other}." for other in barred)):
                    yield f"{path.relative_to(root).as_posix()} imports {each}"
    yield from cycles(root)


def cycles(root):
    """Among the folders within a layer.

    A folder's own modules count as one, and each subfolder as another.
    """
    needs = defaultdict(set)
    for path in root.glob("*/**/*.py"):
        for names in (each.split(".")[1:] for each in imported(path) if each.startswith("sensorprint.")):
            while names and not root.joinpath(*names).is_dir():
                names.pop()
            own = path.parent.relative_to(root).parts
            if names[:1] == [own[0]] and tuple(names) != own:
                needs["/".join(own)].add("/".join(names))
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        yield f"a cycle through {' and '.join(sorted(set(error.args[1])))}"


def test_every_package_is_known_and_imports_no_later_one():
    assert list(faults(ROOT)) == []
    assert parts(ROOT) == set(ORDER)


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"other/app.py": ""}, "other is in no layer"),
        ({"loose.py": ""}, "loose is in no layer"),
        ({"noise/a.py": "from sensorprint import store"}, "noise/a.py imports sensorprint.store"),
        ({"noise/a.py": "import numba"}, "noise/a.py imports numba"),
        ({"detect/echo/a.py": "import threading"}, "detect/echo/a.py imports threading"),
        ({"files.py": "import sensorprint.photos.read"}, "files.py imports sensorprint.photos.read"),
        (
            {
                "detect/a.py": "import sensorprint.detect.echo.b",
                "detect/echo/b.py": "from sensorprint.detect.c import d",
            },
            "a cycle through detect and detect/echo",
        ),
    ],
)
def test_a_stray_package_import_or_cycle_is_found(tmp_path, files, fault):
    for file, source in files.items():
        (tmp_path / file).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / file).write_text(source)
    assert list(faults(tmp_path)) == [fault]


def test_the_manual_has_the_same_layers():
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text("utf-8")
    rows = re.findall(r"^\| ((?:`\w+(?:/|\.py)`,? )+)\|", page, re.MULTILINE)
    assert re.findall(r"`(\w+)", " ".join(rows)) == LAYERS


def sentences(path):
    """The string constants that read as a sentence, and are neither docstrings nor raised as errors."""
    tree = ast.parse(path.read_text("utf-8"))
    excused = [node for node in ast.walk(tree) if isinstance(node, ast.Raise | ast.Expr | ast.Assert)]
    excused = [node for node in excused if not isinstance(getattr(node, "value", None), ast.Yield | ast.Call)]
    skipped = {id(inner) for node in excused for inner in ast.walk(node)}
    texts = (
        node for node in ast.walk(tree) if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    return [
        node.value for node in texts if id(node) not in skipped and re.search(r"\w \w+\.( |$)", node.value)
    ]


def test_the_way_from_a_placement_to_a_verdict_writes_no_sentence():
    paths = [
        path
        for name in ("locate", "detect", "examination", "results")
        for path in (ROOT / name).rglob("*.py")
    ]
    assert {path.name: found for path in paths if (found := sentences(path))} == {}
    assert len(sentences(ROOT / "report/sentences/reasons.py")) > 20


COUNTING = """
import sys, threading
import sensorprint
examine, files = sensorprint.examine, set()

def note(frame, event, argument):
    # The bodies of modules and classes only define names.
    if event == "call" and frame.f_code.co_flags & 1:
        files.add(frame.f_code.co_filename)

threading.setprofile(note), sys.setprofile(note)
(result,) = examine(sys.argv[1], sys.argv[2], pfa=0.02).results
sys.setprofile(None)
print(result.verdict, *files, sep="\\n")
"""


def test_an_unedited_photo_is_examined_in_at_most_fifty_files(case):
    command = [sys.executable, "-c", COUNTING, case.camera, case.questioned / "genuine.png"]
    verdict, *files = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    ours = [Path(file).relative_to(ROOT) for file in files if Path(file).is_relative_to(ROOT)]
    ours = sorted(path.as_posix() for path in ours if path.parts[0] != "kernels")
    assert verdict == "consistent" and "detect/verdict.py" in ours
    assert len(ours) <= 50, " ".join(ours)
