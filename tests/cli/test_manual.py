"""The manual's commands and examples work, and its links lead somewhere.

Every command is parsed, in a block or within a sentence, and one of a program that `manual.CHECKS` lacks
fails. The `python` blocks and the `sensorprint` lines of `sh` blocks are also run in order, each page in a
fresh copy of the simulated case. A block after the line `<!-- example: parse -->` is not: it is too slow, or
needs other files.
"""

import hashlib
import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.cli.manual import PROGRAM, ROOT, SHELL, blocks, check_page, lines, prose, split

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def expanded(words):
    return [path for word in words for path in (sorted(Path().glob(word)) if "*" in word else [word])]


@each_page
def test_commands_parse(page):
    check_page(page.read_text("utf-8"))


@pytest.mark.parametrize(
    "text",
    [
        "```sh\nfrobnicate photos\n```",
        "```sh\nTMPDIR=. make nothing\n```",
        "```sh\nsensorprint examine camera photos --nothing\n```",
        "```sh\ndask worker tcp://127.0.0.1:8786 --nothing\n```",
        "```bash\nmake demo\n```",
        "```\nmake demo\n```",
        "```text\nmake demo\n```",
        "- a list\n  ```sh\n  make demo\n  ```",
        "```python\nsensorprint.match('a', 'b', nothing=1)\n```",
        "```python\nfrom sensorprint.cluster import Nothing\n```",
        "`sensorprint nothing`",
        "`match --nothing`",
        "`make bench PARTS=nothing`",
        "`make bench NOTHING=1`",
        "`python -m benchmarks.nothing`",
        "`python -m benchmarks.video --sets SETS`",
        "`python nothing.py`",
        '`pip install ".[nothing]"`',
    ],
)
def test_a_wrong_or_untested_command_is_found(text):
    with pytest.raises(Exception, match=r"(?i)nothing|fence|block|refuses"):
        check_page(text)


@pytest.mark.slow
@each_page
def test_examples(page, case, run):
    namespace = {}
    for parse_only, language, code in blocks(page.read_text("utf-8")):
        if language == "python" and not parse_only:
            exec(compile(code, page.name, "exec"), namespace)
        for line in lines(code) if language == "sh" and not parse_only else ():
            program, words, target = split(line)
            if program == "sensorprint":
                outcome = run("", *expanded(words))
                assert outcome.status == 0, f"sensorprint {shlex.join(words)}\n{outcome.err}"
                if target:
                    Path(target).write_text(outcome.out, "utf-8")
            elif program in SHELL and all(map(shutil.which, SHELL)):
                subprocess.run(line, shell=True, check=True, capture_output=True)


@pytest.mark.slow
def test_a_camera_can_be_checked_without_sensorprint(case):
    first, rest = Path("camera/sensorprint-camera.json").read_bytes().split(b"\n", 1)
    assert json.loads(first + rest)["checksum"] == hashlib.sha256(rest).hexdigest()
    arrays = list(Path("camera/arrays").iterdir())
    assert arrays and all(path.stem == hashlib.sha256(path.read_bytes()).hexdigest() for path in arrays)


def broken_links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page.read_text("utf-8")))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", text):
        name, _, anchor = link.partition("#")
        if not (target := page.parent / name if name else page).exists():
            yield link
        elif anchor and target.suffix == ".md":
            headings = re.findall(r"^#+ (.*)", prose(target.read_text("utf-8")), re.MULTILINE)
            if anchor not in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]:
                yield link


@each_page
def test_links(page):
    assert list(broken_links(page)) == []


def test_a_broken_link_is_found(tmp_path):
    (page := tmp_path / "a.md").write_text("# It's here\n[1](#its-here) [2](a.md#gone) [3](b.md) [4](a.md)")
    assert list(broken_links(page)) == ["a.md#gone", "b.md"]


@pytest.mark.parametrize("name", PROGRAM.commands)
def test_every_option_is_in_the_manual(name):
    page = "experiments.md" if name == "experiment" else "commands.md"
    shown = re.findall(r"--[\w-]+", (ROOT / "docs" / page).read_text("utf-8"))
    options = [flag for each in PROGRAM.commands[name].params for flag in (*each.opts, *each.secondary_opts)]
    assert [option for option in options if option.startswith("--") and option not in shown] == []
