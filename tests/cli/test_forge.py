import json
from pathlib import Path

import pytest

from tests.cli.case import STOLEN

pytestmark = pytest.mark.usefixtures("case")


def test_forgeries_pass_attribution_and_are_caught(run):
    outcome = run("forge foreign -o made --camera camera --stolen", *STOLEN)
    assert outcome.status == 0
    assert "Forged 3 photos from 4 stolen." in outcome.out
    results = run("examine camera made --json").json["results"]
    assert [(r["attribution"]["matched"], r["verdict"]) for r in results] == [(True, "forged")] * 3


def test_options_reach_the_record(run):
    attack = "--attack low-variance --subset 2 --shortlist 3 --block 16 32 --seed 5"
    call = f"forge foreign/foreign-000.jpg -o made --psnr 50 --quality 90 --launder {attack} --stolen"
    assert run(call, *STOLEN).status == 0
    record = json.loads(Path("made/foreign-000.jpg.json").read_text())
    assert record["attack"] == {"name": "low-variance", "subset": 2, "shortlist": 3, "block": [16, 32]}
    assert (record["seed"], record["quality"], record["strength"]["psnr"]) == (5, 90, 50)
    assert record["laundering"] is not None

    again = run(call, *STOLEN)
    assert again.status == 1
    assert "never overwritten" in again.err


@pytest.mark.parametrize(
    "options",
    ["-o made", "-o made --alpha 1 --psnr 50", "-o made --alpha 1 --attack x", "-o camera --alpha 1"],
)
def test_wrong_calls_write_nothing(run, options):
    before = set(Path().rglob("*"))
    assert run(f"forge foreign --stolen public {options}").status == 2
    assert set(Path().rglob("*")) == before
