"""No command replaces or deletes a file that is open or mapped, nor counts on finding a lock file."""

import json
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import sensorprint
from sensorprint.cli import main
from sensorprint.files import exclusive
from sensorprint.store.layout import INDEX, SPARE_INDEX

pytestmark = pytest.mark.slow

ROLES = "--reference reference --private private --public public"
EXPERIMENT = (
    "experiment setup-b --quick --simulate channels=1 --size 64x64 --candidates 12,20 --private 10 "
    "--forged 4 --genuine 8 -o out"
)


def run(line):
    return main(line.split())


def stored(camera):
    return {path.name for path in Path(camera).rglob("*.npy")}


def test_the_rules_bite(refusals, tmp_path):
    np.save(tmp_path / "a.npy", np.ones(9))
    (tmp_path / "b").touch()
    mapped = np.load(tmp_path / "a.npy", mmap_mode="r")
    with pytest.raises(PermissionError):
        (tmp_path / "b").replace(tmp_path / "a.npy")
    with (tmp_path / "b").open(), pytest.raises(PermissionError):
        (tmp_path / "b").unlink()
    del mapped
    (tmp_path / "b").replace(tmp_path / "a.npy")
    with exclusive(tmp_path / "lock", busy=None):
        assert (tmp_path / "lock").exists()
    assert not (tmp_path / "lock").exists()
    assert len(refusals) == 2


def test_a_camera_is_made_extended_and_corrected(album, refusals):
    assert run(f"enroll new {ROLES}") == 0
    assert run("enroll new --private more") == 0
    assert run("examine new foreign --pfa 0.05") == 0
    assert run("enroll new --move-to-public private/0.png") == 0
    assert run("enroll new --move-to-private private/0.png --withdraw more/0.png more/1.png") == 0
    assert run("info new --verify") == 0
    assert refusals == []
    assert stored("new") == stored("camera")


def test_damage_is_repaired(album, refusals):
    for path in sorted(Path("camera").rglob("*.npy"))[::7]:
        content = path.read_bytes()
        path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    assert run("info camera --verify") == 1
    assert run(f"enroll camera --repair {ROLES}") == 0
    assert run("info camera --verify") == 0
    assert refusals == []


@pytest.mark.parametrize(
    "change", [{"withdraw": "public/0.png"}, {"move": {"public": "private/0.png"}}], ids=str
)
def test_a_change_goes_through_while_a_reader_has_every_array_mapped(change, album, refusals):
    before = stored("camera")
    held = [np.load(path, mmap_mode="r") for path in Path("camera").rglob("*.npy")]
    assert sensorprint.enroll("camera", **change).problems == ()
    assert run("info camera --verify") == 0
    refused = {Path(path).name for path in refusals}
    assert refused and refused <= before

    # Only the removal of arrays that are no longer named was refused, and the next change makes up for it.
    index = Path("camera/sensorprint-camera.json").read_text("utf-8")
    assert not any(Path(name).stem in index for name in refused)
    held.clear()
    sensorprint.enroll("camera", private="more")
    assert not refused & stored("camera")


@pytest.mark.parametrize("name", [INDEX, SPARE_INDEX])
def test_a_change_waits_for_a_reader_of_the_index(name, album, refusals):
    def read_until_noticed(file):
        with file:
            while not (refusals or ended):
                time.sleep(0.01)

    ended = []
    reader = threading.Thread(target=read_until_noticed, args=[Path("camera", name).open("rb")])  # noqa: SIM115
    reader.start()
    try:
        assert sensorprint.enroll("camera", label="Renamed").camera.label == "Renamed"
    finally:
        ended.append(True)
        reader.join()
    assert {Path(path).name for path in refusals} == {name}


def test_an_interrupted_enrolment_is_finished(album, refusals):
    def interrupt(stage, done, total):
        if done == 7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sensorprint.enroll(
            "new", reference="reference", private="private", public="public", progress=interrupt
        )
    assert run(f"enroll new {ROLES}") == 0
    assert (refusals, stored("new")) == ([], stored("camera"))


def test_an_experiment_resumes_without_its_lock_file(tmp_path, monkeypatch, refusals, capsys):
    monkeypatch.chdir(tmp_path)
    assert run(EXPERIMENT) == 0
    first = json.loads(Path("out/experiment.json").read_text("utf-8"))["setup_b"]
    assert not list(Path("out").rglob("*.lock"))
    Path("out/experiment.json").unlink()
    assert run(EXPERIMENT) == 0, capsys.readouterr().err
    assert json.loads(Path("out/experiment.json").read_text("utf-8"))["setup_b"] == first
    assert refusals == []


def test_results_replace_earlier_ones_unless_another_program_has_them_open(album, refusals, capsys):
    for _ in range(2):
        assert run("fingerprint reference -o k.npy") == run("match more --against k.npy") == 0
        assert run("examine camera foreign --pfa 0.05 --csv results.csv") == 0
    assert refusals == []
    earlier = Path("results.csv").read_bytes()
    with Path("results.csv").open("rb"):
        assert run("examine camera more --pfa 0.05 --csv results.csv") == 1
    assert "Close any program that has it open" in capsys.readouterr().err
    assert Path("results.csv").read_bytes() == earlier
    assert not list(album.glob("*.partial"))
