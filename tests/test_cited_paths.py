"""Every source path that the docs or a comment cite exists, and so does each name cited with one."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src/sensorprint"
TEXTS = [
    ROOT / "README.md",
    *(ROOT / "docs").glob("*.md"),
    *SOURCE.rglob("*.py"),
    *(ROOT / "benchmarks").rglob("*.jinja"),
]
PACKAGES = "|".join(path.parent.name for path in SOURCE.glob("*/__init__.py"))
PATHS = [
    r"(?:src|tests|benchmarks|docs)/[\w/.-]*[\w/]",
    r"[\w/]+\.py\b",
    rf"(?<=`)(?:{PACKAGES})/[\w/]*(?=`)",
]
CITED = re.compile(rf"(?<![\w/.*-])({'|'.join(PATHS)})(?::(\w+))?")


def missing(text, beside):
    for path, name in CITED.findall(text):
        found = [folder / path for folder in (ROOT, SOURCE, beside) if (folder / path).exists()]
        if not found or (
            name and not re.search(rf"(def |class |^){name}\b", found[0].read_text("utf-8"), re.M)
        ):
            yield f"{path}:{name}".rstrip(":")


def test_cited_paths_exist():
    assert [
        (path.name, each) for path in TEXTS for each in missing(path.read_text("utf-8"), path.parent)
    ] == []


def test_a_stale_path_is_found():
    stale = ["detect/gone.py", "gone.py", "tests/gone/", "noise/gone/", "detect/verdict.py:gone"]
    fresh = ["detect/verdict.py:decide", "noise/", "docs/method.md"]
    assert list(missing(" ".join(f"`{path}`" for path in stale + fresh), ROOT)) == stale
