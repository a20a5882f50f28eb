"""The manual's examples work, and its links lead somewhere.

Fenced `sh` and `python` blocks are run in order, each page in a fresh copy of the simulated case. A block
after the line `<!-- example: parse -->` is too slow or needs other files, so only its syntax is checked.
Of other programs than `sensorprint`, none is run; a `make` target must exist.
"""

import re
import shlex
from pathlib import Path

import pytest
import typer

from sensorprint.cli import app

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- example: parse -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PROGRAM = typer.main.get_command(app)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands(block):
    """Each line's words, without its comment; and the file that it sends its output to, if any."""
    for line in block.replace("\\\n", " ").splitlines():
        if words := shlex.split(line, comments=True):
            yield (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)


def expanded(words):
    return [path for word in words for path in (sorted(Path().glob(word)) if "*" in word else [word])]


def parse(words):
    with PROGRAM.make_context("sensorprint", words[:1]) as context:
        command = PROGRAM.get_command(context, words[0])
        assert command is not None, f"There is no command {words[0]}."
        command.make_context(words[0], words[1:], parent=context)


@each_page
def test_examples(page, case, run):
    namespace = {}
    for parse_only, language, block in BLOCK.findall(page.read_text("utf-8")):
        assert language not in ("bash", "shell", "console", "py"), "Fence examples as `sh` or `python`."
        if language == "python":
            code = compile(block, page.name, "exec")
            if not parse_only:
                exec(code, namespace)
        for (program, *words), target in commands(block if language == "sh" else ""):
            if program == "make":
                rules = (ROOT / "Makefile").read_text()
                for goal in (word for word in words if re.fullmatch(r"\w[\w-]*", word)):
                    assert re.search(rf"^{goal}:", rules, re.MULTILINE), f"There is no target {goal}."
            elif Path(program).name == "sensorprint" and parse_only:
                parse(words)
            elif Path(program).name == "sensorprint":
                outcome = run("", *expanded(words))
                assert outcome.status == 0, f"sensorprint {shlex.join(words)}\n{outcome.err}"
                if target:
                    Path(target).write_text(outcome.out, "utf-8")


@each_page
def test_links(page):
    def prose(path):
        return BLOCK.sub("", path.read_text("utf-8"))

    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), f"{link} does not exist."
        if anchor and target.suffix == ".md":
            headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], (
                link
            )


@pytest.mark.parametrize("name", PROGRAM.commands)
def test_every_option_is_in_the_manual(name):
    page = "experiments.md" if name == "experiment" else "commands.md"
    manual = (ROOT / "docs" / page).read_text("utf-8")
    options = [option for parameter in PROGRAM.commands[name].params for option in parameter.opts]
    assert [option for option in options if option.startswith("--") and option not in manual] == []
