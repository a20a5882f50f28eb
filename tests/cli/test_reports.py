"""The reports of `match` and `examine` on real results: their length, and the command that they show."""

import html
import json
import re
import shlex
import shutil
from contextlib import chdir
from pathlib import Path

import pytest

from tests.cli.case import STOLEN

CALLS = {"examine": "examine camera questioned", "match": "match questioned --against camera other.npz"}


@pytest.fixture
def five(case, run):
    """Five exhibits, two of them forged, and a second camera."""
    assert run("forge foreign/foreign-000.jpg -o questioned --camera camera --stolen", *STOLEN).status == 0
    shutil.copy("more-private/more-private-000.jpg", "questioned")
    assert run("fingerprint foreign -o other.npz --label", "Exhibit 4, a friend's phone").status == 0


@pytest.mark.usefixtures("five")
@pytest.mark.parametrize("name", CALLS)
def test_five_exhibits_print_on_at_most_six_pages(run, browser, name):
    results = run(f"{CALLS[name]} --json --report out.html --case 2030/17 --examiner", "A. Núñez").json
    assert len(results.get("exhibits", results["results"])) == 5
    assert name == "match" or [each["verdict"] for each in results["results"]].count("forged") == 2
    with browser.new_page(offline=True) as page:
        page.goto(Path("out.html").absolute().as_uri())
        pdf = page.pdf(prefer_css_page_size=True)
    assert 2 <= len(re.findall(rb"/Type /Page\b", pdf)) <= 6


@pytest.mark.parametrize(
    "call", ["examine {0}/camera {0}/questioned --cache {0}/../kept", "match questioned --against={0}/camera"]
)
def test_the_command_in_a_report_gives_its_figures_again_in_another_folder(case, run, call):
    copy = shutil.copytree(case, case.with_name("elsewhere"))
    first = run(f"{call.format(case)} --json --report out.html --case", "Smith's $case")
    (shown,) = re.findall(r'class="typed command">(.*?)<', Path("out.html").read_text("utf-8"))
    program, *words = shlex.split(html.unescape(shown))
    with chdir(copy):
        case.rename(case.with_name("gone"))
        again = run("", *words)
        case.with_name("gone").rename(case)
    assert (program, first.status, again.status) == ("sensorprint", 0, 0)
    assert again.json == json.loads(first.out.replace(f"{case}/", ""))
    assert "Smith&#39;s $case" in (copy / "out.html").read_text("utf-8")
    assert "--cache" not in words
