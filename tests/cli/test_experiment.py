import json

import pytest
from PIL import Image

from sensorprint.lab.simulator import SimulatedCamera

pytestmark = pytest.mark.slow

SMALL = "--quick --simulate channels=1 --size 64x64 --candidates 12,20 --private 10 --forged 4 --genuine 8"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_quick_preset_makes_all_four_figures_and_can_run_again(run, tmp_path):
    first = run("experiment --quick")
    assert first.status == 0
    assert "Setup a, false alarms" in first.out and "(simulated, colour)" in first.out
    figures = {path.stem for path in (tmp_path / "experiment-paper").glob("*.png")}
    assert figures == {"figure-1", "figure-2", "figure-3", "figure-4", "roc"}
    assert run("experiment --quick").out == first.out


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("figure-1", "figure-1.csv figure-1.png"),
        ("setup-a", "figure-1.csv figure-1.png figure-2.png setup-a-photos.csv setup-a.csv"),
        ("limits", "limits.png roc.csv setup-b.csv trials.csv"),
    ],
)
def test_each_experiment_writes_its_own_files(run, tmp_path, name, files):
    assert run(f"experiment {name} {SMALL} -o out").status == 0
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"experiment.json", "work", *files.split()}


def test_the_forger_s_options_reach_the_record(run, tmp_path):
    forger = "--attack low-variance --subset 3 --block 8,16 --launder --quality 90 --aim match --split time"
    assert run(f"experiment setup-b {SMALL} {forger} -o out").status == 0
    plan = json.loads((tmp_path / "out/experiment.json").read_text())["plan"]
    attack = {"name": "low-variance", "subset": 3, "shortlist": None, "block": [8, 16]}
    strength = {"aim": "match", "alpha": None, "psnr": None}
    assert plan["forger"] == {"attack": attack, "launder": True, "quality": 90, **strength}
    assert plan["split"] == "time"


def test_tiles_of_folders_survive_a_blank_tile_and_name_a_broken_file(run, tmp_path):
    for name, count in (("alice", 50), ("eve", 4)):
        (tmp_path / name).mkdir()
        for index in range(count):
            pixels = SimulatedCamera((64, 128), seed=count, channels=1, prnu=0.04).photo(index)
            pixels[:, 64:] = 255
            Image.fromarray(pixels).save(tmp_path / name / f"{index}.png")
    (tmp_path / "alice/broken.jpg").write_bytes(b"")
    outcome = run("experiment setup-b --victim alice --other eve --tiles --size 64x64 -o out")
    assert outcome.status == 1 and "broken.jpg" in outcome.err
    assert "(real photos of alice, in tiles)" in outcome.out and "optimistic" in outcome.out
    row = json.loads((tmp_path / "out/experiment.json").read_text())["setup_b"][0]
    assert (row["forged"], row["left_out"]) == (4, 0)

    compared = run("experiment measure --victim alice --other eve --size 64x64 --cameras 1")
    assert "real photos of alice" in compared.out and "simulated, colour" in compared.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--tiles", "--victim"),
        ("--size 10", "256x256"),
        ("--candidates a", "whole numbers"),
        ("--simulate iso=100", "prnu"),
        ("--simulate prnu=", "numbers"),
        ("--attack paste", "dispersed"),
        ("--split odd", "random or time"),
        ("--cameras 0", "at least one"),
        ("--quality 0", "1 to 100"),
    ],
)
def test_a_wrong_call_says_why_and_writes_nothing(run, tmp_path, options, message):
    outcome = run(f"experiment {options}")
    assert outcome.status == 2 and message in outcome.err
    assert not list(tmp_path.iterdir())
