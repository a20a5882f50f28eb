"""Windows' shells expand no pattern, so the command does, but never a name that could be a file's."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from sensorprint import cli
from sensorprint.photos import write_photo


@pytest.fixture
def matched(tmp_path, monkeypatch, capsys):
    """The paths that `match` reports on, when it takes its arguments from the process as users run it."""
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "case[2]"))
    monkeypatch.setenv("n", "1")
    monkeypatch.setattr(cli.process, "tune", lambda: None)
    monkeypatch.setattr(cli.process, "finish", lambda: None)
    rng = np.random.default_rng(0)
    np.save("k.npy", rng.standard_normal((128, 128)))
    write_photo("photo1.jpg", rng.integers(99, 160, (128, 128, 3), np.uint8))
    for name in ("photo[1].jpg", "photo$n.jpg", "photo3.jpg", "case[2]/a.jpg", "case2/b.jpg"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy("photo1.jpg", name)

    def matched(argument):
        monkeypatch.setattr(sys, "argv", ["sensorprint", "match", argument, "--against", "k.npy", "--json"])
        status = cli.main()
        output = capsys.readouterr().out
        return [Path(result["path"]) for result in json.loads(output)["results"]] if status == 0 else None

    return matched


@pytest.mark.parametrize(
    ("argument", "paths"),
    [
        ("photo[1].jpg", ["photo[1].jpg"]),
        ("photo$n.jpg", ["photo$n.jpg"]),
        ("case[2]", ["case[2]/a.jpg"]),
        ("photo?.jpg", ["photo1.jpg", "photo3.jpg"]),
        ("case[2]/*.jpg", ["case[2]/a.jpg"]),
        ("**/b.*", ["case2/b.jpg"]),
        ("photo[3].jpg", None),
        ("*.png", None),
    ],
)
def test_the_files_meant_are_the_files_used(argument, paths, matched, named_windows):
    assert matched(argument) == (paths and list(map(Path, paths)))


def test_the_home_folder(matched, named_windows, tmp_path):
    assert matched("~/*.jpg") == [tmp_path / "case[2]/a.jpg"]


@pytest.mark.skipif(sys.platform == "win32", reason="is about the other systems")
def test_elsewhere_expansion_is_left_to_the_shell(matched):
    assert matched("photo?.jpg") is None
