"""Nothing of the evidence outlives a call or a command, unless a cache was asked for."""

import os
import signal
import subprocess
import sys
import tempfile
from functools import partial

import pytest

from sensorprint import UsageError, examine, forge, group, match
from sensorprint.cli import main
from sensorprint.enrolment import derived
from sensorprint.store.scratch import scratch_folder
from tests.case import PFA, contents, count_calls, later_method, load
from tests.promises.test_stored import FROZEN
from tests.store.interruptions import in_another_process

pytestmark = pytest.mark.slow

needs_signals = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and signals")


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty folder that is both the home and the temporary one."""
    (folder := tmp_path / "home").mkdir()
    for name in ("SENSORPRINT_CACHE", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"):
        monkeypatch.delenv(name, raising=False)
    for name in ("HOME", "TMPDIR"):
        monkeypatch.setenv(name, str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def cropped(case):
    return load(case.questioned / "genuine.png")[:, 8:]


def when_arrays_lie_in(folder, action):
    return lambda *_: any(folder.rglob("*.npy")) and action()


def test_a_view_of_a_renewed_camera_goes_with_the_call(case, cropped, home, monkeypatch):
    later_method(monkeypatch)
    seen = []
    progress = when_arrays_lie_in(home, lambda: seen.append(True))
    assert examine(case.camera, cropped, progress=progress).results[0].view
    assert (bool(seen), list(home.iterdir())) == (True, [])


@needs_signals
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_it_goes_after_a_signal_too_and_the_process_ends_as_it_would_have(case, cropped, home, name):
    number = signal.Signals[name]

    def run():
        signal.signal(number, signal.default_int_handler if name == "SIGINT" else signal.SIG_DFL)
        examine(case.camera, cropped, progress=when_arrays_lie_in(home, lambda: os.kill(os.getpid(), number)))

    assert in_another_process(run) == (1 if name == "SIGINT" else -number)
    assert list(home.iterdir()) == []


@needs_signals
def test_what_sigkill_leaves_goes_with_the_next_scratch_folder_but_not_one_in_use(case, cropped, home):
    kill = when_arrays_lie_in(home, lambda: os.kill(os.getpid(), signal.SIGKILL))
    assert in_another_process(partial(examine, case.camera, cropped, progress=kill)) == -signal.SIGKILL
    assert any(home.rglob("*.npy"))
    with scratch_folder() as first, scratch_folder() as second:
        assert {*home.iterdir()} == {first, second}


def test_a_programs_own_handler_is_left_alone(home):
    before = signal.signal(signal.SIGTERM, print)
    try:
        with scratch_folder():
            assert signal.getsignal(signal.SIGTERM) is print
    finally:
        signal.signal(signal.SIGTERM, before)


def test_a_cache_that_is_asked_for_keeps_the_view(case, cropped, home, tmp_path, monkeypatch):
    built = count_calls(monkeypatch, "_view", derived)
    first, second = (examine(case.camera, cropped, pfa=PFA, cache=tmp_path / "views") for _ in range(2))
    assert (first.results, len(built), list(home.iterdir())) == (second.results, 1, [])


def test_no_cache_is_made_within_a_camera_or_over_a_file(case, camera, cropped, monkeypatch):
    for cache, cause in (
        (camera / "views", "inside the camera"),
        (case.files("public")[0], "cannot be made"),
    ):
        with pytest.raises(UsageError, match=cause):
            examine(camera, cropped, cache=cache)
    monkeypatch.setenv("SENSORPRINT_CACHE", str(camera / "views"))
    assert examine(camera, cropped).results[0].view
    assert contents(camera) == contents(case.camera)


@pytest.mark.parametrize(
    "command", ["examine {0} {1}", "match {1} --against {0}", "forge {1} --stolen {1} --camera {0} -o {2}"]
)
def test_a_command_leaves_nothing_of_a_released_camera(home, tmp_path, command, capsys):
    main([word.format(FROZEN / "camera", FROZEN / "genuine.png", tmp_path) for word in command.split()])
    assert "Error" not in capsys.readouterr().err
    assert list(home.iterdir()) == []


@pytest.mark.skipif(os.name == "nt", reason="the home is not HOME there")
def test_a_whole_process_that_writes_a_report_leaves_nothing(case, home, tmp_path):
    words = ["examine", case.camera, case.questioned / "genuine.png", "--report", tmp_path / "report.html"]
    subprocess.run([sys.executable, "-m", "sensorprint", *words], check=True, capture_output=True)
    assert [path for path in home.rglob("*") if path.is_file() and path.suffix not in (".nbi", ".nbc")] == []


def test_matching_and_forging_in_python_leave_nothing_either(home, tmp_path):
    camera, photo = FROZEN / "camera", FROZEN / "genuine.png"
    assert match(photo, camera).results[0].matched
    assert forge(photo, stolen=photo, camera=camera, output=tmp_path / "forged").results
    assert list(home.iterdir()) == []


@needs_signals
def test_nor_does_a_grouping_in_python_after_sigterm(case, home):
    end = when_arrays_lie_in(home, lambda: os.kill(os.getpid(), signal.SIGTERM))
    assert in_another_process(partial(group, case.roles["public"], progress=end)) == -signal.SIGTERM
    assert list(home.iterdir()) == []
