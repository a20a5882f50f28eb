"""Output that is redirected on Windows has a legacy code page, and its pipes fail in their own way."""

import errno
import io
import json
import shutil
import sys
from pathlib import Path

import pytest

from sensorprint.cli import main

NAME = "φωτο 写真 é.png"


@pytest.mark.parametrize("code_page", ["cp1252", "cp437"])
def test_every_command_prints_through_a_legacy_code_page(code_page, album, monkeypatch):
    def run(line, *more):
        for stream in ("stdout", "stderr"):
            monkeypatch.setattr(sys, stream, io.TextIOWrapper(io.BytesIO(), code_page, write_through=True))
        status = main([*line.split(), *more])
        return status, (sys.stdout.buffer.getvalue() + sys.stderr.buffer.getvalue()).decode(code_page)

    shutil.move("more/0.png", NAME)
    for line in (
        "examine camera --pfa 0.05 --csv results.csv",
        "match --against camera",
        "forge --stolen public --alpha 1 -o out",
    ):
        status, printed = run(line, NAME)
        assert status == 0 and "\\u5199\\u771f é.png" in printed
    assert NAME in Path("results.csv").read_text("utf-8")
    document, _ = json.JSONDecoder().raw_decode(run("match --against camera --json", NAME)[1])
    assert document["results"][0]["path"] == NAME
    assert run("enroll camera --private", NAME)[0] == run("info camera")[0] == run("examine --help")[0] == 0
    status, printed = run("info", "写")
    assert status == 1 and "\\u5199" in printed


def test_a_closed_pipe_ends_the_command_quietly(album, named_windows, monkeypatch, capsys):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", Closed())
    assert main(["info", "camera"]) == 141
    assert "Error" not in capsys.readouterr().err


def test_a_skipped_archive_gets_a_hint(album, capsys):
    assert main(["match", "more", "--against", "camera"]) == 0
    assert "Unpack" not in capsys.readouterr().err
    shutil.make_archive("more/album", "zip", "public")
    assert main(["match", "more", "--against", "camera"]) == 0
    assert "Unpack" in capsys.readouterr().err
