"""What of a case reaches other users, other folders and the other side."""

import base64
import os
import signal
import stat
import time
from pathlib import Path
from urllib.request import url2pathname

import pytest

from sensorprint.web import server
from sensorprint.web.casework.bounds import STATE, VIEWS
from tests.case import ALICE, save
from tests.web.visit import Visit

needs_posix = pytest.mark.skipif(os.name == "nt", reason="needs the modes and signals of POSIX")


@needs_posix
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_amid_a_job_leaves_nothing_outside_the_case(serve, released, tmp_path, monkeypatch, ending):
    outside = tmp_path / "outside"
    outside.mkdir()
    for name in ("HOME", "TMPDIR"):
        monkeypatch.setenv(name, str(outside))
    for name in ("SENSORPRINT_CACHE", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("WEB_CONCURRENCY", "")
    served = serve(released)
    assert served.ask("/exhibits/7").status == 200
    (released / "hold").touch()
    served.change("unused", "waiting.png")
    served.post("/examine")
    while "(3 of" not in (status := served.status())["stage"]:
        assert status["running"], served.ask("/").text
        time.sleep(0.02)
    served.process.send_signal(ending)
    assert served.process.wait(60) in (0, -ending)
    assert list(outside.rglob("*")) == []
    (released / VIEWS).mkdir(exist_ok=True)
    with Visit(released) as visit:
        assert "Examination: cancelled." in visit.ask("/").text
        visit.post("/clear")
        assert not VIEWS.exists()


@needs_posix
def test_all_that_a_workbench_makes_is_its_owners_alone(case, tmp_path):
    previous = os.umask(0)
    try:
        with Visit(tmp_path / "new/case") as visit:
            visit.ask(
                "/upload/cameras?within=a&within=b&name=r.png", "PUT", case.files("reference")[0].read_bytes()
            )
            visit.add("cameras", "uploads/cameras/a/b")
            assert "Added 1 photo" in visit.run("/enrol")
    finally:
        os.umask(previous)
    assert [path for path in tmp_path.rglob("*") if stat.S_IMODE(path.stat().st_mode) & 0o077] == []


@needs_posix
def test_a_browser_is_started_on_a_private_file_and_not_on_the_address(tmp_path):
    addresses, launchers = [], []

    def browse(address):
        launchers.append(path := Path(url2pathname(address.removeprefix("file://"))))
        assert addresses[0] in path.read_text() and stat.S_IMODE(path.stat().st_mode) == 0o600
        raise KeyboardInterrupt

    server.run(str(tmp_path), (), 0, addresses.append, browse)
    assert launchers[0].parent == tmp_path / STATE and not launchers[0].exists()


def test_the_report_shows_a_private_photo_only_when_asked_to(camera):
    save(camera.with_name("copy.png"), ALICE.photo(0))
    with Visit(camera.parent) as visit:
        visit.add("exhibits", "copy.png")
        visit.examine()
        thumbnail, plain = visit.ask("/exhibits/1/small").body, visit.ask("/download/report.html").body
        visit.post("/settings", show_private="on")
        asked = visit.ask("/download/report.html").body
    assert base64.b64encode(thumbnail) in asked and base64.b64encode(thumbnail) not in plain
