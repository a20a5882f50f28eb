import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from sensorprint import enroll
from sensorprint.errors import SensorprintError
from sensorprint.runtime import executor, processes
from sensorprint.runtime.executor import InTurn, Work
from sensorprint.runtime.processes import Processes
from tests.case import numbers
from tests.photos.forms import photo_files

pytestmark = pytest.mark.slow

PARENT = "PARENT_OF_WORKERS"


@pytest.fixture
def two_cores(monkeypatch, tmp_path):
    # The workers must import this file, and would not from the working folder.
    monkeypatch.chdir(tmp_path)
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
    return item, os.environ[PARENT] != str(os.getpid())


def dying(item):
    if place(item)[1]:
        os._exit(1)
    return item


def failing(item):
    raise KeyError(place(item))


def test_results_come_in_order_and_some_from_another_process(ready):
    items, elsewhere = zip(*ready.map(place, range(50)), strict=True)
    assert items == tuple(range(50))
    assert any(elsewhere)


def test_a_process_that_dies_is_an_error(ready):
    with pytest.raises(SensorprintError, match="worker process stopped"):
        list(ready.map(dying, range(20)))


def test_a_process_that_cannot_prepare_is_an_error(two_cores):
    with Processes() as cores, pytest.raises(SensorprintError, match="worker process stopped"):
        cores.expect(1, "no_such_module")
        wait_until(lambda: list(cores.map(abs, [1])) != [1])


def test_a_jobs_own_error_comes_from_the_process_and_the_job_is_not_repeated(ready):
    with pytest.raises(KeyError) as error:
        list(ready.map(failing, ["a.jpg"]))
    assert error.value.args == (("a.jpg", True),)


UNGUARDED = """
import os, sys
from sensorprint import read_photo
from sensorprint.runtime import executor, processes
import loky, multiprocessing.connection, multiprocessing.synchronize

print("the script runs")
os.chdir(sys.argv[1])
sys.path[:0] = ["", os.getcwd()]
executor.core_count = lambda: 2
with processes.Processes() as cores:
    cores.expect(1000, "colorsys")
    while list(cores.map(eval, ["__import__('os').getpid()"])) == [os.getpid()]:
        __import__("time").sleep(0.05)
print(read_photo("photo").format, "PYTHONSAFEPATH" in os.environ)
"""


def test_no_child_runs_the_users_script_or_imports_from_the_working_folder(tmp_path):
    (evidence := tmp_path / "evidence").mkdir()
    (evidence / "photo").write_bytes(photo_files()["jp2"])
    for module in ("loky", "signal", "threadpoolctl", "colorsys", "imagecodecs"):
        (evidence / f"{module}.py").write_text("open('imported', 'w')")
    (tmp_path / "script.py").write_text(UNGUARDED)
    run = subprocess.run([sys.executable, tmp_path / "script.py", evidence], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("the script runs\nJPEG 2000 False\n", "")
    assert not (evidence / "imported").exists()


def test_a_few_photos_start_no_process():
    before = psutil.Process().children()
    with Processes() as cores:
        cores.expect(100, "sensorprint.errors")
        assert psutil.Process().children() == before


def test_workers_end_when_their_parent_is_killed():
    script = (
        "from sensorprint.runtime import executor, processes; executor.core_count = lambda: 2\n"
        "(cores := processes.Processes()).expect(1000, 'sensorprint.errors'); print(flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        parent.stdout.readline()
        family = psutil.Process(parent.pid).children(recursive=True)
        assert family
        # On Windows, a virtual environment's Python runs beneath a launcher.
        family[-1].parent().kill()

    def ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(ended, family)))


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
    semaphores = Path("/dev/shm").glob(f"sem.loky-{command.pid}-*")
    assert [*home.iterdir(), *temporary.iterdir(), *semaphores] == []
