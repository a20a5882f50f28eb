"""What is written has a name that Windows can hold, and that differs from the others in more than case."""

import shutil
import sys
from pathlib import Path, PureWindowsPath

import pytest

from sensorprint.cli import main
from sensorprint.photos.write import portable_name


@pytest.mark.parametrize(
    ("name", "portable"),
    [
        ("aux.jpg", "aux_.jpg"),
        ("COM1", "COM1_"),
        ("nul .a.png", "nul_ .a.png"),
        ('12:30 "a"?.png', "12_30 _a__.png"),
        ("end.", "end_"),
        ("console.png", "console.png"),
        ("com10.png", "com10.png"),
        ("été [1].png", "été [1].png"),
    ],
)
def test_only_a_name_that_windows_refuses_is_changed(name, portable):
    assert portable_name(name) == portable == portable_name(portable)


@pytest.mark.skipif(sys.platform != "linux", reason="makes files that only Linux can hold")
def test_forgeries_get_names_that_survive_a_copy_to_windows(album):
    names = ["a/IMG.png", "b/img.png", "b/Img.PNG", "aux.png", "aux_.png", "NUL.x.png", "12:30?.png"]
    for name in names:
        (album / "sources" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy("foreign/0.png", album / "sources" / name)
    assert main(["forge", "sources", "--stolen", "public", "--alpha", "1", "-o", "out"]) == 0
    written = [path.name for path in Path("out").iterdir()]
    assert len({PureWindowsPath(name) for name in written}) == 2 * len(names)
    assert not {name.split(".")[0].lower() for name in written} & {"aux", "nul"}
    assert not set("".join(written)) & set(':?"')


@pytest.mark.parametrize(
    "line",
    [
        "examine camera foreign --pfa 0.05 --report con.html",
        "examine camera foreign --pfa 0.05 --csv foreign/0.png:results.csv",
        "fingerprint reference -o aux/k.npz",
        "forge foreign --stolen public --alpha 1 -o prn",
    ],
)
def test_a_device_or_a_hidden_stream_is_no_place_for_a_result(line, album, named_windows, capsys):
    before = set(album.rglob("*"))
    assert main(line.split()) == 2
    assert "Windows does not allow the name" in capsys.readouterr().err
    assert set(album.rglob("*")) == before
