import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

import sensorprint
from sensorprint.cli import console
from sensorprint.kernels.jit import kernel


def process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.run([sys.executable, *arguments], check=False, **options)


def test_help_loads_no_heavy_library():
    done = process("-X", "importtime", "-m", "sensorprint", "--help")
    assert done.returncode == 0
    for command in ["enroll", "examine", "fingerprint", "match", "forge", "info", "experiment", "demo"]:
        assert f"\n  {command} " in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert loaded.isdisjoint({"numpy", "numba", "scipy", "matplotlib", "PIL", "jinja2", "rich"})


@pytest.mark.parametrize("call", ["examine camera a.jpg --pfa low", "serve case --port 65536"])
def test_a_number_that_is_given_is_still_checked(run, call):
    outcome = run(call)
    assert outcome.status == 2
    assert "Invalid value for '--p" in outcome.err


def test_no_arguments_give_the_help(run):
    assert "\nCommands:\n" in run("").err


def test_version(run):
    assert run("--version").out == f"sensorprint {sensorprint.__version__}\n"


def test_every_public_name_loads():
    assert all(getattr(sensorprint, name) is not None for name in sensorprint.__all__)
    assert not hasattr(sensorprint, "enrol")


@pytest.mark.parametrize(
    "call",
    ["nonsense", "examine camera", "match a.jpg", "info a b\x1b[31m", "enroll a --public --private b"],
)
def test_a_wrong_call_gives_status_2(run, call):
    outcome = run(call)
    assert (outcome.status, outcome.out) == (2, "")
    assert "Error:" in outcome.err
    assert "\x1b" not in outcome.err


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (KeyboardInterrupt(), 130, "Interrupted"),
        (MemoryError(), 1, "Out of memory"),
        (OSError(errno.ENOSPC, "No space left on device", "camera"), 1, "camera: No space left"),
    ],
)
def test_failures_end_in_one_sentence(run, monkeypatch, failure, status, message):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr("sensorprint.enroll", fail)
    outcome = run("enroll camera")
    assert outcome.status == status
    (line,) = outcome.err.splitlines()
    assert message in line


def test_a_closed_pipe_ends_quietly(case):
    reader, writer = os.pipe()
    os.close(reader)
    done = process("-m", "sensorprint", "info", "camera", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_closed_stream_does_not_stop_the_work(case, run, monkeypatch, stream):
    with monkeypatch.context() as patch:
        patch.setattr(sys, stream, None)
        assert run("examine camera questioned/genuine.jpg --csv out.csv").status == 0
    assert "consistent" in Path("out.csv").read_text("utf-8")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_named(case):
    with Path("/dev/full").open("w") as full:
        done = process("-m", "sensorprint", "info", "camera", "--json", stdout=full)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "No space left" in line


def test_a_name_that_the_terminal_cannot_encode_is_spelt_out(case):
    Path("camera").rename("写真")
    latin = os.environ | {"PYTHONIOENCODING": "latin-1"}
    done = process("-m", "sensorprint", "info", "写真", env=latin, encoding="latin-1")
    assert done.returncode == 0
    assert r"\u5199\u771f" in done.stdout


def test_compilation_is_announced_once(capsys):
    # Functions without a source file cannot be cached, so these are compiled in every run.
    first, second = (kernel(eval(source)) for source in ["lambda: 1", "lambda: 2"])
    with console.progress():
        assert first() + second() == 3
    out, err = capsys.readouterr()
    assert (out, err.count("Compiling")) == ("", 1)


def test_a_terminal_gets_progress_bars_on_standard_error(capsys, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with console.progress() as progress:
        progress("Reading [red]photos", 3, 7)
    assert "Reading [red]photos" in terminal.getvalue()
    assert "3/7" in terminal.getvalue()
    assert capsys.readouterr().out == ""
