import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from sensorprint import enroll
from sensorprint.runtime import executor, processes
from sensorprint.runtime.executor import InTurn, Work
from sensorprint.runtime.processes import Processes
from tests.case import numbers
from tests.photos.forms import photo_files

PARENT = "PARENT_OF_WORKERS"


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(executor, "core_count", lambda: 2)
    monkeypatch.setattr(processes, "_MANY_PHOTOS", 1)
    monkeypatch.setenv(PARENT, str(os.getpid()))


@pytest.fixture
def ready(two_cores):
    with Processes() as cores:
        cores.expect(1, "sensorprint.errors")
        wait_until(lambda: any(elsewhere for _, elsewhere in cores.map(place, [0])))
        yield cores


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def place(item):
    print("Noise from a library must not reach the results.")
    return item, os.environ[PARENT] != str(os.getpid())


def dying(item):
    if place(item)[1]:
        os._exit(1)
    return item


def failing(item):
    raise KeyError(item)


def test_results_come_in_order_and_some_from_another_process(ready):
    items, elsewhere = zip(*ready.map(place, range(50)), strict=True)
    assert items == tuple(range(50))
    assert any(elsewhere)


def test_the_work_of_a_process_that_dies_is_done_here(ready):
    assert list(ready.map(dying, range(20))) == list(range(20))
    assert not any(elsewhere for _, elsewhere in ready.map(place, range(20)))


def test_a_jobs_own_error_is_raised_here(ready):
    with pytest.raises(KeyError, match="a.jpg"):  # noqa: RUF043
        list(ready.map(failing, ["a.jpg"]))


def test_a_few_photos_start_no_process():
    before = psutil.Process().children()
    with Processes() as cores:
        cores.expect(100, "sensorprint.errors")
        assert psutil.Process().children() == before


def test_workers_end_when_their_parent_is_killed():
    script = (
        "from sensorprint.runtime import executor, processes; executor.core_count = lambda: 2\n"
        "processes.Processes().expect(1000, 'sensorprint.errors'); print(flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        parent.stdout.readline()
        family = psutil.Process(parent.pid).children(recursive=True)
        assert family
        # On Windows, a virtual environment's Python runs beneath a launcher.
        family[-1].parent().kill()

    def ended():
        try:
            return family[-1].status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended)


def test_a_camera_is_the_same_from_processes(case, tmp_path, ready):
    enroll(tmp_path / "camera", **case.roles, executor=ready)
    assert numbers(tmp_path / "camera") == numbers(case.camera)
    assert any(elsewhere for _, elsewhere in ready.map(place, [0]))


@pytest.mark.parametrize("together", [0, 1, 7])
@pytest.mark.parametrize("count", [0, 1, 1000])
def test_items_that_go_together_are_yielded_and_counted_one_by_one(count, together):
    steps = []
    work = Work(InTurn(), lambda *step: steps.append(step))
    assert list(work.map("Stage", str, range(count), together=together)) == [*map(str, range(count))]
    assert steps == [("Stage", done + 1, count) for done in range(count)]


INTERRUPTED = """
import sys
import sensorprint
from sensorprint.runtime import processes

processes._MANY_PHOTOS = 0
with processes.Processes() as executor:
    executor.expect(1, "sensorprint.photos")
    for number, photo in enumerate(executor.map(sensorprint.read_photo, sys.argv[1:] * 1000), 1):
        if number == len(sys.argv) - 1:
            print("each kind is read", flush=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends Ctrl-C to a process group")
def test_decoders_and_workers_leave_nothing_behind_after_ctrl_c(tmp_path):
    home, temporary, photos = (tmp_path / name for name in ("home", "temporary", "photos"))
    for folder in (home, temporary, photos):
        folder.mkdir()
    for form in ("jpeg", "tiff", "heic", "avif", "jxl", "jp2", "dng"):
        (photos / form).write_bytes(photo_files()[form])
    kept = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED, *photos.iterdir()],
        env=kept | {"HOME": str(home), "TMPDIR": str(temporary)},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as command:
        assert command.stdout.readline() == b"each kind is read\n"
        children = psutil.Process(command.pid).children(recursive=True)
        os.killpg(command.pid, signal.SIGINT)
    assert command.returncode == -signal.SIGINT
    assert psutil.wait_procs(children, timeout=30)[1] == []
    assert [*home.iterdir(), *temporary.iterdir()] == []
